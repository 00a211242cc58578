"""Each variant against its base, on the instances and seeds that both ran.

A run has *finished* if it has its proof, or if the relaxation or root at which it was to stop has converged. Efforts
are averaged only where both sides finished, since a limit is no measure of what a run would have needed.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from ctpr.experiments.records import DONE, INTERRUPTED
from ctpr.report.ladder import bounding_labels, is_cut_relaxation
from ctpr.report.lines import Line
from ctpr.report.measure import Measure
from ctpr.report.significance import PairedTest, shifted_geometric_mean
from ctpr.report.stages import FINAL
from ctpr.report.study import excess, grouped, present

EFFORT_SHIFT, NODE_SHIFT = 1, 10
SAME_EFFORT, SAME_GAP = 0.01, 1e-5  # smaller differences are ties: shares of the effort, and of the best plan
_A_FINISH = 1e6  # outranks the logarithm of any ratio of efforts


class Outcome(NamedTuple):
    """One run. `gap` lies between the best plan and its bound, or its own plan if the method gives no bounds."""

    finished: bool
    gap: float | None
    above_best: float | None
    nodes: float | None
    effort: float | None
    seconds: float | None


class Sides(NamedTuple):
    base: float
    variant: float

    @property
    def ratio(self) -> float | None:
        return self.variant / self.base if self.base else None

    @property
    def closed(self) -> float | None:
        """Of two gaps."""
        return 1 - self.variant / self.base if self.base > SAME_GAP / 10 else None


Pair = tuple[Outcome, Outcome]
Seeds = dict[int, Pair]


@dataclass(frozen=True)
class Contrast:
    """`instances` holds the base's and the variant's outcome with each seed."""

    base: str
    variant: str
    stage: str
    has_bounds: bool
    instances: dict[str, Seeds]

    @property
    def pairs(self) -> list[Pair]:
        return [pair for seeds in self.instances.values() for pair in seeds.values()]

    @property
    def finished(self) -> tuple[int, int]:
        return sum(base.finished for base, _ in self.pairs), sum(variant.finished for _, variant in self.pairs)

    @cached_property
    def both_finished(self) -> list[Seeds]:
        """With every seed."""
        return [seeds for seeds in self.instances.values() if all(map(_both_finish, seeds.values()))]

    @cached_property
    def with_gaps(self) -> list[Seeds]:
        """A relaxation or root that was cut short shows speed, and not strength."""
        return _having("gap", self.instances.values() if self.stage == FINAL else self.both_finished)

    def gaps(self, seed: int | None = None) -> Sides | None:
        """Gap closed is taken from these means: an instance's own share has no limit where the base leaves no gap."""
        return _means("gap", self.with_gaps, fmean, seed)

    def above_best(self) -> Sides | None:
        return _means("above_best", self.instances.values(), fmean)

    def efforts(self, field: str = "effort", seed: int | None = None) -> Sides | None:
        shift = NODE_SHIFT if field == "nodes" else EFFORT_SHIFT
        return _means(field, self.both_finished, lambda values: shifted_geometric_mean(values, shift), seed)

    def closed_by_seed(self) -> list[float]:
        return present(sides.closed for seed in self._seeds if (sides := self.gaps(seed)))

    def effort_by_seed(self) -> list[float]:
        return present(sides.ratio for seed in self._seeds if (sides := self.efforts(seed=seed)))

    @property
    def _seeds(self) -> set[int]:
        return {seed for seeds in self.instances.values() for seed in seeds}

    @cached_property
    def gap_test(self) -> PairedTest:
        compared = self.instances.values() if self.stage == FINAL else self.with_gaps
        return PairedTest.of([_gap_gain(seeds.values()) for seeds in compared])

    @cached_property
    def effort_test(self) -> PairedTest:
        return PairedTest.of([_effort_gain(list(seeds.values())) for seeds in self.instances.values()])


def contrasts(lines: Sequence[Line], measure: Measure) -> list[Contrast]:
    """A run that failed has not finished, and has no bound. One that was interrupted says nothing yet."""
    ended = [line for line in lines if line.state != INTERRUPTED]
    runs, bounding = {(line.label, line.instance, line.seed): line for line in ended}, bounding_labels(ended)
    found = []
    for (base, label), own in grouped((line for line in ended if line.base), lambda v: (v.base, v.label)).items():
        instances: dict[str, Seeds] = {}
        for line in own:
            if other := runs.get((base, line.instance, line.seed)):
                instances.setdefault(line.instance, {})[line.seed] = _pair(other, line, measure, base in bounding)
        if instances:
            name = label.removeprefix(f"{base}: ")
            found.append(Contrast(base, name, own[0].stop_at or FINAL, base in bounding, instances))
    return sorted(found, key=lambda one: [other.base for other in found].index(one.base))


def _pair(base: Line, variant: Line, measure: Measure, has_bounds: bool) -> Pair:
    stage = base.stop_at or FINAL
    # `lower_bound` may be rounded up, so both sides have it or neither.
    takes_lower_bound = any(is_cut_relaxation(line, stage) for line in (base, variant))

    def outcome(line: Line) -> Outcome:
        if line.state != DONE:
            return Outcome(False, None, None, None, None, None)
        bound, finished, effort = line.at(stage, measure)
        gap = above_best = excess(line.cost, line.best_cost)
        if has_bounds:
            below = excess(line.lower_bound if takes_lower_bound else bound, line.best_cost)
            gap = None if below is None else 0.0 if line.is_proved and stage == FINAL else max(0.0, -below)
        nodes = line.tree_nodes if stage == FINAL else None
        return Outcome(bool(finished) and has_bounds, gap, above_best, nodes, effort, line.at(stage).effort)

    return outcome(base), outcome(variant)


def _both_finish(pair: Pair) -> bool:
    return pair[0].finished and pair[1].finished


def _having(field: str, instances: Iterable[Seeds]) -> list[Seeds]:
    return [own for own in instances if all(getattr(run, field) is not None for pair in own.values() for run in pair)]


def _means(
    field: str, instances: Iterable[Seeds], mean: Callable[[list[float]], float], seed: int | None = None
) -> Sides | None:
    """First over each instance's seeds, so that every instance weighs the same."""
    chosen = [[pair for own, pair in seeds.items() if seed in (None, own)] for seeds in _having(field, instances)]
    if not (chosen := [pairs for pairs in chosen if pairs]):
        return None
    return Sides(*(mean([mean([getattr(p[side], field) for p in pairs]) for pairs in chosen]) for side in (0, 1)))


def _gap_gain(pairs: Iterable[Pair]) -> float:
    """A run without a bound leaves all of the gap."""
    gaps = [[1.0 if run.gap is None else run.gap for run in pair] for pair in pairs]
    gain = fmean(base - variant for base, variant in gaps)
    return gain if abs(gain) > SAME_GAP else 0.0


def _effort_gain(pairs: list[Pair]) -> float:
    """The side that finishes with more seeds wins. Otherwise the efforts decide, with the seeds that both finish."""
    if more := fmean(variant.finished - base.finished for base, variant in pairs):
        return more * _A_FINISH
    both = [{at: pair} for at, pair in enumerate(pairs) if _both_finish(pair)]
    sides = _means("effort", both, lambda values: shifted_geometric_mean(values, EFFORT_SHIFT))
    if not sides or math.isclose(*sides, rel_tol=SAME_EFFORT):
        return 0.0
    return math.log((sides.base + EFFORT_SHIFT) / (sides.variant + EFFORT_SHIFT))
