"""The instance as the master and the pricers see it: costs of legs, loads on a grid, and numbered offers."""

import copy
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.cuts import Cut
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.lp.subgraph import Variables
from ctpr.exact.solvers.interface import Floats
from ctpr.network import DEPOT, Network
from ctpr.problem.reductions import Reductions, most_empty_visits
from ctpr.tolerance import LAST_DIGITS, ROUNDING, ZERO, load_limit
from decomposition.column import Column
from decomposition.fleet.layers import Layers

Integers = NDArray[np.int64]

_MOST_CELLS = 400
_CELLS_OFF_GRID = 128


class Problem:
    """The instance `network`, as the master and the pricers see it. Node 0 is the depot, and the others are stops.

    An *offer* is a demand at one stop of its list: offer o is the demand `offer_demand[o]` at the stop `offer_stop[o]`.
    Offers are numbered by demand, and then by preference. `leg_cost` is the `travel` plus the stop cost,
    and without splits also the cost of the point. A column pays `offer_cost` for each share that it collects.

    `loads`, by demand, and `capacity` are in cells, a unit that pricing chooses. They are whole numbers if the problem
    is `on_grid`. A plan has at most `vehicles` columns, and each keeps to `max_stops` and `duration_limit`.
    """

    def __init__(
        self, network: Network, splits: bool, clock: Clock, reductions: Reductions = Reductions(), most_named: int = 0
    ) -> None:
        self.network, self.size = network, network.num_stops + 1
        self.reductions = reductions.that_hold(network.instance)
        self.has_loads = not self.reductions.ignores_order
        self.splits = splits and not self.reductions.unbound_loads
        self.vehicles = self.reductions.most_tours(network.instance, network.num_stops)
        self.lists = network.flat_lists
        self.first_offer, self.offer_stop, self.offer_demand = self.lists.first, self.lists.stops, self.lists.demands
        self.loads, self.capacity, self.on_grid = _in_cells(network, network.capacity, self.has_loads)
        self.travel, self.max_stops, self.duration_limit = (
            network.distances(clock),
            network.max_stops,
            network.duration_limit,
        )
        self.loading = 0.0  # what a cell of load counts towards the duration
        self.offer_cost, self.point_cost = network.points.offer_costs, network.points.costs * self.splits
        of_visits = network.stop_cost * (np.arange(self.size) != DEPOT) + network.points.costs * (not self.splits)
        self.leg_cost: Floats = self.travel + of_visits
        self.share_cost, self._least_cost = self.offer_cost, 0.0
        self.layers = None if network.fleet.is_plain else Layers(network, self.splits, clock, most_named)
        if self.layers is not None:  # their counters pay for the travel
            self.leg_cost = np.zeros(self.travel.shape) + of_visits
            self.share_cost, self._least_cost = np.append(self.offer_cost, self.layers.costs), self.layers.least_cost
            by_kind = dict(zip(self.layers.kinds.tolist(), self.layers.most_columns.tolist(), strict=True))
            self.vehicles = sum(by_kind.values()) if self.splits else min(sum(by_kind.values()), network.num_stops)

    @cached_property
    def of_layer(self) -> list["Problem"]:
        """For each layer, the plain problem that its pricers solve."""
        problems, network = [], self.network
        for layer, number in enumerate(self.layers.kinds if self.layers is not None else ()):
            assert self.layers is not None
            kind, own = network.instance.kinds[number], copy.copy(self)
            vars(own).pop("most_visits", None)
            own.loads, own.capacity, own.on_grid = _in_cells(network, kind.capacity, self.has_loads)
            own.layers, own.travel, own.max_stops = None, self.layers.travel(layer), kind.max_stops
            own.duration_limit = float(network.fleet.duration_limits[number])
            if self.layers.has_long_days(layer):  # the master's row then does, and labels dominate far more
                own.duration_limit = math.inf
            if own.duration_limit < math.inf and own.loads.any():
                own.loading = network.fleet.loading_duration * float(network.amounts.max() / own.loads.max())
            problems.append(own)
        return problems

    def most_columns(self, cost: float) -> float:
        """In a plan that costs at most so much."""
        if not self._least_cost:
            return self.vehicles
        return min(self.vehicles, max(1.0, cost / self._least_cost * (1 + ROUNDING)))

    @property
    def num_shares(self) -> int:
        """The offers, and then the counters of the layers."""
        return len(self.share_cost)

    @property
    def num_offers(self) -> int:
        return len(self.offer_stop)

    def offers_of(self, demand: int) -> range:
        return range(self.first_offer[demand], self.first_offer[demand + 1])

    def running_sums(self, by_offer: NDArray) -> NDArray:
        """For each offer, the sum of `by_offer` over its demand's list up to and including it."""
        return self.lists.running_sums(by_offer)

    def has_cycle(self, column: Column) -> bool:
        """Whether it meets a stop or a demand twice, as columns of the ng-relaxation may."""
        offers = column.offers if self.layers is None else [one for one in column.offers if one < self.layers.first]
        demands = set(map(self._demand_of.__getitem__, offers))
        return len(set(column.stops)) < len(column.stops) or len(demands) < len(offers)

    @cached_property
    def _demand_of(self) -> list[int]:
        return self.offer_demand.tolist()

    @cached_property
    def most_visits(self) -> int:
        """Of one tour of some best plan. Each visit has a demand of its own, all of it unless the stop is split; or a
        rule needs it."""
        fitting = np.searchsorted(np.cumsum(np.sort(self.loads)), self.capacity * (1 + ZERO), "right")
        split = self.vehicles - 1 if self.reductions.few_further_visits else self.size
        collecting = min(int(fitting) + split * self.splits, len(self.loads))
        most = min(collecting + most_empty_visits(self.network.instance), self.size - 1)
        return min(most, self.max_stops or most)

    @cached_property
    def variables(self) -> Variables:
        """What rows speak of: s by stop, as the compact model numbers it; then the shares; then each pair of nodes."""
        tails, heads = np.divmod(np.arange(self.size**2, dtype=np.int32), np.int32(self.size))
        return Variables(self.size, self.size + self.num_shares, tails, heads, self.network.num_nodes)

    def row_of(self, cut: Cut) -> Inequality:
        first_leg = self.variables.first_arc
        return Inequality.of_cut(cut, self.lists, lambda tails, heads: first_leg + self.size * tails + heads)


def _in_cells(network: Network, capacity: float, has_loads: bool) -> tuple[Floats, float, bool]:
    """Whole amounts need no load tolerance, and let completion bounds be exact."""
    if not has_loads:
        return np.zeros(network.num_demands), 1.0, True
    sizes = np.append(network.amounts, capacity)
    if (sizes == np.rint(sizes)).all() and math.floor(load_limit(capacity)) == capacity:
        sizes /= np.gcd.reduce(sizes.astype(np.int64))
        if sizes[-1] <= _MOST_CELLS:
            return sizes[:-1], float(sizes[-1]), True
    return network.amounts / load_limit(capacity) * (_CELLS_OFF_GRID * (1 - LAST_DIGITS)), float(_CELLS_OFF_GRID), False
