"""The LP, and the bound that any duals prove.

x counts how often an arc is driven; each stop has a loop that says whether it is open. The rows say that each list has
an open stop, that enough tours come home, and that tours cross each moat. A full and an empty part of x carry the loads
home and the room for them out (Baldacci, Hadjiconstantinou and Mingozzi 2004).

Take any numbers `home` and `out` by node, both 0 at the depot, and let an arc from u to v bear the *haul*
max(home_u - home_v, out_v - out_u). A tour then hauls at least 0, and at least home_j + out_j for each of its stops j.
So all tours haul at least the sum over the demands of amount / capacity x the least home + out on the list. What is
left of an arc's cost pays the rows' duals. Where it falls short, the shortfall is taken off the bound: only once, since
the rows also hold if each arc counts once at most, and an arc into the depot once for each tour that is needed.
"""

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from ctpr.exact.lagrangian.moats import Groups, Moats, Stars
from ctpr.exact.solvers.interface import Floats
from ctpr.network import DEPOT, Network
from ctpr.tolerance import ROUNDING, ZERO, tours_needed


class Relaxation:
    """The network's arcs come first, and then the loops. The first `required` rows stay."""

    def __init__(self, network: Network) -> None:
        assert network.fleet.is_plain
        self.network, self.roads, stops = network, len(network.costs), np.array(network.stops, np.int32)
        self.tails, self.heads = np.append(network.tails, stops), np.append(network.heads, stops)
        self.costs = np.append(network.costs, network.stop_cost + network.points.costs[1:])
        self.shares = network.amounts / network.load_limit
        lists = network.flat_lists
        self.of_demands = float(network.points.offer_costs[lists.first[:-1]].sum())  # the least that they pay
        minimal = lists.keeping(np.isin(lists.demands, lists.minimal_demands))
        self.groups = Groups(np.unique(minimal.first), minimal.stops)
        tours = max(1, tours_needed(network.total_amount * (1 - ROUNDING), network.capacity))
        self._most_counted = np.where(self.heads == DEPOT, tours, 1)
        covers = self._rows(self.groups.first, self.roads - 1 + self.groups.stops, np.ones(len(self.groups.stops)))
        self.rows = csr_array(vstack([csr_array((self.heads == DEPOT)[None].astype(np.float64)), covers]))
        self.needs = np.append(float(tours), np.ones(covers.shape[0]))
        self.required = len(self.needs)

    def stars(self) -> Stars:
        network = self.network
        ends, others = np.append(network.tails, network.heads), np.append(network.heads, network.tails)
        order = np.argsort(ends, kind="stable")
        first = np.searchsorted(ends[order], np.arange(network.num_nodes + 1))
        return Stars(first.astype(np.int32), (order % self.roads).astype(np.int32), others[order])

    def add(self, moats: Moats) -> None:
        self.rows = csr_array(vstack([self.rows, self._rows(moats.first, moats.arcs, moats.weights)]))
        self.needs = np.append(self.needs, np.full(len(moats.widths), 2.0))

    def keep(self, rows: np.ndarray) -> None:
        self.rows, self.needs = self.rows[rows], self.needs[rows]

    def slack(self, home: Floats, out: Floats, duals: Floats) -> Floats:
        """What the haul and the duals leave of each arc's cost."""
        return self.costs - np.maximum(*self._hauls(home, out)) - duals @ self.rows

    def bound(self, home: Floats, out: Floats, duals: Floats) -> float:
        """No haul may exceed its arc's cost, so `home` and `out` are first lowered. What is left over raises them."""
        home, out, duals = self.lowered(home, True), self.lowered(out, False), np.maximum(duals, 0)
        slack, hauls = self.slack(home, out, duals), self._hauls(home, out)
        allowed = np.maximum(*hauls) + np.maximum(slack, 0)
        trips = home + out + self.distances(allowed - hauls[0], True) + self.distances(allowed - hauls[1], False)
        lists = self.network.flat_lists
        hauled = self.shares @ np.minimum.reduceat(trips[lists.stops], lists.first[:-1])
        paid, short = duals @ self.needs, np.maximum(-slack, 0) @ self._most_counted
        rounding = ZERO * (paid + short + self.shares.sum() * (np.abs(home).max() + np.abs(out).max() + trips.max()))
        return float(hauled + paid - short + self.of_demands - rounding)

    def lowered(self, values: Floats, homeward: bool) -> Floats:
        """The greatest numbers up to `values` whose differences the arcs' costs allow, less that of the depot."""
        graph, size = self.graph(self.costs, homeward), len(values)
        starts = np.append(graph.indptr, graph.nnz + size)
        parts = np.append(graph.data, values - values.min()), np.append(graph.indices, np.arange(size)), starts
        least = dijkstra(csr_array(parts, shape=(size + 1, size + 1)), indices=size)[:size]
        return least - least[DEPOT]

    def distances(self, costs: Floats, homeward: bool) -> Floats:
        return dijkstra(self.graph(costs, homeward), indices=DEPOT)

    def graph(self, costs: Floats, homeward: bool) -> csr_array:
        """To search from the depot: with each arc turned round if it is `homeward`."""
        roads = self.network.graph
        graph = csr_array((np.maximum(costs[: self.roads], 0), roads.indices, roads.indptr), shape=roads.shape)
        return graph.T.tocsr() if homeward else graph

    def _hauls(self, home: Floats, out: Floats) -> tuple[Floats, Floats]:
        return home[self.tails] - home[self.heads], out[self.heads] - out[self.tails]

    def _rows(self, first: np.ndarray, arcs: np.ndarray, weights: Floats) -> csr_array:
        return csr_array((weights, arcs, first), shape=(len(first) - 1, len(self.costs)))
