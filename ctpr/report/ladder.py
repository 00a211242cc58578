"""The ladder of bounds: each method's relaxation, root and final bound, on each instance.

A rung is one such bound. Strength and speed are kept apart: a mean of strength is over the instances on which all
compared rungs converged, and the speed of a rung is how often and how soon it converged.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

from ctpr.report.lines import OPTION_SEPARATOR, Line
from ctpr.report.measure import BY_SECONDS, Measure
from ctpr.report.stages import FINAL, LP, ROOT, Stage
from ctpr.report.study import grouped, mean, present, share
from ctpr.report.table import AtLeast

COMPACT, DECOMPOSITION = "compact", "decomposition"
FORMULATIONS = {"rn": COMPACT, "cg": COMPACT, "branch-cut": COMPACT, "branch-price": DECOMPOSITION}
STAGE_NAMES = {LP: "relaxation", ROOT: "root", FINAL: "final"}

_NO_SPLIT_COUNT = "split_count=false"


@dataclass(frozen=True)
class Rung:
    """`options` are those that set it apart. Unless it names a `label`, runs of several labels may measure it."""

    method: str
    stage: str
    options: tuple[str, ...] = ()
    label: str = ""

    @property
    def formulation(self) -> str:
        return FORMULATIONS.get(self.method, "")

    @property
    def variant(self) -> str:
        return self.method + self._remark

    @property
    def name(self) -> str:
        return f"{self.method} {STAGE_NAMES[self.stage]}{self._remark}"

    @property
    def _remark(self) -> str:
        options = ("no split count" if option == _NO_SPLIT_COUNT else option for option in self.options)
        return f" ({remark})" if (remark := self.label or ", ".join(options)) else ""

    @property
    def place(self) -> tuple[bool, int, int, bool]:
        """The order of the ladder, in which bounds usually rise."""
        known, stages = list(FORMULATIONS), list(STAGE_NAMES)
        method = known.index(self.method) if self.method in known else len(known)
        return self.stage == FINAL, method, stages.index(self.stage), _NO_SPLIT_COUNT not in self.options


@dataclass(frozen=True)
class Step:
    """A rung on one instance, as the mean over seeds. `is_asked`: the runs were meant to end with this bound."""

    bound: float | None
    share: float | None
    converged: bool
    effort: float | None
    is_asked: bool

    def marked(self, value: float | None) -> float | None:
        return value if value is None or self.converged else AtLeast(value)


@dataclass(frozen=True)
class Speed:
    tried: int
    converged: int
    median_effort: float | None
    most_effort: float | None


@dataclass(frozen=True)
class Comparison:
    """`steps` holds each compared rung on each of `instances`."""

    instances: list[str]
    steps: dict[Rung, list[Step]]

    @property
    def has_both_formulations(self) -> bool:
        return {COMPACT, DECOMPOSITION} <= {rung.formulation for rung in self.steps}

    def described(self, kind: str, lines: Iterable[Line]) -> str:
        """Which of the instances of `lines` these are."""
        count, total = len(self.instances), len({line.instance for line in lines})
        if count == total:
            return kind
        verb = "exist" if all(rung.stage == FINAL for rung in self.steps) else "converged"
        return f"{kind}: the {count} of {total} where these bounds {verb}"

    def share(self, rung: Rung) -> float | None:
        """The mean share of the best plan. Only a final bound can be among the steps without having converged."""
        if not (steps := self.steps.get(rung)):
            return None
        value = fmean(present(step.share for step in steps))
        return value if all(step.converged for step in steps) else AtLeast(value)

    def effort(self, rung: Rung) -> float | None:
        return median(times) if (times := present(step.effort for step in self.steps.get(rung, ()))) else None


class Ladder:
    """`steps` has the rungs in their order, and each one's step on each instance where it was tried."""

    def __init__(self, steps: dict[Rung, dict[str, Step]], measure: Measure = BY_SECONDS) -> None:
        self.steps, self.measure = steps, measure

    @staticmethod
    def of(lines: Sequence[Line], measure: Measure = BY_SECONDS) -> "Ladder":
        found: dict[Rung, dict[str, list[Step]]] = defaultdict(lambda: defaultdict(list))
        finals = _final_rungs(lines)
        for (label, instance), seeds in grouped(lines, lambda line: (line.label, line.instance)).items():
            for stage in STAGE_NAMES:
                rung = finals.get(label) if stage == FINAL else _early_rung(seeds[0], stage)
                if rung and (step := _step(seeds, stage, measure)):
                    found[rung][instance].append(step)
        return Ladder(
            {rung: _most_telling(found[rung]) for rung in sorted(found, key=lambda rung: rung.place)}, measure
        )

    @staticmethod
    def of_labels(lines: Sequence[Line], stage: str, measure: Measure = BY_SECONDS) -> "Ladder":
        """A rung for each label whose runs end at `stage`, in the suite's order."""
        steps: dict[Rung, dict[str, Step]] = defaultdict(dict)
        bounding = bounding_labels(lines)
        ending = (line for line in lines if line.label in bounding and (line.stop_at or FINAL) == stage)
        for (label, instance), seeds in grouped(ending, lambda line: (line.label, line.instance)).items():
            if step := _step(seeds, stage, measure):
                steps[Rung(seeds[0].method, stage, label=label)][instance] = step
        return Ladder(dict(steps), measure)

    def on(self, lines: Iterable[Line]) -> "Ladder":
        """The same rungs, on the instances of `lines` alone."""
        names = {line.instance for line in lines}
        return Ladder(
            {rung: {n: s for n, s in own.items() if n in names} for rung, own in self.steps.items()}, self.measure
        )

    def at(self, *stages: str) -> "Ladder":
        return Ladder({rung: own for rung, own in self.steps.items() if rung.stage in stages}, self.measure)

    def speed(self, rung: Rung) -> Speed:
        """Runs that merely passed the rung count only if none was meant to end there: they may give up early."""
        steps = [step for step in self.steps[rung].values() if step.is_asked] or self.steps[rung].values()
        times = present(step.effort for step in steps if step.converged)
        converged = sum(step.converged for step in steps)
        return Speed(len(steps), converged, median(times) if times else None, max(times, default=None))

    def comparisons(self) -> list[Comparison]:
        """First of as many rungs as share an instance; then, on more instances, without those that converge least.

        Final bounds are shown where they exist on all of the instances, and do not narrow the choice of these.
        """
        usable = {rung: {name for name in own if _is_comparable(rung, own[name])} for rung, own in self.steps.items()}
        early = [rung for rung in usable if rung.stage != FINAL and usable[rung]]
        deciding = sorted(early or [rung for rung in usable if usable[rung]], key=lambda rung: len(usable[rung]))
        found: list[Comparison] = []
        for dropped in range(len(deciding)):
            names = sorted(set.intersection(*(usable[rung] for rung in deciding[dropped:])))
            rungs = [rung for rung in usable if usable[rung].issuperset(names)]
            if len(names) > (len(found[-1].instances) if found else 0) and (not found or len(rungs) > 1):
                found.append(Comparison(names, {rung: [self.steps[rung][name] for name in names] for rung in rungs}))
        return found

    def widest_comparison(self) -> Comparison | None:
        """On the most instances that still set compact against decomposition bounds; or else of the most rungs."""
        found = self.comparisons()
        return next((one for one in reversed(found) if one.has_both_formulations), found[0] if found else None)


def bounding_labels(lines: Iterable[Line]) -> set[str]:
    return {line.label for line in lines if line.lower_bound or line.stop_at or line.method in FORMULATIONS}


def _is_comparable(rung: Rung, step: Step) -> bool:
    return step.share is not None and (step.converged or rung.stage == FINAL)


def is_cut_relaxation(line: Line, stage: str) -> bool:
    """Whether the run was asked for its relaxation with certain cuts. `lp_bound` may be the plain one even then."""
    return stage == line.stop_at == LP and any(option.startswith("cuts=") for option in _listed(line))


def _listed(line: Line) -> list[str]:
    return line.options.split(OPTION_SEPARATOR) if line.options else []


def _early_rung(line: Line, stage: str) -> Rung | None:
    if line.method == "auto" and line.stop_at != stage:  # its statistics are those of whichever method it chose
        return None
    ignored = ("warm_start=", "cuts=") if stage == LP and not is_cut_relaxation(line, stage) else ("warm_start=",)
    return Rung(line.method, stage, tuple(option for option in _listed(line) if not option.startswith(ignored)))


def _final_rungs(lines: Sequence[Line]) -> dict[str, Rung]:
    """One for each label of full runs that give bounds. The label joins the name where two would read alike."""
    bounding = bounding_labels(lines)
    rungs = {
        line.label: Rung(line.method, FINAL, tuple(o for o in _listed(line) if not o.startswith("warm_start=")))
        for line in lines
        if not line.stop_at and line.label in bounding
    }
    uses = Counter(rungs.values())
    return {label: replace(rung, label=label) if uses[rung] > 1 else rung for label, rung in rungs.items()}


def _step(seeds: list[Line], stage: str, measure: Measure) -> Step | None:
    def measured(line: Line) -> Stage:
        found = line.at(stage, measure)
        return found._replace(bound=line.lower_bound) if found.bound and is_cut_relaxation(line, stage) else found

    if not (stages := [found for found in map(measured, seeds) if found.converged is not None]):
        return None
    bound, converged = mean(found.bound for found in stages), all(found.converged for found in stages)
    effort, is_asked = mean(found.effort for found in stages), (seeds[0].stop_at or FINAL) == stage
    return Step(bound, share(bound, seeds[0].best_cost), converged, effort, is_asked)


def _most_telling(candidates: dict[str, list[Step]]) -> dict[str, Step]:
    """Of each instance's steps, one that converged; and if possible of a run that was meant to end there."""
    return {
        name: max(steps, key=lambda step: (step.converged, step.is_asked, step.bound or 0))
        for name, steps in candidates.items()
    }
