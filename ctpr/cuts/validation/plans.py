"""Some plans of one network, and the one that is worst for a cut."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.columns import RankOneCut, WeightedTour
from ctpr.cuts.cut import Cut
from ctpr.cuts.kinds import LEGS
from ctpr.network import DEPOT, Network, Routes
from ctpr.problem.routes import is_feasible, quantities
from ctpr.tolerance import LP_FEASIBILITY


def is_plan(network: Network, routes: Routes, splits: bool) -> bool:
    """Whether a cut must keep it. A cut may rely on `network.vehicles`, which can be less than the fleet."""
    return len(routes) <= network.vehicles and is_feasible(network, routes, splits)


def served_at(network: Network, opened: NDArray[np.bool_]) -> NDArray[np.int32]:
    """The first open stop on each demand's list, for a mask over the stops that leaves no list without one."""
    offers = network.flat_lists
    usable = np.flatnonzero(opened[offers.stops])
    return offers.stops[usable[np.searchsorted(usable, offers.first[:-1])]]


def tours_of(routes: Routes, served: NDArray[np.int32], weight: float = 1.0) -> list[WeightedTour]:
    """As columns, where demand i is served at stop `served[i]`."""
    at_stop: dict[int, list[int]] = {}
    for demand, stop in enumerate(served.tolist()):
        at_stop.setdefault(stop, []).append(demand)
    return [WeightedTour(tuple(r), tuple(tuple(at_stop.get(stop, ())) for stop in r), weight) for r in routes]


def legs_of(routes: Routes) -> list[tuple[int, int]]:
    return [leg for route in routes if len(route) for leg in pairwise([DEPOT, *route, DEPOT])]


class CutTable:
    """Cuts as arrays. A run may hold thousands against each plan, and a loop over them would slow it down."""

    def __init__(self, network: Network, cuts: Sequence[Cut]) -> None:
        self.cuts, width = cuts, network.num_stops + 1
        plain = [(number, *term) for number, cut in enumerate(cuts) if LEGS not in cut.kinds for term in cut.sets]
        self.inside = np.zeros((len(plain), width), np.bool_)
        for row, (_, nodes, _) in zip(self.inside, plain, strict=True):
            row[nodes[: nodes.searchsorted(width)]] = True
        self.stops = np.concatenate([cut.stops for cut in cuts])
        self.share_demands = np.concatenate([cut.share_demands for cut in cuts])
        self.share_stops = np.concatenate([cut.share_stops for cut in cuts])
        # Of all terms: first those on sets, then on stops, then on shares.
        weights = [*(cut.weights for cut in cuts), *(cut.share_weights for cut in cuts)]
        self.weights = np.concatenate([[weight for *_, weight in plain], *weights])
        owners = np.repeat(np.tile(np.arange(len(cuts)), 2), list(map(len, weights)))
        self.owners = np.append(np.array([number for number, *_ in plain], np.int64), owners)
        self.with_legs = [number for number, cut in enumerate(cuts) if LEGS in cut.kinds]
        self.at_least = np.array([cut.at_least for cut in cuts])


class SomePlans:
    """At least one plan, as arrays that evaluate a cut on all at once."""

    def __init__(self, network: Network, plans: Iterable[Routes]) -> None:
        self._network, self._plans = network, list(plans)
        legs = [(number, *leg) for number, routes in enumerate(self._plans) for leg in legs_of(routes)]
        self._owners, self._tails, self._heads = np.array(legs).T
        self._first_leg = np.searchsorted(self._owners, np.arange(len(self._plans)))
        self._opened = np.zeros((len(self._plans), network.num_stops + 1), np.bool_)
        self._opened[self._owners, self._heads] = True
        self._served = np.array([served_at(network, opened) for opened in self._opened])
        self._tour_at = np.zeros(self._opened.shape, np.int32)  # with splits off, the one tour that visits a stop
        self._tour_at[self._owners, self._heads] = np.cumsum(self._tails == DEPOT)

    def __len__(self) -> int:
        return len(self._plans)

    def some(self, count: int, rng: random.Random) -> list[Routes]:
        """The first, which is the best where one is known, and others."""
        return [self._plans[0], *rng.choices(self._plans, k=count - 1)]

    def worst_for(self, cut: Cut | RankOneCut) -> tuple[Routes, float]:
        """The plan that comes closest to breaking the cut, or breaks it most, and its left-hand side."""
        if isinstance(cut, RankOneCut):
            return self._most_packed(cut)
        [sides] = self._sides(CutTable(self._network, [cut]))
        return self._plans[sides.argmin()], float(sides.min())

    def broken(self, table: CutTable) -> list[Cut]:
        """Of cuts that are scaled, those that some plan breaks."""
        return list(compress(table.cuts, self._sides(table).min(axis=1) < table.at_least - LP_FEASIBILITY))

    def _sides(self, table: CutTable) -> NDArray[np.float64]:
        """By cut and plan."""
        leaves = table.inside[:, self._tails] & ~table.inside[:, self._heads]
        outflows = np.add.reduceat(leaves, self._first_leg, axis=1, dtype=np.int32)
        shares = self._served[:, table.share_demands] == table.share_stops
        values = np.vstack([outflows, self._opened[:, table.stops].T, shares.T]) * table.weights[:, None]
        places = table.owners[:, None] * len(self) + np.arange(len(self))
        sides = np.bincount(places.ravel(), values.ravel(), len(table.cuts) * len(self)).astype(np.float64)
        sides = sides.reshape(-1, len(self))
        for number in table.with_legs:
            sides[number] += np.add.reduceat(table.cuts[number].coefficients(self._tails, self._heads), self._first_leg)
        return sides

    def _most_packed(self, cut: RankOneCut) -> tuple[Routes, float]:
        """A memory only lowers a tour's coefficient, so it is followed only where that could matter."""
        tours = np.take_along_axis(self._tour_at, self._served[:, list(cut.demands)], axis=1)
        packed = np.bincount(tours.ravel(), np.tile(cut.numerators, len(tours)), self._tour_at.max() + 1)
        sides = np.bincount(self._owners[self._tails == DEPOT], packed[1:] // cut.denominator)
        for at in np.flatnonzero(sides > cut.at_most) if cut.memory is not None else ():
            columns = tours_of(self._plans[at], self._served[at])
            sides[at] = sum(cut.coefficient(tour.stops, tour.collects) for tour in columns)
        return self._plans[sides.argmax()], float(sides.max())


def breaks(cut: Cut | RankOneCut, side: float) -> bool:
    """Whether a plan with this left-hand side is removed by the cut."""
    if isinstance(cut, RankOneCut):
        return side > cut.at_most
    return side < cut.at_least - LP_FEASIBILITY * cut.largest


@dataclass(frozen=True)
class Removal:
    """A plan that a cut removes. `side` is the cut's left-hand side on it."""

    network: Network
    splits: bool
    cut: Cut | RankOneCut
    routes: Routes
    side: float

    def __str__(self) -> str:
        lines = [f"cut: {self.cut}", f"plan, with left-hand side {self.side:.10g}:"]
        for number, shares in enumerate(quantities(self.network, self.routes) or [], 1):
            lines.append(f"  tour {number}: " + ", ".join(f"stop {j} (collects {q:g})" for j, q in shares.items()))
        lines.append(
            "A cut must keep every plan. If you meant a side constraint on which stops are open, "
            "state it in the instance's point_rules."
        )
        return "\n".join(lines)
