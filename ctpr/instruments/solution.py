"""The solution behind a bound, in the instance's own ids."""

import math
import os
from dataclasses import dataclass, field
from typing import NamedTuple

from ctpr.instance import NodeId
from ctpr.instruments.asking import Answer
from ctpr.instruments.model_files import write_model
from ctpr.result import Result
from ctpr.tolerance import WHOLE

Arc = tuple[NodeId, NodeId]
Offer = tuple[int, NodeId]


def is_whole(value: float) -> bool:
    return abs(value - round(value)) <= WHOLE


class MasterTour(NamedTuple):
    """A tour that the master takes `weight` times. It makes `stops` in order, and collects `shares` by (demand, stop).

    `name` is its column's in an exported file. Pricing is relaxed, so a tour may come back to a stop.
    """

    name: str
    weight: float
    cost: float
    stops: tuple[NodeId, ...]
    shares: dict[Offer, float]


@dataclass(frozen=True)
class TightCut:
    """A cut that holds with equality: `at_least` <= the sum of its terms <= `at_most`. It prints as that inequality.

    The terms are coefficients: of out(S) in `sets`, and of the relaxation's `opened`, `flows` and `shares` in the
    fields of those names. `others` has those of any further columns, by name. A rank-1 cut has instead the
    `multipliers` of its demands, and perhaps a `memory` of stops, as in `RankOneCut`.

    No set holds the depot. Its id there stands for a stop at the depot, which the LP has as a node of its own.
    """

    name: str
    dual: float
    at_least: float = -math.inf
    at_most: float = math.inf
    sets: dict[frozenset[NodeId], float] = field(default_factory=dict)
    opened: dict[NodeId, float] = field(default_factory=dict)
    flows: dict[Arc, float] = field(default_factory=dict)
    shares: dict[Offer, float] = field(default_factory=dict)
    others: dict[str, float] = field(default_factory=dict)
    multipliers: dict[int, float] = field(default_factory=dict)
    memory: frozenset[NodeId] | None = None

    def __str__(self) -> str:
        terms = {f"out({{{', '.join(sorted(map(repr, nodes)))}}})": by for nodes, by in self.sets.items()}
        terms |= {f"s[{stop!r}]": by for stop, by in self.opened.items()}
        for letter, pairs in (("x", self.flows), ("z", self.shares)):
            terms |= {f"{letter}[{first!r}, {second!r}]": by for (first, second), by in pairs.items()}
        terms |= self.others | {f"a[{demand}]": by for demand, by in self.multipliers.items()}
        parts = (f"{'-' if by < 0 else '+'} {f'{abs(by):g} ' * (abs(by) != 1)}{name}" for name, by in terms.items())
        total = " ".join(parts).removeprefix("+ ") or "0"
        if self.multipliers:
            total = f"sum over the tours of floor({total})"
        if math.isinf(self.at_most):
            return f"{total} >= {self.at_least:g}"
        return f"{f'{self.at_least:g} <= ' * math.isfinite(self.at_least)}{total} <= {self.at_most:g}"


@dataclass(frozen=True, repr=False)
class RelaxedSolution:
    """The last LP of a step, and its solution. Nodes are ids, and a demand is its place in `Instance.demands`.

    `value` is the LP's optimum, and `result` what `solve` gives. `notes` say why the two differ, if they do. The step
    `is_complete` unless a limit cut it short. If no LP was solved, `value` is None and the solution is empty.

    `opened` is by stop, `flows` by (tail, head), and `shares` by (demand, stop); each leaves out what is 0. `shares`
    is None if the LP has none. `flows` are on the LP's own arcs: legs if it is `on_legs`, and else roads or chains of
    roads. `road_flows` sends each along its shortest path. Both count a stop at the depot as the depot. Only
    `branch-price` has `tours`.

    `duals` has every row, under its name in an exported file. `cuts` has the tight cuts by family, those with the
    largest duals first.
    """

    result: Result
    value: float | None
    is_complete: bool
    notes: tuple[str, ...]
    _answer: Answer
    on_legs: bool = False
    opened: dict[NodeId, float] = field(default_factory=dict)
    flows: dict[Arc, float] = field(default_factory=dict)
    road_flows: dict[Arc, float] = field(default_factory=dict)
    shares: dict[Offer, float] | None = None
    tours: tuple[MasterTour, ...] = ()
    duals: dict[str, float] = field(default_factory=dict)
    cuts: dict[str, tuple[TightCut, ...]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<RelaxedSolution of {self._headline()}>"

    def __str__(self) -> str:
        lines = [self._headline()]
        if self.value is not None:
            values = {"open stops": self.opened.values(), "flows": self.flows.values()}
            values |= {"tours": {tour.name: tour.weight for tour in self.tours}.values()} if self.tours else {}
            counts = (f"{sum(not is_whole(one) for one in of)} of {len(of)} {name}" for name, of in values.items())
            tight = ", ".join(f"{family} {len(cuts)}" for family, cuts in self.cuts.items())
            lines.append(f"Fractional: {', '.join(counts)}. Tight cuts: {tight or 'none'}.")
        return "\n".join([*lines, *self.notes])

    def _headline(self) -> str:
        result = self.result
        step = f"{result.method} at {'the root' if result.options['stop_at'] == 'root' else 'its relaxation'}"
        figures = (("LP value", self.value), ("bound", result.lower_bound), ("best plan", result.cost))
        known = [f"{name} {value:.10g}" for name, value in figures if value is not None]
        step += " (cut short)" * (not self.is_complete)
        return f"{result.instance}, {step}: {', '.join(known) or result.status}"

    def draw(self, path: str | os.PathLike[str], shade: str | None = None) -> None:
        """Draw the solution on the roads, as .png, .svg or .pdf. `shade` names a family, or one of its tight cuts."""
        from ctpr.instruments.picture import draw

        draw(self, self._answer, path, shade)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the LP, as .lp or .mps."""
        write_model(self._answer, path, str(self).splitlines())
