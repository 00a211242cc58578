"""The offers that no plan uses, since their stop would overflow. `reductions.overfull_offers` has the proof."""

import numpy as np
from numpy.typing import NDArray

from ctpr.network import Network
from ctpr.problem.lists import Flags, Lists, Nodes
from ctpr.support.kernels import kernel
from ctpr.tolerance import ROUNDING


def without_overfull_offers(lists: Lists, network: Network) -> Lists:
    """`lists` are shortened already. Each plan with these serves each demand at the first open stop of what is left."""
    limits = network.points.load_limits * (1 + ROUNDING)
    while not lists.has_empty:
        fits = _fitting(lists.first, lists.stops, lists.demands, *lists.by_stop, network.amounts, limits)
        if fits.all():
            break
        lists = lists.keeping(fits).shortened(np.zeros(lists.size, np.bool_))
    return lists


@kernel
def _fitting(
    first: Nodes, stops: Nodes, demands: Nodes, first_entry: Nodes, by_stop: Nodes, amounts: NDArray, limits: NDArray
) -> Flags:
    fits, is_passed = np.ones(len(stops), np.bool_), np.zeros(len(limits), np.bool_)
    for demand in range(len(amounts)):
        for entry in range(first[demand], first[demand + 1]):
            stop, load = stops[entry], 0.0
            for other in by_stop[first_entry[stop] : first_entry[stop + 1] if limits[stop] < np.inf else 0]:
                at = other - 1
                while at >= first[demands[other]] and is_passed[stops[at]]:
                    at -= 1
                if at < first[demands[other]]:
                    load += amounts[demands[other]]
            fits[entry], is_passed[stop] = load <= limits[stop], True
        for entry in range(first[demand], first[demand + 1]):
            is_passed[stops[entry]] = False
    return fits
