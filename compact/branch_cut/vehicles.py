"""The rows that tell vehicles apart. They join the summed model only under a whole sum that is no plan.

A layer is one named vehicle, or the sum of all the others. It drives x, makes y_j visits to stop j, has a_i vehicles
at the stop where demand i is served, and takes the share t_i of that demand.

With k for a layer, P_i for the list of demand i, and F for the further visits, the main rows are: the sum over k of t_i
is 1; t_i <= a_i; the sum of d_i t_i is at most the layer's capacity; the sum over k of y(J) is at most s(J) + F; a_i +
s_j <= 1 + y(P_i up to and including j); and out(S) + y(P_i outside S) >= a_i.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from compact.branch_cut.model import DEPARTURES, SummedModel
from ctpr.cuts.families.covering import CREEP
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.exact.lp.inequality import LAST_LAYER, Inequality
from ctpr.exact.lp.subgraph import Subgraph
from ctpr.exact.solvers.interface import Flags, Floats, Indices
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.tolerance import ROUNDING

_ROWS_A_FAMILY = 30
_VIOLATED = 0.01


@dataclass(frozen=True)
class Layer:
    number: int
    vehicles: int
    is_named: bool

    @property
    def span(self) -> range:
        """A row on the other vehicles still holds when some of them are named later."""
        return range(self.number, self.number + 1 if self.is_named else LAST_LAYER)


class VehicleRows:
    def __init__(self, model: SummedModel) -> None:
        self.model, self.graph, self.network = model, model.graph, model.graph.network
        self._balance, self._passing = cache(self._balance_of), cache(self._passes_its_stop)
        self._of_layer, self._of_all = cache(self._rows_of_layer), cache(self._rows_of_all)

    def layers(self, named: int) -> list[Layer]:
        return [*(Layer(k, 1, True) for k in range(named)), Layer(named, self.graph.most_tours - named, False)]

    def fill_upper_bounds(self, upper: Floats) -> None:
        model = self.model
        for layer in self.layers(len(upper) - 1):
            upper[layer.number, model.carries] = min(1, layer.vehicles)
            most = min(layer.vehicles, self.graph.most_visits)
            upper[layer.number, model.collects] = most
            upper[layer.number, model.visits] = most * upper[0, : model.width]

    def rows(self, named: int, nodes: Indices, may_open: Flags) -> Iterator[Inequality]:
        """The summed model's balance implies that of the last layer."""
        stops = np.flatnonzero(may_open).tolist()
        yield from self._of_all()
        yield from (self._passing(stop, None) for stop in stops)
        for layer in self.layers(named):
            yield from self._of_layer(layer)
            yield from (self._passing(stop, layer.span) for stop in stops)
            if layer.is_named:
                yield from (self._balance(node, layer.span) for node in nodes[nodes != DEPOT].tolist())

    def _balance_of(self, node: int, span: range) -> Inequality:
        return self.model.balance(node).within(span)

    def _passes_its_stop(self, stop: int, span: range | None) -> Inequality:
        """out(j) >= y_j in a layer; and over all layers, the y_j sum to at least s_j."""
        if span is None:
            return Inequality.of([self.model.visits[stop], stop], [1, -1]).at_least(0)
        beyond = Inequality.out([stop]).plus(Inequality.of([self.model.visits[stop]], -1)).within(span)
        return beyond.equal_to(0) if self.graph.legs else beyond.at_least(0)

    def _rows_of_all(self) -> list[Inequality]:
        """Each demand's shares sum to 1, and visits beyond the first are counted."""
        model = self.model
        further = Inequality.of(model.visits[1:]).plus(Inequality.of(model.all_visits, -1))
        return [further.at_most(0), *(Inequality.of([share]).equal_to(1) for share in model.carries)]

    def _rows_of_layer(self, layer: Layer) -> list[Inequality]:
        """The shares fit, the tours keep to their limits, and t_i <= a_i."""
        model, network, graph = self.model, self.network, self.graph
        load = Inequality.of(model.carries, network.amounts / network.load_limit)
        least = 1 if layer.is_named else graph.least_tours - layer.number
        rows = [load.at_most(layer.vehicles), DEPARTURES.at_least(least)]
        if graph.legs or not layer.vehicles:
            rows.append(DEPARTURES.at_most(layer.vehicles))
        if layer.vehicles > 1:
            rows.append(load.plus(Inequality.out([DEPOT], -1)).at_most(0))
        if network.max_stops is not None:
            rows.append(Inequality.of(model.visits).at_most(network.max_stops * layer.vehicles))
        if network.max_duration is not None:
            unit = network.duration_limit or 1
            rows.append(model.duration(unit, in_layer=True).at_most(layer.vehicles * network.duration_limit / unit))
        if graph.splits:
            rows += (
                Inequality.of(pair, [1, -1]).at_most(0) for pair in zip(model.carries, model.collects, strict=True)
            )
        return [row.within(layer.span) for row in rows]

    def violated(self, lists: Lists, core: Subgraph, values: Floats, is_whole: bool) -> Iterator[Inequality]:
        """At a whole point, every violated family gives a row."""
        opened = values[0, : self.model.width]
        yield from self._splits_are_counted(values)
        for layer in self.layers(len(values) - 1):
            own = np.maximum(values[layer.number], 0)
            families = [
                self._visits_only_open_stops(layer, opened, own),
                self._collects_at_first_open_stop(layer, lists, opened, own),
                self._collects_where_it_stops(layer, lists, opened, own),
                self._reaches_its_demands(lists, core, own),
            ]
            if is_whole and layer.vehicles == 1:
                families += [self._reaches_its_stops(core, own), self._is_not_overloaded(values, own)]
            for rows in families:
                yield from (row.within(layer.span) for row in islice(rows, _ROWS_A_FAMILY))

    def _splits_are_counted(self, values: Floats) -> Iterator[Inequality]:
        """All a_i sum to at most 1 plus the further visits. Without any, a = t."""
        model = self.model
        excess = values[:, model.collects].sum(axis=0) - 1 - values[0, model.further]
        for demand in _worst(excess):
            yield Inequality.of([model.collects[demand], model.further], [1, -1]).at_most(1)

    def _visits_only_open_stops(self, layer: Layer, opened: Floats, own: Floats) -> Iterator[Inequality]:
        """y_j <= s_j for each vehicle."""
        for stop in _worst(own[self.model.visits] - layer.vehicles * opened):
            yield Inequality.of([self.model.visits[stop], stop], [1, -layer.vehicles]).at_most(0)

    def _collects_at_first_open_stop(
        self, layer: Layer, lists: Lists, opened: Floats, own: Floats
    ) -> Iterator[Inequality]:
        """a_i + s_j <= 1 + the sum of y over the list up to j. Several vehicles have t_i in place of a_i."""
        model = self.model
        taken = model.collects if layer.vehicles == 1 else model.carries
        excess = (
            own[taken][lists.demands] + opened[lists.stops] - 1 - lists.running_sums(own[model.visits][lists.stops])
        )
        for demand, so_far in _worst_prefixes(lists, excess):
            yield Inequality.of([taken[demand], so_far[-1]]).plus(Inequality.of(model.visits[so_far], -1)).at_most(1)

    def _collects_where_it_stops(self, layer: Layer, lists: Lists, opened: Floats, own: Floats) -> Iterator[Inequality]:
        """y_j <= a_i + the sum of s over the list before j, for each vehicle."""
        model = self.model
        earlier = lists.running_sums(opened[lists.stops]) - opened[lists.stops]
        excess = own[model.visits][lists.stops] - own[model.collects][lists.demands] - layer.vehicles * earlier
        for demand, so_far in _worst_prefixes(lists, excess):
            visit = Inequality.of([model.visits[so_far[-1]], model.collects[demand]], [1, -1])
            yield visit.plus(Inequality.of(so_far[:-1], -layer.vehicles)).at_most(0)

    def _reaches_its_demands(self, lists: Lists, core: Subgraph, own: Floats) -> Iterator[Inequality]:
        """out(S) + the sum of y over the list outside S >= a_i."""
        cuts, visits, collects = self._min_cuts(core, own, CREEP), own[self.model.visits], own[self.model.collects]
        for demand, inside, outside in cuts.unreached(
            lists, visits, collects - _VIOLATED, np.array(_worst(collects), np.int32)
        ):
            yield self._leaves(inside, outside, self.model.collects[demand])

    def _reaches_its_stops(self, core: Subgraph, own: Floats) -> Iterator[Inequality]:
        """out(S) >= y_j for j in S: no stop lies on a detached cycle."""
        cuts, visits = self._min_cuts(core, own, 0.0), own[self.model.visits]
        stops, visited = Lists.of_each_stop(len(visits)), np.flatnonzero(visits > 0.5).astype(np.int32)
        for stop, inside, outside in cuts.unreached(stops, visits, visits - _VIOLATED, visited):
            yield self._leaves(inside, outside, self.model.visits[stop])

    def _is_not_overloaded(self, values: Floats, own: Floats) -> Iterator[Inequality]:
        """The LP admits slight overloads. A vehicle that meets demands of more than Q must share a stop."""
        model, network = self.model, self.network
        met = np.flatnonzero(own[model.collects] > 0.5)
        met = met[np.argsort(-network.amounts[met], kind="stable")]
        too_much = np.cumsum(network.amounts[met]) > network.load_limit * (1 + ROUNDING)
        if too_much.any() and values[0, model.further] < 0.5:
            cover = model.collects[met[: too_much.argmax() + 1]]
            yield Inequality.of(cover).plus(Inequality.of([model.further], -1)).at_most(len(cover) - 1)

    def _min_cuts(self, core: Subgraph, own: Floats, creep: float) -> MinCuts:
        return MinCuts(self.network.num_nodes, core.tails, core.heads, own[core.first_arc :], creep)

    def _leaves(self, nodes: Indices, outside: Indices, needed: int) -> Inequality:
        stops = Inequality.of(self.model.visits[outside]).plus(Inequality.of([needed], -1))
        return Inequality.out(nodes).plus(stops).at_least(0)


def _worst(excess: Floats) -> list[int]:
    violated = np.flatnonzero(excess > _VIOLATED)
    return violated[np.argsort(-excess[violated], kind="stable")].tolist()


def _worst_prefixes(lists: Lists, excess: Floats) -> Iterator[tuple[int, Indices]]:
    """For each demand with an excess, its list up to the entry with the largest."""
    seen = set()
    for entry in _worst(excess):
        if (demand := int(lists.demands[entry])) not in seen:
            seen.add(demand)
            yield demand, lists.stops[lists.first[demand] : entry + 1]
