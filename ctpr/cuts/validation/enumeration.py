"""Every plan of a tiny instance, and the one that is worst for a cut."""

import math
import random
from itertools import combinations_with_replacement, permutations

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.columns import RankOneCut
from ctpr.cuts.cut import Cut
from ctpr.cuts.validation.plans import legs_of, served_at, tours_of
from ctpr.network import Network, Routes

_MOST_STOPS, _MOST_TOURS, _MOST_CHOICES = 7, 6, 1_000_000


def can_enumerate(network: Network) -> bool:
    stops, fleet = network.num_stops, network.vehicles
    return stops <= _MOST_STOPS and fleet <= _MOST_TOURS and math.comb(2**stops + fleet - 1, fleet) <= _MOST_CHOICES


class AllPlans:
    """A plan is a set of stops for each tour, as a bit mask. A cut adds up over tours, so each is ordered alone."""

    def __init__(self, network: Network, splits: bool) -> None:
        stops, fleet = network.num_stops, network.vehicles
        network.distances()  # for the durations
        self._members = (np.arange(2**stops)[:, None] << 1 >> np.arange(stops + 1)) & 1  # by mask and stop
        orders = (order for size in range(stops + 1) for order in permutations(network.stops, size))
        self._orders = [order for order in orders if network.within_limits([order])]
        self._mask_of = np.array([sum(1 << stop - 1 for stop in order) for order in self._orders])
        self._legs = np.zeros((len(self._orders), stops + 1, stops + 1))
        for number, order in enumerate(self._orders):
            for leg in legs_of([order]):
                self._legs[(number, *leg)] = 1
        tours = np.array(list(combinations_with_replacement(np.unique(self._mask_of).tolist(), fleet)))
        self._tours = tours[self._serve_all(network, tours, splits)]
        self._opened = np.bitwise_or.reduce(self._tours, axis=1)
        self._served = np.zeros((2**stops, network.num_demands), np.int32)  # by the open stops, and demand
        for mask in np.unique(self._opened):
            self._served[mask] = served_at(network, self._members[mask] > 0)

    def __len__(self) -> int:
        return len(self._tours)

    def some(self, count: int, rng: random.Random) -> list[Routes]:
        plans = [rng.choice(self._tours) for _ in range(count)]
        return [[rng.choice(self._orders_of(mask)) for mask in masks if mask] for masks in plans]

    def worst_for(self, cut: Cut | RankOneCut) -> tuple[Routes, float]:
        """The plan that comes closest to breaking the cut, or breaks it most, and its left-hand side."""
        if isinstance(cut, RankOneCut):
            return self._most_packed(cut)
        nodes = np.arange(self._members.shape[1])
        of_order = np.tensordot(self._legs, cut.coefficients(nodes[:, None], nodes))
        of_tour = np.full(len(self._members), math.inf)
        np.minimum.at(of_tour, self._mask_of, of_order)
        of_opened = self._members[:, cut.stops] @ cut.weights
        of_opened += (self._served[:, cut.share_demands] == cut.share_stops) @ cut.share_weights
        sides = of_tour[self._tours].sum(axis=1) + of_opened[self._opened]
        masks = [mask for mask in self._tours[sides.argmin()] if mask]
        routes = [self._orders[np.where(self._mask_of == mask, of_order, math.inf).argmin()] for mask in masks]
        return routes, float(sides.min())

    def _most_packed(self, cut: RankOneCut) -> tuple[Routes, float]:
        """A memory only lowers a tour's coefficient, so orders are tried only where the cut is broken without it."""
        served = self._served[self._opened][:, list(cut.demands)]
        packed = self._members[self._tours[:, :, None], served[:, None, :]] @ np.array(cut.numerators, np.int64)
        sides, best = (packed // cut.denominator).sum(axis=1), tuple[Routes, float](([], -1.0))
        for at in np.argsort(-sides)[: max(1, np.count_nonzero(sides > cut.at_most))]:
            served, tours = self._served[self._opened[at]], []
            for mask in filter(None, self._tours[at]):
                columns = tours_of(self._orders_of(mask), served)
                tours.append(max((cut.coefficient(one.stops, one.collects), one.stops) for one in columns))
            best = [stops for _, stops in tours], float(sum(side for side, _ in tours))
            if best[1] > cut.at_most:
                break
        return best

    def _orders_of(self, mask: int) -> list[tuple[int, ...]]:
        return [self._orders[at] for at in np.flatnonzero(self._mask_of == mask)]

    def _serve_all(self, network: Network, tours: NDArray[np.int64], splits: bool) -> NDArray[np.bool_]:
        """Hall's condition: each group of tours can carry the load of the stops that no other tour visits."""
        loads = np.zeros(self._members.shape)
        covers = np.zeros(len(loads), np.bool_)
        for mask, members in enumerate(self._members):
            received = network.loads([np.flatnonzero(members).tolist()])
            if received is not None and network.points.allow(received):
                covers[mask], loads[mask, list(received)] = True, list(received.values())
        load_within = loads @ self._members.T  # by the open stops, and a set of stops
        opened, fleet = np.bitwise_or.reduce(tours, axis=1), tours.shape[1]
        valid = covers[opened] & (splits | (tours.sum(axis=1) == opened))
        for group in range(1, 2**fleet):
            others = np.bitwise_or.reduce(tours[:, [k for k in range(fleet) if not group >> k & 1]], axis=1)
            valid &= load_within[opened, opened & ~others] <= group.bit_count() * network.load_limit
        return valid
