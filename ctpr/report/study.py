"""The records of an experiment, set against each other and against known values."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

from ctpr.experiments.experiment import Case, Experiment
from ctpr.experiments.records import DONE, INVALID, MISSING, Record
from ctpr.report.measure import BY_SECONDS, Measure
from ctpr.report.stages import stated_bound
from ctpr.tolerance import GAP_TOLERANCE, proves

KNOWN_TOLERANCE = 1e-4  # published values are rounded, and MIP solvers call a gap of this size optimal
_MOST_NAMED = 5  # files in a sentence

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


@dataclass(frozen=True)
class RatedRun:
    """A run beside `best`, the least cost of its problem among the experiment's plans and the known values.

    `effort` is in the study's measure, and None if the run has no count of it.
    """

    record: Record
    case: Case
    best: float | None
    effort: float | None

    @property
    def label(self) -> str:
        return self.record.run.label

    @property
    def cost(self) -> float | None:
        return self.record.result.cost

    @property
    def bound(self) -> float | None:
        return self.record.result.lower_bound

    @property
    def done(self) -> bool:
        return self.record.state == DONE

    @property
    def bound_share(self) -> float | None:
        """None without a bound. A run that ran out of time with the bound 0 has none."""
        bound = stated_bound(self.record)
        return share(bound, self.best) if bound or not self.best else None

    @property
    def stage(self) -> str | None:
        return self.record.run.options.get("stop_at")

    @property
    def above_best(self) -> float | None:
        return excess(self.cost, self.best)

    @property
    def above_known(self) -> float | None:
        return excess(self.cost, self.case.known.cost)


class Study:
    """`rows` holds the runs that were tried, and `done` those that ran to their end. Only these enter means.

    `references` are runs from outside the suite, whose plans count towards the best one.
    """

    def __init__(
        self,
        experiment: Experiment,
        records: Sequence[Record],
        references: Sequence[Record] = (),
        measure: Measure = BY_SECONDS,
    ) -> None:
        self.measure = measure
        self.experiment, self.records, self.references = experiment, records, references
        self.missing = [record.run for record in records if record.state == MISSING]
        tried = [record for record in records if record.state != MISSING]
        # A plan without splits is also a plan where splits are allowed.
        self._cheapest: dict[tuple[str, bool], Record] = {}
        plans = (record for record in (*tried, *references) if record.result.cost is not None)
        for record in sorted(plans, key=lambda record: record.result.cost or 0):
            for splits in {True, record.run.splits}:
                self._cheapest.setdefault(self._problem(record, splits), record)
        self.rows = [RatedRun(r, experiment.cases[r.run.instance], self._best(r), measure.of(r.result)) for r in tried]
        self.done = [row for row in self.rows if row.done]
        self.labels = list(dict.fromkeys(row.label for row in self.rows))
        self.bounding = {row.label for row in self.rows if row.record.usage.get("exact") or row.bound or row.stage}
        self.variants = _variants(self.rows)
        self._bounds: dict[tuple[str, bool], float] = defaultdict(float)
        for row in self.rows:
            for splits in {False, row.record.run.splits}:
                problem = self._problem(row.record, splits)
                self._bounds[problem] = max(self._bounds[problem], row.bound or 0)

    def without_ablations(self) -> "Study":
        """Variants are compared with their bases only: they would crowd every other table. Their plans still count."""
        varied = [record for record in self.records if record.run.base]
        plain = [record for record in self.records if not record.run.base]
        return Study(self.experiment, plain, [*self.references, *varied], self.measure) if varied else self

    def is_closed(self, row: RatedRun) -> bool:
        """Whether a bound, ours or known, proves the row's best plan optimal."""
        known = (row.case.known.bound or 0) * (1 + KNOWN_TOLERANCE)
        return row.best is not None and proves(max(self._bounds[self._problem(row.record)], known), row.best)

    def plan_efforts(self) -> dict[str, float]:
        """For each instance, the soonest that a run had its best plan. None had it if a known plan is better."""
        best = {(row.case.name, row.record.run.splits): row.best for row in self.rows}
        found: dict[str, float] = {}
        for record in (*self.records, *self.references):
            name, goal = record.run.instance, best.get(self._problem(record))
            for effort, cost, _ in self.measure.history(record.result):
                if cost is not None and goal is not None and proves(goal, cost):
                    found[name] = min(effort, found.get(name, effort))
        return found

    def omissions(self) -> list[str]:
        """What the tables leave out, though it is in the folder."""
        notices = []
        if uncounted := Counter(row.label for row in self.done if row.effort is None):
            named = ", ".join(f"{count} of {label}" for label, count in uncounted.items())
            notices.append(f"Runs without counted work are left out wherever work is compared: {named}.")
        if foreign := self.experiment.foreign_results():
            named = ", ".join(foreign[:_MOST_NAMED]) + ", ..." * (len(foreign) > _MOST_NAMED)
            notices.append(
                f"Tables leave out the results that belong to no run of this suite, {len(foreign)} in all: {named}. "
                "To use them, add their runs to the suite, and run it in this folder."
            )
        return notices

    def is_unsound(self) -> bool:
        return any(row.record.state == INVALID for row in self.rows) or bool(self.conflicts())

    def conflicts(self) -> list[str]:
        """Claims that cannot both be true."""
        return [f"{row.record.run}: {conflict}" for row in self.rows for conflict in self._conflicts_of(row)]

    def _conflicts_of(self, row: RatedRun) -> Iterable[str]:
        known, rival = row.case.known, self._cheapest.get(self._problem(row.record))
        if rival and (cost := rival.result.cost) is not None:
            plan = f"the plan of {rival.run.label} (seed {rival.run.seed}), which costs {cost:.10g}"
            if row.record.result.status == "infeasible":
                yield f"infeasible is claimed, against {plan}"
            if row.bound is not None and row.bound > cost + GAP_TOLERANCE * max(cost, 1):
                yield f"the bound {row.bound:.10g} is above {plan}"
        if row.bound is not None and known.cost is not None and self.known_applies(row.record):
            if row.bound > known.cost * (1 + KNOWN_TOLERANCE):
                yield f"the bound {row.bound:.10g} is above the known cost {known.cost:.10g}"
        if row.cost is not None and known.bound is not None and row.cost < known.bound * (1 - KNOWN_TOLERANCE):
            yield f"the cost {row.cost:.10g} is below the known bound {known.bound:.10g}"

    def _problem(self, record: Record, splits: bool | None = None) -> tuple[str, bool]:
        return record.run.instance, record.run.splits if splits is None else splits

    def known_applies(self, record: Record) -> bool:
        """A known plan may split, so it says nothing about a method that alone turns splits off."""
        case = self.experiment.cases[record.run.instance]
        return record.run.splits or case.tours == 1 or case.name.endswith("-nosplits")

    def _best(self, record: Record) -> float | None:
        rival = self._cheapest.get(self._problem(record))
        known = self.experiment.cases[record.run.instance].known.cost if self.known_applies(record) else None
        return min(present([rival.result.cost if rival else None, known]), default=None)


def _variants(rows: list[RatedRun]) -> dict[str, int]:
    """A number for each label. Labels that stop one method at different stages share theirs."""
    numbers: dict[tuple[str, int], int] = {}
    earlier: Counter[tuple[str, str | None]] = Counter()
    variants = {}
    for label, [row, *_] in grouped(rows, lambda row: row.label).items():
        method = row.record.run.method
        variants[label] = numbers.setdefault((method, earlier[method, row.stage]), len(numbers))
        earlier[method, row.stage] += 1
    return variants


def grouped(rows: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def present(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def mean(values: Iterable[float | None]) -> float | None:
    return fmean(numbers) if (numbers := present(values)) else None


def share(value: float | None, of: float | None) -> float | None:
    if value is None or of is None:
        return None
    return value / of if of else None if value else 1.0


def excess(value: float | None, over: float | None) -> float | None:
    return None if (ratio := share(value, over)) is None else ratio - 1
