"""Dominance before the queue: most extensions of a label lose to one that already waits there.

Where loads order the labels and all offers are forced, each stop keeps a few of the extensions that were queued for
it, its *rivals*. Each of them becomes a label, or is dominated by one. So an extension that a rival dominates need not
be queued. The test reads the two parents, and is a little stricter than that of `labels.py`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctpr.support.kernels import inline_kernel
from decomposition.pricing.graph import PricingGraph
from decomposition.pricing.labels import Labels
from decomposition.pricing.primitives import lowest_bit

# `value` is the parent's, with the leg, and with the penalty of each rank-1 remainder that it brings to the stop.
# `word` is the first of what it brings of its memory.
RIVAL = np.dtype([("value", "f8"), ("duration", "f8"), ("word", "u8"), ("parent", "i8")], align=True)
_RIVALS = 4  # the first is the cheapest that brings no memory, and so can dominate any


def new_rivals(size: int) -> NDArray[Any]:
    rivals = np.zeros((size, _RIVALS), RIVAL)
    rivals["value"] = math.inf
    return rivals


@inline_kernel
def loses_to_a_rival(
    graph: PricingGraph, labels: Labels, rivals: NDArray[Any], at: int, head: int, hasty: bool
) -> bool:
    """If not, the extension must be queued, since it may have become a rival. A `hasty` test ignores the memory."""
    label = labels.heads[at]
    value, absent = label.value + graph.legs[label.stop, head], ~labels.memory[at, 0]
    duration = label.duration + graph.durations[label.stop, head] if graph.most_duration < math.inf else 0.0
    for slot in range(1 if hasty else _RIVALS):
        rival = rivals[head, slot]
        is_ahead = (rival.value <= value) & (rival.word & absent == 0)
        if is_ahead and (hasty or (rival.duration <= duration and _is_no_worse(graph, labels, rival.parent, at, head))):
            return True
    brought = np.uint64(0)
    for word in range(0 if hasty else graph.first_gain):
        brought |= labels.memory[at, word] & graph.kept[head, word]
    dearest = 1 if brought else 0
    for slot in range(2, _RIVALS if brought else 0):
        dearest = slot if rivals[head, slot].value > rivals[head, dearest].value else dearest
    rival = rivals[head, dearest]
    worst = value if hasty or value >= rival.value else value + _at_stake(graph, labels, at, head)
    if worst < rival.value:
        rival.value, rival.duration, rival.parent = worst, duration, at
        rival.word = labels.memory[at, 0] & graph.kept[head, 0] if brought else np.uint64(0)
    return False


@inline_kernel
def _is_no_worse(graph: PricingGraph, labels: Labels, one: int, other: int, head: int) -> bool:
    """In load, in visits, and in what it still remembers at `head`."""
    first, second, more = labels.heads[one], labels.heads[other], np.uint64(0)
    for word in range(1, graph.first_gain):
        more |= labels.memory[one, word] & graph.kept[head, word] & ~labels.memory[other, word]
    return more == 0 and first.load <= second.load and (first.visits <= second.visits or graph.most_visits == 0)


@inline_kernel
def _at_stake(graph: PricingGraph, labels: Labels, at: int, head: int) -> float:
    """A remainder makes a path pay its cut's penalty at most once more than a path without it."""
    total = 0.0
    for word in range(graph.first_cut, labels.memory.shape[1]):
        bits = labels.memory[at, word] & graph.kept[head, word]
        while bits:
            total += graph.penalties[lowest_bit(word - graph.first_cut, bits)]
            bits &= bits - np.uint64(1)
    return total
