"""Putting a plan together from the clusters of all plans that annealing has met; see `plan.clusters`.

This is set partitioning over a pool of tours (Rochat and Taillard, 1995), with clusters in place of tours. Its LP
gives each stop a worth. A cluster's loss is its reduced cost: what it costs beyond that worth. Every plan costs the
LP's value plus its losses, so a beam search can compare partial plans that have different stops.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Sides
from ctpr.network import Network, Routes
from ctpr.tolerance import tours_needed
from ctpr.work import POOLED_CLUSTER
from heuristic.search.population.beam import Fleet, cheapest_partition
from heuristic.search.population.member import Member
from heuristic.search.population.sifting import Prices, sift
from heuristic.search.state.arrays import Cells
from heuristic.search.state.cluster_table import CLUSTER, MOST_CALLS, new_cluster_table, new_tags

_MOST_SLOTS, _SLOTS_A_STOP = 1 << 17, 1000
_MOST_PLACES = 4_000_000  # of a beam, at 16 bytes each


class ClusterPool:
    """Each thread's annealer notes clusters in one of the `tables`. They are collected between rounds."""

    def __init__(self, network: Network, threads: int, kept: int) -> None:
        self._network, self._kept, self._tags = network, kept, new_tags(network.num_stops + 1)
        slots = min(_MOST_SLOTS, 1 << (_SLOTS_A_STOP * network.num_stops).bit_length())
        self.tables: list[dict[str, Cells]] = [new_cluster_table(slots, self._tags) for _ in range(threads)]
        self._clusters, self._calls = np.zeros(0, CLUSTER), np.zeros((0, MOST_CALLS), np.int16)
        self._least_tours = tours_needed(network.total_amount, network.capacity)
        self._fills = np.zeros(network.num_stops + 1)  # of a vehicle, by stop
        np.add.at(self._fills, network.flat_lists.stops, network.amounts / network.capacity)
        self._worth: Cells | None = None

    def __len__(self) -> int:
        return len(self._clusters)

    def collect(self, clock: Clock) -> None:
        """Empty the tables, and keep the cheapest cluster for each set of stops."""
        clusters, calls = [self._clusters], [self._calls]
        for table in self.tables:
            used = np.flatnonzero(table["clusters"]["key"])
            clusters.append(table["clusters"][used])
            calls.append(table["cluster_calls"][used])
            table["clusters"]["key"] = 0
        every = np.concatenate(clusters)
        order = np.lexsort((every["cost"], every["key"]))
        cheapest = order[np.flatnonzero(np.diff(every["key"][order], prepend=0))]
        self._clusters, self._calls = every[cheapest], np.concatenate(calls)[cheapest]
        clock.charge(POOLED_CLUSTER, len(every))

    def partition(self, best: Member, width: int, rng: np.random.Generator, clock: Clock) -> Routes | None:
        """A plan that costs hardly more than the `best`, or less. The pool then keeps only its best clusters."""
        self.collect(clock)
        if not len(self) or best.cost <= 0 or (prices := self._prices(rows := self._rows(), best, clock)) is None:
            return None
        loss = np.maximum(0, self._clusters["cost"] - rows @ prices.worth)
        kept = np.argsort(loss, kind="stable")[: self._kept]
        self._keep(kept, prices, loss[kept[-1]] if len(kept) < len(loss) else math.inf)
        stops, most_loss = rows[kept][:, 1:], 1.1 * (best.cost - prices.value)
        waste = self._clusters["tours"] - stops @ self._fills[1:]
        fleet = Fleet(self._fills.sum(), self._least_tours, self._network.vehicles, max(0.0, prices.worth[0]))
        width = min(width, _MOST_PLACES // len(self._fills))
        chosen = cheapest_partition(stops, loss[kept], waste, fleet, most_loss, width, rng, clock)
        return [route for cluster in chosen for route in self._routes(cluster)] or None

    def _rows(self) -> csr_array:
        """For each cluster, the number of its tours and then a 1 for each of its stops."""
        calls = self._calls[np.arange(MOST_CALLS) < self._clusters["calls"][:, None]]
        ends = np.cumsum(calls >= 0)[np.cumsum(self._clusters["calls"]) - 1]
        entries = calls[calls >= 0].astype(np.int32)
        rows = csr_array((np.ones(len(entries)), entries, np.r_[0, ends]), (len(ends), len(self._fills)))
        rows.sum_duplicates()
        return rows

    def _prices(self, rows: csr_array, best: Member, clock: Clock) -> Prices | None:
        """The duals are the worth of each stop, and in the depot's place that of a tour."""
        costs, ones = self._clusters["cost"], np.ones(len(self._fills) - 1)
        sides = Sides(np.r_[self._least_tours, ones], np.r_[self._network.vehicles, ones])
        guess = costs - rows @ (self._guess(best) if self._worth is None else self._worth)
        return sift(rows, costs, sides, np.r_[len(best.routes), ones], best.cost, guess, clock)

    def _guess(self, best: Member) -> Cells:
        """A stop is worth its part of a full vehicle's way there and back, and an equal share of the other costs."""
        distances = self._network.distances()
        worth = self._fills * (distances[0] + distances[:, 0])
        worth[1:] += (best.cost - worth.sum()) / (len(worth) - 1)
        return worth

    def _keep(self, kept: Cells, prices: Prices, most_loss: float) -> None:
        self._clusters, self._calls, self._worth = self._clusters[kept], self._calls[kept], prices.worth
        self._tags["worth"][1:] = prices.worth[1:]
        for table in self.tables:
            table["noting"]["tour_worth"], table["noting"]["most_loss"] = prices.worth[0], most_loss

    def _routes(self, cluster: int) -> list[list[int]]:
        calls = np.abs(self._calls[cluster, : self._clusters["calls"][cluster]])
        return [
            list(dict.fromkeys(tour[:-1].tolist())) for tour in np.split(calls, np.flatnonzero(calls == 0)[:-1] + 1)
        ]
