"""The instance as the master and the pricers see it: costs of legs, loads on a grid, and numbered offers."""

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
from ctpr.tolerance import LAST_DIGITS, ZERO
from decomposition.column import Column

Integers = NDArray[np.int64]

_MOST_CELLS = 400
_CELLS_OFF_GRID = 128


class Problem:
    """The instance `network`, as the master and the pricers see it. Node 0 is the depot, and the others are stops.

    An *offer* is a demand at one stop of its list: offer o is the demand `offer_demand[o]` at the stop `offer_stop[o]`.
    Offers are numbered by demand, and then by preference. `leg_cost` is the `travel` plus the stop cost,
    and without splits also the cost of the point. A column pays `offer_cost` for each share that it collects.

    `loads`, by demand, and `capacity` are in cells, a unit that pricing chooses. They are whole numbers if the problem
    is `on_grid`.
    """

    def __init__(self, network: Network, splits: bool, clock: Clock, reductions: Reductions = Reductions()) -> None:
        self.network, self.size = network, network.num_stops + 1
        self.reductions = reductions.that_hold(network.instance)
        self.has_loads = not self.reductions.ignores_order
        self.splits = splits and not self.reductions.unbound_loads
        self.vehicles = self.reductions.most_tours(network.instance, network.num_stops)
        self.lists = network.flat_lists
        self.first_offer, self.offer_stop, self.offer_demand = self.lists.first, self.lists.stops, self.lists.demands
        self.loads, self.capacity, self.on_grid = _in_cells(network, self.has_loads)
        self.travel = network.distances(clock)
        self.offer_cost, self.point_cost = network.points.offer_costs, network.points.costs * self.splits
        of_visits = network.stop_cost * (np.arange(self.size) != DEPOT) + network.points.costs * (not self.splits)
        self.leg_cost: Floats = self.travel + of_visits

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
        demands = set(map(self._demand_of.__getitem__, column.offers))
        return len(set(column.stops)) < len(column.stops) or len(demands) < len(column.offers)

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
        return min(most, self.network.max_stops or most)

    @cached_property
    def variables(self) -> Variables:
        """What rows speak of: s by stop, as the compact model numbers it; then z by offer; then each pair of nodes."""
        tails, heads = np.divmod(np.arange(self.size**2, dtype=np.int32), np.int32(self.size))
        return Variables(self.size, self.size + self.num_offers, tails, heads, self.network.num_nodes)

    def row_of(self, cut: Cut) -> Inequality:
        first_leg = self.variables.first_arc
        return Inequality.of_cut(cut, self.lists, lambda tails, heads: first_leg + self.size * tails + heads)


def _in_cells(network: Network, has_loads: bool) -> tuple[Floats, float, bool]:
    """Whole amounts need no load tolerance, and let completion bounds be exact."""
    if not has_loads:
        return np.zeros(network.num_demands), 1.0, True
    sizes = np.append(network.amounts, network.capacity)
    if (sizes == np.rint(sizes)).all() and math.floor(network.load_limit) == network.capacity:
        sizes /= np.gcd.reduce(sizes.astype(np.int64))
        if sizes[-1] <= _MOST_CELLS:
            return sizes[:-1], float(sizes[-1]), True
    return network.amounts / network.load_limit * (_CELLS_OFF_GRID * (1 - LAST_DIGITS)), float(_CELLS_OFF_GRID), False
