"""Simple causes for which the limits on points leave no plan."""

import math
from collections.abc import Iterator

import numpy as np

from ctpr.clock import Clock, Stopped
from ctpr.network import Network
from ctpr.problem.lists import Flags, Lists
from ctpr.tolerance import ROUNDING, SLIGHT

_COVERING_WORK, _COVERING_SHARE = 3.0, 0.1  # in all, and of the limit


def beyond_the_points(network: Network, clock: Clock) -> Iterator[str]:
    """Every list has a stop."""
    points, lists, demands = network.points, network.flat_lists, network.instance.demands
    if not points.restricts:
        return
    is_banned = np.zeros(lists.size, np.bool_)
    for name, stops, at_least, at_most in points.quotas:
        is_banned[stops] |= at_most == 0
        if at_least > len(stops):
            yield f"{name} needs {at_least} open stops, but a tour can make only {len(stops)} of its nodes"
        if at_least > (network.instance.max_points or at_least):
            yield f"{name} needs {at_least} open stops, and max_points is {network.instance.max_points}"
    fits = network.amounts[lists.demands] <= points.load_limits[lists.stops]
    for demand in _without(lists, fits)[:1]:
        largest = max(network.instance.point(network.ids[stop])[1] for stop in network.lists[demand])
        yield (
            f"no point can hold the demand at node {demands[demand].node!r}: its amount is "
            f"{demands[demand].amount:.12g}, and the largest capacity on its list is {largest:.12g}"
        )
    usable = fits & ~is_banned[lists.stops]
    for demand in _without(lists, usable)[:1]:
        yield f"point_rules close every point that could serve the demand at node {demands[demand].node!r}"
    yield from _overfull_stops(network, lists.keeping(usable))
    if (most := network.instance.max_points) is not None:
        yield from _too_few_points(network, lists.keeping(usable), most, clock)


def _without(lists: Lists, entries: Flags) -> list[int]:
    return np.flatnonzero(np.bincount(lists.demands[entries], minlength=len(lists)) == 0).tolist()


def _overfull_stops(network: Network, lists: Lists) -> Iterator[str]:
    """A stop that is some demand's only choice is open, and so gets all who have it first."""
    firsts = lists.stops[lists.first[:-1]]
    loads = np.bincount(firsts, network.amounts, lists.size)
    for stop in np.unique(firsts[np.diff(lists.first) == 1]).tolist():
        if loads[stop] > network.points.load_limits[stop] * (1 + ROUNDING):
            node = network.ids[stop]
            yield (
                f"node {node!r} must be open, and is the first choice for {loads[stop]:.12g}, "
                f"above its capacity of {network.instance.point(node)[1]:.12g}"
            )


def _too_few_points(network: Network, lists: Lists, most: int, clock: Clock) -> Iterator[str]:
    if _greedy_cover(lists) > most:
        fewest, is_exact = fewest_covering(lists, clock.share(min(_COVERING_WORK, _COVERING_SHARE * clock.budget)))
        if fewest > most:
            yield f"max_points is {most}, but it takes {'at least ' * (not is_exact)}{fewest} points to cover everyone"
    total, room = network.total_amount, np.sort(network.points.load_limits[1:])[::-1][:most].sum()
    if total > room * (1 + ROUNDING):
        yield f"max_points is {most}, and so many points hold {room:.8g}, but the demands total {total:.8g}"


def _greedy_cover(lists: Lists) -> int:
    (first_entry, entries), count = lists.by_stop, 0
    gains, is_covered = np.diff(first_entry), np.zeros(len(lists), np.bool_)
    while gains[stop := int(gains.argmax())]:
        listing = lists.demands[entries[first_entry[stop] : first_entry[stop + 1]]]
        for demand in listing[~is_covered[listing]].tolist():
            gains[lists.listed(demand)] -= 1
        is_covered[listing], count = True, count + 1
    return count


def fewest_covering(lists: Lists, clock: Clock) -> tuple[int, bool]:
    """A lower bound on the stops that meet all lists, and whether it is their least number."""
    from ctpr import mip  # it is slow to import

    model = mip.Model()
    opened = model.add_binaries("s", lists.size, cost=1)
    model.add_terms(model.add_rows("cover", len(lists), lower=1)[lists.demands], opened[lists.stops])
    try:
        solution = mip.solve(model, clock, floor=1)
    except Stopped:
        return 1, False
    return math.ceil((solution.bound or 0) - SLIGHT), solution.status == "optimal"
