"""The sums to branch on at a fractional point. A branch on one arc or stop is evaded through its neighbour."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import compress, islice
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from compact.branch_cut.model import DEPARTURES, SummedModel
from ctpr.cuts import Point
from ctpr.cuts.separation.heavy_sets import heavy_sets
from ctpr.exact.branching import Candidate
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import Subgraph, activities, subgraph_of
from ctpr.exact.solvers.interface import Floats, Indices, distance_to_whole, most_fractional
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.settings import setting
from ctpr.tolerance import TINY, WHOLE, ZERO

MOST_OF_A_KIND = 16
_RADII = (0.2, 0.5, 1.2)  # in multiples of the mean distance from one stop to the next


@dataclass(frozen=True)
class BranchingSettings:
    """Single stops and arcs, and the branching among vehicles, have no switch: they make the tree complete."""

    lists: bool = setting(True, "Branch on whether one of the first few stops of a list is open.")
    fleet: bool = setting(True, "Branch on the departures from the depot.")
    balls: bool = setting(True, "Branch on the flow out of the nodes near an open stop.")
    cut_sets: bool = setting(True, "Branch on the flow out of the set of a cut.")
    heavy_sets: bool = setting(True, "Branch on the flow out of a set that nearly fills a vehicle.")
    depot_arcs: bool = setting(True, "Branch on the flow between the depot and a ball or a cut's set.")
    last_arcs: bool = setting(True, "Branch on the flow from such a set to the depot.")
    edges: bool = setting(True, "Branch on an arc with its reverse: on legs, or where no set is fractional.")
    points: bool = setting(True, "Where points cost or are limited, branch on how many stops of a set are open.")
    sets: int = setting(40, "The most centres of balls, sets of cuts and heavy sets that are looked at.")
    radius: float = setting(1.0, "A factor on the radii of the balls.")


KINDS = [one.name for one in fields(BranchingSettings) if one.default is True]


class Split(NamedTuple):
    """A sum that is whole in every plan, and has the fractional `value`. If it is s(P), then `stops` is P."""

    terms: Inequality
    value: float
    stops: Indices | None = None

    @property
    def children(self) -> list[tuple[Inequality, ...]]:
        return [(self.terms.at_most(math.floor(self.value)),), (self.terms.at_least(math.ceil(self.value)),)]

    def candidate(self, kind: str, key: object = None) -> Candidate:
        return Candidate(kind, self.terms if key is None else key, abs(self.value - round(self.value)), self)


class SummedCandidates:
    def __init__(self, model: SummedModel, random: Random, settings: BranchingSettings) -> None:
        self._settings = settings
        self.model, self.random, graph = model, random, model.graph
        self._has_points = graph.network.points.has_costs or graph.network.points.restricts
        inner = (graph.tails != DEPOT) & (graph.heads != DEPOT)
        if not graph.legs:
            roads = csr_array(
                (graph.costs[inner] + TINY, (graph.tails[inner], graph.heads[inner])), (graph.network.num_nodes,) * 2
            )
            self._roads = roads.maximum(roads.T)

    def at(
        self, point: Point, core: Subgraph, lists: Lists, rows: Sequence[Inequality], own: list[Candidate]
    ) -> list[Candidate]:
        """`point` has the arcs of `core`, and `rows` are the LP's. `own` are those of the user's rules."""
        settings = self._settings
        driven = core.arcs[point.flow > ZERO]
        self._support = subgraph_of(self.model.variables, driven)
        self._values = np.append(np.zeros(core.first_arc), point.support[2])[None]
        self._values[0, : len(point.opened)] = point.opened
        sets = list(
            islice((nodes for row in reversed(rows) for nodes in row.node_sets() if nodes[:1].any()), settings.sets)
        )
        balls = list(self._balls(point, self.model.graph.costs[driven]))
        heavy = heavy_sets(point, settings.sets) if settings.heavy_sets and self.model.graph.least_tours > 1 else []
        on_sets = [
            *own,
            *(self._on_lists(point.opened, lists) if settings.lists else ()),
            *(self._on_points(point.opened, lists, balls) if settings.points and self._has_points else ()),
            *self._on_sums("fleet", [DEPARTURES] if settings.fleet else []),
            *self._on_sums("ball", list(map(Inequality.out, balls if settings.balls else ()))),
            *self._on_sums("cut set", list(map(Inequality.out, sets if settings.cut_sets else ()))),
            *self._on_sums("heavy set", list(map(Inequality.out, heavy))),
            *self._on_depot_arcs([*sets, *balls]),
        ]
        if on_sets and not self.model.graph.legs:
            return on_sets
        edges = list(self._on_edges(driven, point.support[2])) if settings.edges else []
        return [*on_sets, *edges] or list(self._on_single_variables(point.opened, driven, point.support[2]))

    def _on_lists(self, opened: Floats, lists: Lists) -> Iterator[Candidate]:
        """A prefix P of a list with 0 < s(P) < 1. It ends halfway between two stops that the point uses."""
        used = np.flatnonzero(opened[lists.stops] > WHOLE)
        demands = lists.demands[used]
        so_far = lists.running_sums(opened[lists.stops])[used]
        inner = np.flatnonzero((demands[1:] == demands[:-1]) & (so_far[:-1] < 1 - WHOLE))
        ends, starts = (used[inner] + used[inner + 1] + 1) // 2, lists.first[demands[inner]]
        # Of prefixes that the point sees alike, the longest is the hardest to evade.
        seen: set[bytes] = set()
        for at in np.argsort(-distance_to_whole(so_far[inner]) * (ends - starts) ** 0.25, kind="stable").tolist():
            prefix = lists.stops[starts[at] : ends[at]]
            if (key := np.sort(prefix[opened[prefix] > WHOLE]).tobytes()) not in seen:
                seen.add(key)
                yield on_stops(prefix, so_far[inner[at]], "list", key)
                if len(seen) == 2 * MOST_OF_A_KIND:
                    return

    def _on_points(self, opened: Floats, lists: Lists, balls: list[Indices]) -> Iterator[Candidate]:
        """The number of all open stops, and that in a ball or on a list; and single stops."""
        width = self.model.width
        yield from self._on_sums("points", [Inequality.of(np.arange(1, width))])
        yield from self._on_sums("points in ball", [Inequality.of(ball[ball < width]) for ball in balls])
        sums = np.bincount(lists.demands, opened[lists.stops], len(lists)).astype(np.float64)
        for demand in _distinct(sums):
            yield Split(Inequality.of(lists.listed(demand)), sums[demand]).candidate("points on list")
        yield from _on_single_stops(opened, MOST_OF_A_KIND)

    def _balls(self, point: Point, costs: Floats) -> Iterator[Indices]:
        """The nodes within some distance of an open stop."""
        graph, (tails, heads, flow) = self.model.graph, point.support
        inner = (tails != DEPOT) & (heads != DEPOT)
        step = self._settings.radius * costs[inner] @ flow[inner] / point.opened.sum() * (2 if graph.legs else 1)
        stops = np.flatnonzero(point.opened > 0.05).tolist()
        centres = self.random.sample(stops, min(len(stops), self._settings.sets))
        if graph.legs:
            distances = graph.network.distances()[centres]
        else:
            distances = dijkstra(self._roads, indices=centres, limit=_RADII[-1] * step)
        for radius in _RADII:
            inside = distances[:, 1:] <= radius * step
            yield from (np.flatnonzero(ball).astype(np.int32) + 1 for ball in inside[inside.sum(axis=1) > 1])

    def _on_depot_arcs(self, sets: list[Indices]) -> Iterator[Candidate]:
        """Tours that start or end in a set, which turning a tour round does not evade; and those that end there."""
        graph, support, flow = self.model.graph, self._support, self._values[0, self._support.first_arc :]
        size = graph.network.num_nodes
        last = np.bincount(support.tails, flow * (support.heads == DEPOT), size)
        first = np.bincount(support.heads, flow * (support.tails == DEPOT), size)
        kinds = ("depot arcs", True, first + last), ("last arcs", False, last)
        for kind, both, ends in compress(kinds, (self._settings.depot_arcs, self._settings.last_arcs)):
            values = np.array([ends[nodes].sum() for nodes in sets])
            for at in _distinct(values):
                inside = np.zeros(size, np.bool_)
                inside[sets[at]] = True
                yield Split(self.model.arcs(graph.depot_arcs(inside & both, inside)), values[at]).candidate(kind)

    def _on_edges(self, arcs: Indices, flow: Floats) -> Iterator[Candidate]:
        """An arc with its reverse."""
        fractional = arcs[most_fractional(flow, 4 * MOST_OF_A_KIND)].tolist()
        pairs = sorted({tuple(sorted({arc, self.model.graph.reverse(arc)})) for arc in fractional})
        return self._on_sums("edge", [self.model.arcs(np.array(pair)) for pair in pairs], distinct=False)

    def _on_single_variables(self, opened: Floats, arcs: Indices, flow: Floats) -> Iterator[Candidate]:
        """These make the branching complete."""
        yield from _on_single_stops(opened, 4)
        for at in most_fractional(flow, 4):
            yield Split(self.model.arcs(arcs[[at]]), flow[at]).candidate("arc")

    def _on_sums(self, kind: str, sums: list[Inequality], distinct: bool = True) -> Iterator[Candidate]:
        values = activities(Block.of(sums), self._support, self._values)
        for at in _distinct(values) if distinct else most_fractional(values, MOST_OF_A_KIND):
            yield Split(sums[at], values[at]).candidate(kind)


def on_stops(stops: Indices, value: float, kind: str, key: object = None) -> Candidate:
    """All of `stops` are closed, or one is open."""
    return Split(Inequality.of(stops), value, stops).candidate(kind, key)


def _on_single_stops(opened: Floats, most: int) -> Iterator[Candidate]:
    return (on_stops(np.array([stop], np.int32), opened[stop], "stop") for stop in most_fractional(opened, most))


def _distinct(values: Floats) -> list[int]:
    """The most fractional, and of each value only a few: more are mostly the same sum to the point."""
    times: dict[float, int] = {}
    chosen = []
    for at in most_fractional(values):
        key = round(values[at], 6)
        times[key] = times.get(key, 0) + 1
        if times[key] <= (MOST_OF_A_KIND if abs(key % 1 - 0.5) < WHOLE else 2):
            chosen.append(at)
    return chosen[:MOST_OF_A_KIND]
