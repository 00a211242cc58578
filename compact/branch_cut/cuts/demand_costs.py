"""Cuts that make the compact model pay the demands' costs, without a variable for each demand at each stop.

A demand pays its first cost, and each rise along its list unless a stop of the prefix P before that rise is open. For
any node set S, `reach` = out(S) + s(P \\ S) is at least 1 if a stop of P is open. So what the demand pays is at least

    its first cost + the sum over some rises of the rise x (1 - reach)

With empty sets this is the Benders cut of facility location (Fischetti, Ljubić and Sinnl 2017). With the best sets it
is as strong as the connectivity cuts on shares for ring-stars (Labbé, Laporte, Rodríguez Martín and Salazar González
2004), since the shares that a flow can reach form a polymatroid, which the greedy order fills best. Each cut here
takes the rises within one of the demand's `Bands`.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from compact.branch_cut.cuts.point import CompactPoint
from ctpr import work
from ctpr.cuts.families.covering import CREEP
from ctpr.cuts.kinds import COMPACT_LP, marked
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Floats, Indices, are_whole
from ctpr.tolerance import LP_FEASIBILITY, MIN_VIOLATION, NOISE, SLIGHT

_BANDS_A_DEMAND = 2  # with a cut, in one round; the later ones often hold once these do
_WORTH_A_SET = 0.02  # by which a set must lower the reach


class _Stretch(NamedTuple):
    """From one open stop of a list to the next, where the cost rises from `low` to `high`, the reach stays the same."""

    low: float
    high: float
    reach: float
    inside: Indices | None


@marked(COMPACT_LP)
def separate(point: CompactPoint) -> Iterator[Inequality]:
    """Exact at whole points."""
    model, lists = point.model, point.network.flat_lists
    if not (bands := model.bands):
        return
    costs, paid = bands.costs_of(lists), point.lp.values[0, model.paid].tolist()
    used = np.flatnonzero(point.opened[lists.stops] > NOISE)
    first_used, low, high = np.searchsorted(used, lists.first), bands.low.tolist(), bands.high.tolist()
    sets, least_lack = _Sets(point), LP_FEASIBILITY if are_whole(point.opened) else SLIGHT
    for demand in np.flatnonzero(point.opened[lists.stops[lists.first[:-1]]] < 1 - NOISE).tolist():
        own = slice(lists.first[demand], lists.first[demand + 1])
        places = used[first_used[demand] : first_used[demand + 1]] - own.start
        coming, stretches, found = _stretches(lists.stops[own], costs[own], places.tolist(), sets), list[_Stretch](), 0
        for band in range(bands.first[demand], bands.first[demand + 1]):
            while (not stretches or stretches[-1].high < high[band]) and (following := next(coming, None)):
                stretches.append(following)
            if found == _BANDS_A_DEMAND or stretches[-1].high <= low[band]:
                break
            within = [
                one._replace(low=max(one.low, low[band]), high=min(one.high, high[band]))
                for one in stretches
                if one.high > low[band] and one.low < high[band]
            ]
            lack = sum((one.high - one.low) * (1 - one.reach) for one in within) / bands.scales[band] - paid[band]
            if lack > least_lack:
                # A whole point passes for a plan at the LP's price, so the least lack must count as a violation.
                weight = max(1.0, 2 * MIN_VIOLATION / lack)
                variable = Inequality.of([model.paid[band]], weight)
                yield _row(variable, lists.stops[own], costs[own], within, weight / bands.scales[band])
                found += 1


def _stretches(stops: Indices, costs: Floats, places: list[int], sets: "_Sets") -> Iterator[_Stretch]:
    """Until the reach is 1. The point opens the stops at these `places` of the list."""
    levels = [*costs[places].tolist(), float(costs[-1])]
    yield _Stretch(0.0, levels[0], 0.0, None)
    for count, place in enumerate(places, 1):
        if levels[count] > levels[count - 1]:
            reach, inside = sets.least_reach(stops[: place + 1], stops[places[:count]])
            if reach > 1 - NOISE:
                return
            yield _Stretch(levels[count - 1], levels[count], reach, inside)


def _row(paid: Inequality, stops: Indices, costs: Floats, stretches: list[_Stretch], factor: float) -> Inequality:
    end = np.searchsorted(costs, stretches[-1].high)
    stops, costs, weights, on_sets = stops[:end], costs[:end], np.zeros(end), defaultdict[bytes, float](float)
    for low, high, _, inside in stretches:
        saved = np.maximum(high - np.maximum(costs, low), 0)
        if inside is not None:
            saved *= inside[np.searchsorted(inside[:-1], stops)] != stops
            on_sets[inside.tobytes()] += high - low
        weights += saved
    # Raising a coefficient keeps the cut valid, and keeps solvers from taking it for 0.
    sets = (Inequality.out(np.frombuffer(key, np.int32), max(NOISE, factor * rise)) for key, rise in on_sets.items())
    on_stops = Inequality.of(stops[weights > 0], np.maximum(NOISE, factor * weights[weights > 0]))
    return paid.plus(on_stops, *sets).at_least(factor * (high - stretches[0].low))


class _Sets:
    """Minimum cuts, of which neighbouring demands ask for the same."""

    def __init__(self, point: CompactPoint) -> None:
        self._point, self._known = point, dict[bytes, tuple[float, Indices | None]]()
        self._cuts = MinCuts(point.network.num_nodes, point.tails, point.heads, point.flow, CREEP * (not point.on_legs))

    def least_reach(self, prefix: Indices, used: Indices) -> tuple[float, Indices | None]:
        """`used` are the stops of `prefix` that the point opens. None is the empty set."""
        point = self._point
        if (key := np.sort(used).tobytes()) not in self._known:
            self._known[key] = self._search(prefix, used)
        reach, inside = self._known[key]
        if inside is not None and point.on_legs:  # a closed stop has no flow then, and is harder to evade inside
            inside = np.union1d(inside, prefix[point.opened[prefix] <= NOISE])
        return reach, inside

    def _search(self, prefix: Indices, used: Indices) -> tuple[float, Indices | None]:
        point = self._point
        plain = float(point.opened[used].sum())
        point.clock.charge(work.CUT_BUILT, 0.3)
        supply = point.opened[prefix] + 4 * CREEP * (not point.on_legs)
        if (inside := self._cuts.find(prefix, supply, min(plain, 1) - _WORTH_A_SET)) is None:
            return plain, None
        inside.sort()
        return point.out(inside) + float(point.opened[used[~np.isin(used, inside, kind="table")]].sum()), inside
