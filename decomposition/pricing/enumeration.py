"""Enumerating the tours within the gap (Baldacci, Christofides and Mingozzi 2008).

Paths grow one visit at a time. Of those with the same stops and the same end only the shortest is kept, and ties go to
the first in one fixed order. So every node of the tree keeps the same tour for a set of stops, and some best plan uses
only such tours.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.support.kernels import inline_kernel, lean_kernel
from ctpr.tolerance import ZERO
from decomposition.master.columns import Columns
from decomposition.pricing.graph import PricingGraph
from decomposition.pricing.labels import Labels, extend, is_feasible_extension, new_labels
from decomposition.pricing.prices import Prices
from decomposition.pricing.search import Effort
from decomposition.problem import Integers

_LABELS_A_TOUR, _AT_ONCE = 4, 20_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def enumerate_tours(prices: Prices, nodes: Integers, graph: PricingGraph, effort: Effort, most: int) -> Columns | None:
    """`graph` remembers every stop, and all its offers are forced. None if there are more than `most` tours."""
    labels = new_labels(graph, _LABELS_A_TOUR * most + 2)
    table = np.zeros(1 << (2 * len(labels.heads)).bit_length(), np.int32)
    done, count = 0, 1
    while done < count:
        level = count  # a path is extended only once all others of its length are known
        for first in range(done, level, _AT_ONCE):
            prices.clock.check()
            prices.clock.charge(work.PATH_ENUMERATED, (min(level, first + _AT_ONCE) - first) * len(nodes))
            if (count := _extend_all(graph, effort, labels, table, first, min(level, first + _AT_ONCE), count)) < 0:
                return None
        done = level
    heads = labels.heads[:count]
    ends = 1 + np.flatnonzero(heads["stop"][1:] == 0)
    return _as_columns(prices, nodes, heads, heads["parent"][ends]) if len(ends) <= most else None


def _as_columns(prices: Prices, nodes: Integers, heads: NDArray[Any], lasts: NDArray[np.int32]) -> Columns:
    first_stop = np.append(0, np.cumsum(heads["visits"][lasts])).astype(np.int32)
    stops, places = np.empty(first_stop[-1], np.int32), first_stop[1:] - 1
    while len(lasts):
        stops[places], lasts = nodes[heads["stop"][lasts]], heads["parent"][lasts]
        lasts, places = lasts[lasts > 0], places[lasts > 0] - 1
    visits = Columns.of([prices.forced_column([stop]) for stop in range(prices.problem.size)]).take(stops)
    return Columns(first_stop, stops, visits.first_offer[first_stop], visits.offers, visits.shares)


@lean_kernel
def _extend_all(
    graph: PricingGraph, effort: Effort, labels: Labels, table: NDArray, first: int, end: int, count: int
) -> int:
    """Gives the new number of labels, or -1 if they outgrow their room. A label back at the depot is a tour."""
    for at in range(first, end):
        label = labels.heads[at]
        if at > 0 and label.stop == 0:
            continue
        cell = min(max(0, int(np.ceil(label.load - ZERO))), effort.completion.shape[1] - 1)
        for place in range(effort.first[label.stop] - 1, effort.first[label.stop + 1]):
            head = effort.successors[place] if place >= effort.first[label.stop] else 0
            rest = effort.completion[head, cell] if head else 0.0
            if label.value + graph.legs[label.stop, head] + rest >= effort.threshold:
                continue
            if head and not is_feasible_extension(graph, labels, at, head):
                continue
            if count == len(labels.heads):
                return -1
            extend(graph, labels, at, head, count)
            count += _keep_shortest(graph, labels, table, count)
    return count


@inline_kernel
def _keep_shortest(graph: PricingGraph, labels: Labels, table: NDArray, new: int) -> bool:
    """True if `new` is the first with its stops and end. Otherwise the better of the two takes the earlier place."""
    key = np.uint64(labels.heads[new].stop)
    for word in range(graph.first_gain):
        key = (key ^ labels.memory[new, word] ^ (key >> np.uint64(29))) * _MIXER
    slot = np.int64(((key ^ (key >> np.uint64(32))) * _MIXER) >> np.uint64(33)) & (len(table) - 1)
    while table[slot] and not _are_alike(graph, labels, table[slot], new):
        slot = (slot + 1) & (len(table) - 1)
    old = table[slot]
    if not old:
        table[slot] = new
    elif _comes_first(labels, new, old):
        extend(graph, labels, labels.heads[new].parent, labels.heads[new].stop, old)
    return not old


@inline_kernel
def _are_alike(graph: PricingGraph, labels: Labels, one: int, other: int) -> bool:
    differing = np.uint64(labels.heads[one].stop != labels.heads[other].stop)
    for word in range(graph.first_gain):
        differing |= labels.memory[one, word] ^ labels.memory[other, word]
    return differing == 0


@inline_kernel
def _comes_first(labels: Labels, one: int, other: int) -> bool:
    """Paths with the same stops and end differ in the stop before it, since each parent is the only one of its kind."""
    first, second = labels.heads[one], labels.heads[other]
    if first.duration != second.duration:
        return first.duration < second.duration
    return labels.heads[first.parent].stop < labels.heads[second.parent].stop
