"""Branching among vehicles: naming one more, deciding who collects, and leaving a whole point that is no plan.

Demands with equal values of a_i tend to move together, so a branching takes a demand of the heaviest such group.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from compact.branch_cut.candidates import MOST_OF_A_KIND, Split
from compact.branch_cut.tours import one_tour
from compact.branch_cut.vehicles import Layer, VehicleRows
from ctpr.cuts import Point
from ctpr.exact.branching import Candidate
from ctpr.exact.lp.inequality import LAST_LAYER, Inequality
from ctpr.exact.lp.subgraph import Subgraph
from ctpr.exact.solvers.interface import Flags, Floats, Indices, are_whole, distance_to_whole, most_fractional
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.tolerance import WHOLE, ZERO


class Naming(NamedTuple):
    """Either a vehicle that is not yet named serves the demand or stop `anchor`, and is named now; or none does."""

    anchor: int


class Alternatives(NamedTuple):
    """Each child satisfies some rows."""

    children: list[tuple[Inequality, ...]]


class LayeredPoint:
    """The LP's `values` [layer, place] on `core`, with their sum `point`."""

    def __init__(self, rows: VehicleRows, core: Subgraph, values: Floats, point: Point, lists: Lists) -> None:
        self.model, self.core, self.values, self.point, self.lists = rows.model, core, values, point, lists
        self.layers = rows.layers(len(values) - 1) if len(values) > 1 else []
        self.singles = [layer for layer in self.layers if layer.vehicles == 1]

    @property
    def has_whole_vehicles(self) -> bool:
        model = self.model
        own = self.values[[layer.number for layer in self.singles]]
        return all(are_whole(own[:, part]) for part in (model.visits, model.collects, slice(self.core.first_arc, None)))

    def routes(self) -> list[list[int]]:
        """Of the vehicles that are told apart."""
        owns = (self.values[layer.number] for layer in self.singles)
        return [one_tour(self.core, own[self.core.first_arc :], own[self.model.visits]) for own in owns]

    def naming(self, anchors: Sequence[int], conflicts: Sequence[Flags]) -> Candidate | None:
        """At a whole sum: for a conflict with more tours than named vehicles; or when the named ones are settled."""
        if self.layers and self.layers[-1].vehicles <= 1:
            return None
        lists, (tails, heads, flow) = self.lists, self.point.support
        opened = np.flatnonzero(self.point.opened[lists.stops] > 0.5)
        stops: Indices = np.arange(self.model.width, dtype=np.int32)
        served_at: Indices = np.append(lists.stops[opened[np.searchsorted(opened, lists.first[:-1])]], stops)
        left = np.append(self.values[-1, self.model.carries] if self.layers else np.ones(len(lists)), 0 * stops)
        for conflict in conflicts:
            named = [stop for stop in served_at[list(anchors)] if conflict[stop]]
            is_free = conflict[served_at] & (left > WHOLE)
            if len(named) < flow[(tails == DEPOT) & conflict[heads]].sum() - 0.5 and is_free.any():
                return self._naming_farthest(is_free * (left + 1), served_at, named)
        left = self.values[-1, self.model.anchors] * self._is_purpose if self.layers else left
        if (left > WHOLE).any() and self.has_whole_vehicles:
            return self._naming_farthest((left > WHOLE) * (left + 1), served_at, served_at[list(anchors)].tolist())
        return None

    @property
    def _is_purpose(self) -> Flags:
        """By anchor. In some best plan, each tour collects from a demand or visits a stop that a rule wants."""
        return np.append(np.ones(len(self.lists), np.bool_), self.model.graph.network.points.wanted)

    def _naming_farthest(self, weights: Floats, served_at: np.ndarray, named: list[int]) -> Candidate:
        """Far from the other anchors, a demand is most likely on a tour of its own."""
        tails, heads, flow = self.point.support
        inner, size = (tails != DEPOT) & (heads != DEPOT), self.point.network.num_nodes
        links = csr_array((flow[inner], (tails[inner], heads[inner])), shape=(size, size))
        steps = dijkstra(links, False, named or [served_at[weights.argmax()]], unweighted=True, min_only=True)
        anchor = int((weights * (1 + np.minimum(steps[served_at], size))).argmax())
        return Candidate("name", None, 0.5, Naming(anchor))

    def candidates(self) -> Iterator[Candidate]:
        model = self.model
        for _ in most_fractional(self.values[0, [model.further]]):
            yield Split(Inequality.of([model.further]), self.values[0, model.further]).candidate("further visits")
        yield from (collecting := list(self._on_collecting()))
        for layer in self.singles if not collecting and are_whole(self.point.flow) else ():
            own = self.values[layer.number]
            for stop in most_fractional(own[model.visits], 2):
                yield _in_layer("visit", Inequality.of(model.visits[[stop]]), own[model.visits[stop]], layer)
            for arc in most_fractional(own[self.core.first_arc :], 2):
                yield _in_layer("own arc", model.arcs(self.core.arcs[[arc]]), own[self.core.first_arc + arc], layer)

    def _on_collecting(self) -> Iterator[Candidate]:
        """Demands with equal shares move together. Who collects from the heaviest such group matters most."""
        amounts, found = self.model.graph.network.amounts, []
        for layer in self.singles:
            collects = self.values[layer.number, self.model.collects]
            demands = np.flatnonzero(distance_to_whole(collects) > WHOLE)
            shares, group = np.unique(collects[demands].round(4), return_inverse=True)
            weights = np.bincount(group, amounts[demands] + ZERO, len(shares)) * np.sqrt(distance_to_whole(shares))
            for number, weight in enumerate(weights.tolist()):
                members = demands[group == number]
                members = members[np.argsort(-amounts[members], kind="stable")[:3]]
                found += [(weight / 2**rank, demand, layer) for rank, demand in enumerate(members.tolist())]
        for _, demand, layer in sorted(found, key=lambda entry: -entry[0])[:MOST_OF_A_KIND]:
            variable = self.model.collects[demand]
            yield _in_layer("collects", Inequality.of([variable]), self.values[layer.number, variable], layer)

    def exclusion(self) -> Candidate:
        """For whole vehicles that break a limit or the capacity by less than the LP's tolerance."""
        network = self.model.graph.network
        for layer, route in zip(self.singles, self.routes(), strict=True):
            if not network.within_limits([route]):  # a plan's tour has less of something
                return _one_falls([*self._in_use(layer, True), *self._in_use(layer, False)], [])
        visits = [term for layer in self.singles for term in self._in_use(layer, False)]
        more = Inequality.of(self.model.visits).within(range(len(self.singles))).at_least(len(visits) + 1)
        others = (
            Inequality.of(self.model.anchors[self._is_purpose]).within(range(len(self.singles), LAST_LAYER)).at_least(1)
        )
        return _one_falls(visits, [more, others])

    def _in_use(self, layer: Layer, arcs: bool) -> Iterator[tuple[Inequality, int]]:
        core, own = self.core, self.values[layer.number]
        variables = core.first_arc + core.arcs if arcs else self.model.visits
        counts = np.rint(own[core.first_arc :] if arcs else own[variables]).astype(np.int64)
        for at in np.flatnonzero(counts):
            yield Inequality.of(variables[[at]]).within(layer.span), counts[at]


def _in_layer(kind: str, terms: Inequality, value: float, layer: Layer) -> Candidate:
    return Split(terms.within(layer.span), value).candidate(kind)


def _one_falls(counts: list[tuple[Inequality, int]], otherwise: list[Inequality]) -> Candidate:
    """A child for each count that may be the first to fall, and one for each of `otherwise` if none does."""
    kept = [terms.at_least(count) for terms, count in counts]
    children = [(*kept[:at], terms.at_most(count - 1)) for at, (terms, count) in enumerate(counts)]
    return Candidate("exclusion", None, 0.5, Alternatives(children + [(*kept, row) for row in otherwise]))
