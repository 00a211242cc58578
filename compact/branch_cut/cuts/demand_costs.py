"""Cuts that make the compact model pay the demands' costs, without a variable for each demand at each stop.

A demand pays its first cost, and each rise along its list unless a stop of the prefix P before that rise is open. For
any node set S, `reach` = out(S) + s(P \\ S) is at least 1 if a stop of P is open. So what the demand pays is at least

    its first cost + the sum over some rises of the rise x (1 - reach)

With empty sets this is the Benders cut of facility location (Fischetti, Ljubić and Sinnl 2017). With the best sets it
is as strong as the connectivity cuts on shares for ring-stars (Labbé, Laporte, Rodríguez Martín and Salazar González
2004), since the shares that a flow can reach form a polymatroid, which the greedy order fills best.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from compact.branch_cut.cuts.point import CompactPoint
from ctpr import work
from ctpr.cuts.families.covering import CREEP
from ctpr.cuts.kinds import COMPACT_LP, marked
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Floats, Indices, are_whole
from ctpr.tolerance import LP_FEASIBILITY, MIN_VIOLATION, NOISE, SLIGHT

_WORTH_A_SET = 0.02  # by which a set must lower the reach


@marked(COMPACT_LP)
def separate(point: CompactPoint) -> Iterator[Inequality]:
    """Exact at whole points."""
    model, lists = point.model, point.network.flat_lists
    if not len(model.paid):
        return
    costs, paid = model.charges_of(lists), point.lp.values[0, model.paid]
    used = np.flatnonzero(point.opened[lists.stops] > NOISE)
    first_used = np.searchsorted(used, lists.first)
    sets, is_whole = _Sets(point), are_whole(point.opened)
    for demand in np.flatnonzero(costs[lists.first[1:] - 1] > paid + LP_FEASIBILITY).tolist():
        own = slice(lists.first[demand], lists.first[demand + 1])
        places = used[first_used[demand] : first_used[demand + 1]] - own.start
        owed, parts = _owed(lists.stops[own], costs[own], places.tolist(), sets)
        if (lack := owed - paid[demand]) > (LP_FEASIBILITY if is_whole else SLIGHT):
            # A whole point passes for a plan at the LP's price, so the least lack must count as a violation.
            yield _row(model.paid[demand], lists.stops[own], costs[own], parts, max(1.0, 2 * MIN_VIOLATION / lack))


_Part = tuple[int, int, Indices | None]  # the rises after the first place up to the second, and their set


def _owed(stops: Indices, costs: Floats, places: list[int], sets: "_Sets") -> tuple[float, list[_Part]]:
    """The reach changes only at the `places` of the list where the point opens a stop."""
    ends = [*places, len(stops) - 1]
    owed, parts = costs[ends[0]], list[_Part]([(0, ends[0], None)])
    for count, start in enumerate(places, 1):
        if (rise := costs[ends[count]] - costs[start]) > 0:
            reach, inside = sets.least_reach(stops[: start + 1], stops[places[:count]])
            if reach > 1 - NOISE:
                break
            owed += rise * (1 - reach)
            parts.append((start, ends[count], inside))
    return float(owed), parts


def _row(paid: int, stops: Indices, costs: Floats, parts: list[_Part], factor: float) -> Inequality:
    last = parts[-1][1]
    weights, on_sets, constant = np.zeros(last), defaultdict[bytes, float](float), costs[0]
    for start, end, inside in parts:
        saved = costs[end] - np.maximum(costs[:end], costs[start])
        constant += costs[end] - costs[start]
        if inside is not None:
            saved[np.isin(stops[:end], inside, kind="table")] = 0
            on_sets[inside.tobytes()] += costs[end] - costs[start]
        weights[:end] += saved
    # Raising a coefficient keeps the cut valid, and keeps solvers from taking it for 0.
    terms = [
        Inequality.out(np.frombuffer(nodes, np.int32), max(NOISE, factor * rise)) for nodes, rise in on_sets.items()
    ]
    on_stops = Inequality.of(stops[:last][weights > 0], np.maximum(NOISE, factor * weights[weights > 0]))
    return Inequality.of([paid], factor).plus(on_stops, *terms).at_least(factor * constant)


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
