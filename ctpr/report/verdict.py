"""The answer: which method bounds best, on which kind of instance."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean

from ctpr.experiments.experiment import Case
from ctpr.report.study import RatedRun, Study, grouped, present
from ctpr.report.table import GAP, Cell, Heading, Table

STAGES = {None: "final bound", "root": "root bound", "lp": "relaxation"}

_TIE = 5e-5  # shares that print alike
_TOUR_LENGTHS = {5: "up to 5", 15: "6 to 15", 40: "16 to 40", math.inf: "over 40"}

Kind = tuple[float, str]  # its place in the order, and its name


@dataclass(frozen=True)
class Standing:
    """Means over instances, of means over seeds."""

    label: str
    share: float
    seconds: float


@dataclass(frozen=True)
class Contest:
    """`standings` are in order of merit: by bound, and among equal bounds by time."""

    kind: str
    instances: int
    standings: list[Standing]


def tour_length(case: Case) -> Kind:
    if case.tours == 1:
        return math.inf, "one tour"
    most = next(most for most in _TOUR_LENGTHS if round(case.demands_per_tour) <= most)
    return min(most, 1e9), f"several tours, {_TOUR_LENGTHS[most]} demands each"


def walking(case: Case) -> Kind:
    return (math.inf, "walk not stated") if case.walk is None else (case.walk, f"walk {case.walk:g}")


def bounding_rows(study: Study, stage: str | None) -> list[RatedRun]:
    """The runs of the methods that give bounds at this stage, on instances that have a plan to compare with."""
    rows = [row for row in study.rows if row.label in study.bounding and row.stage == stage and row.best is not None]
    # `auto` only borrows another method's bound, so it competes only where no two others do.
    others = [row for row in rows if row.record.run.method != "auto"]
    return others if len({row.label for row in others}) > 1 else rows


def contests(rows: list[RatedRun], kind_of: Callable[[Case], Kind]) -> list[Contest]:
    kinds = grouped(rows, lambda row: kind_of(row.case))
    return [contest(name, kinds[place, name]) for place, name in sorted(kinds)]


def contest(kind: str, rows: list[RatedRun]) -> Contest:
    """Among the methods that ran every instance; if those are fewer than two, on the instances that all ran."""
    entries = {label: grouped(own, lambda r: r.case.name) for label, own in grouped(rows, lambda r: r.label).items()}
    names = {row.case.name for row in rows}
    complete = {label: own for label, own in entries.items() if len(own) == len(names)}
    if len(complete) > 1:
        entries = complete
    names = set.intersection(*map(set, entries.values())) or names
    standings = [_standing(label, [own[n] for n in own if n in names]) for label, own in entries.items()]
    top = max(standing.share for standing in standings)
    standings.sort(key=lambda standing: (-top if standing.share > top - _TIE else -standing.share, standing.seconds))
    return Contest(kind, len(names), standings)


def _standing(label: str, instances: list[list[RatedRun]]) -> Standing:
    def average(value: Callable[[RatedRun], float]) -> float:
        return fmean(fmean(map(value, seeds)) for seeds in instances)

    return Standing(label, average(lambda r: r.credited_share), average(lambda r: r.record.result.seconds))


def headlines(study: Study) -> list[str]:
    """A sentence for each kind of instance, on the most advanced bound that two methods give."""
    for stage, name in STAGES.items():
        rows = bounding_rows(study, stage)
        if len({row.label for row in rows}) > 1:
            kinds = contests(rows, tour_length)
            overall = [contest("all instances", rows)] if len(kinds) > 1 else []
            return [f"Best {name}, as a share of the best plan:", *map(_sentence, overall + kinds)]
    return []


def _sentence(contest: Contest) -> str:
    first, *others = contest.standings
    kind = f"{contest.kind.capitalize()} ({contest.instances})"
    if first.share == 0:
        return f"{kind}: no method gave a bound."
    text = f"{kind}: {first.label} with {first.share:.2%}"
    if not others:
        return f"{text}; no other method ran."
    second = others[0]
    if second.share > first.share - _TIE:
        return f"{text} in {first.seconds:.1f} s; {second.label} ties, in {second.seconds:.1f} s."
    return f"{text}; next is {second.label} with {second.share:.2%}."


def bound_tables(study: Study) -> Iterator[Table]:
    for stage, name in STAGES.items():
        if rows := bounding_rows(study, stage):
            labels = list(dict.fromkeys(row.label for row in rows))
            columns = [Heading("instances"), Heading("count", "d"), Heading("best"), *(Heading(x, GAP) for x in labels)]
            lines = [_line(found, labels) for found in _all_contests(rows)]
            note = (
                "A run that failed or gave no bound counts as 0. Of equal bounds, the faster is best. "
                "A dash: the method did not run on all of these."
            )
            yield Table(f"bounds-{stage or 'final'}", f"Mean {name}, as a share of the best plan", columns, lines, note)


def _all_contests(rows: list[RatedRun]) -> Iterator[Contest]:
    yield contest("all", rows)
    yield from contests(rows, tour_length)
    groups = grouped(rows, lambda row: row.case.group)
    for group, own in groups.items():
        prefix = f"{group or 'other'}, " if len(groups) > 1 else ""
        if prefix:
            yield contest(f"{prefix}all", own)
        if len(walks := contests(own, walking)) > 1:
            yield from (Contest(prefix + found.kind, found.instances, found.standings) for found in walks)


def _line(contest: Contest, labels: list[str]) -> list[Cell]:
    shares = {standing.label: standing.share for standing in contest.standings}
    return [contest.kind, contest.instances, contest.standings[0].label, *map(shares.get, labels)]


def plain_headlines(study: Study) -> list[str]:
    """The answer where no two methods give bounds to compare."""
    lines = []
    for label, rows in grouped(study.rows, lambda row: row.label).items():
        gaps, shares = present(row.above_best for row in rows), present(row.bound_share for row in rows)
        facts = [f"a plan in {len(gaps)} of {len(rows)} runs"]
        facts += [f"on average {fmean(gaps):z.2%} above the best"] if gaps else []
        facts += [f"bounds of {fmean(shares):.2%} of the best plan"] if shares and label in study.bounding else []
        lines.append(f"{label}: {', '.join(facts)}.")
    return ["No two methods gave bounds to compare." if lines else "No run has a result yet.", *lines]
