"""Labels, their extension, and the dominance rules.

A label is a path of stops from the depot. Its *resources* are the load of its forced offers, its visits and its
duration. It does not choose among optional offers. Filling a vehicle is a fractional knapsack, so by duality a tour's
reduced cost is the greatest, over prices r of capacity, of

    cost(r) - r x capacity,    cost(r) = legs - forced prizes + r x forced load - the sum of max(0, prize - r x load)

where the sum has the best optional offer of each demand met. A label holds cost(r) for each of `graph.rates`. Fewer
rates give a lower bound. The rate with the greatest value is the label's *critical* one. Every extension adds a
function that does not fall with r, so lower rates never matter again. Without optional offers the only rate is 0,
and this is the usual ng-route labelling (Baldacci, Mingozzi and Roberti 2011).

Where loading takes time, a long tour has less room than the capacity: what it can load in the time that driving and
stopping leave. That adds r x the room lost to cost(r), again a function that does not fall with r, so values stay
lower bounds. Joining two paths counts it. To lose no more room, a label must last no longer *without its loading*.

One label *dominates* another at the same stop if it does at least as well with every completion of the other.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.exact.solvers.interface import Floats
from ctpr.support.kernels import inline_kernel
from decomposition.pricing.graph import PricingGraph, Words
from decomposition.pricing.primitives import lowest_bit

# `value` is the cost at the critical rate, less the capacity's worth: no completion makes the path itself cheaper.
LABEL = np.dtype(
    [
        *((name, "f8") for name in ("load", "duration", "value")),
        *((name, "i4") for name in ("stop", "parent", "visits", "critical")),
    ],
    align=True,
)


class Labels(NamedTuple):
    """A row for each label. A remainder counts only while the memory has the bit of its cut."""

    heads: NDArray[Any]
    costs: Floats
    memory: Words
    remainders: NDArray[np.uint8]


def new_labels(graph: PricingGraph, most: int) -> Labels:
    """Label 0 is the empty path."""
    shapes = ((len(graph.rates), np.float64), (graph.added.shape[1], np.uint64), (len(graph.penalties), np.uint8))
    labels = Labels(np.empty(most, LABEL), *(np.empty((most, width), kind) for width, kind in shapes))
    labels.heads[0], labels.costs[0], labels.memory[0] = (0, 0, 0, 0, -1, 0, 0), 0, 0
    return labels


@inline_kernel
def is_feasible_extension(graph: PricingGraph, labels: Labels, at: int, stop: int) -> bool:
    """The resources suffice, with the way home, and the path remembers nothing that the visit would repeat."""
    label = labels.heads[at]
    if label.load + graph.loads[stop] > graph.capacity or 0 < graph.most_visits <= label.visits:
        return False
    if label.duration + graph.durations[label.stop, stop] + graph.durations[stop, 0] > graph.most_duration:
        return False
    repeated = np.uint64(0)
    for word in range(graph.first_gain):
        repeated |= labels.memory[at, word] & graph.added[stop, word]
    return repeated == 0


@inline_kernel
def extend(graph: PricingGraph, labels: Labels, parent: int, stop: int, new: int) -> None:
    before, label, costs = labels.heads[parent], labels.heads[new], labels.costs
    label.stop, label.parent, label.visits = stop, parent, before.visits + 1
    label.load, label.duration = before.load + graph.loads[stop], before.duration + graph.durations[before.stop, stop]
    step = graph.legs[before.stop, stop] + _carry_remainders(graph, labels, parent, stop, new)
    for rate in range(len(graph.rates)):
        costs[new, rate] = costs[parent, rate] + graph.entry[stop, rate] + step
    for word in range(graph.first_cut):
        labels.memory[new, word] = (labels.memory[parent, word] & graph.kept[stop, word]) | graph.added[stop, word]
    for word in range(graph.first_gain, graph.first_cut):
        _add_gains(graph, word, graph.added[stop, word] & ~labels.memory[parent, word], -1.0, costs, new)
    label.value, label.critical = -math.inf, before.critical
    for rate in range(before.critical, len(graph.rates)):
        value = costs[new, rate] - graph.rates[rate] * graph.capacity
        if value >= label.value:
            label.value, label.critical = value, rate


@inline_kernel
def _carry_remainders(graph: PricingGraph, labels: Labels, parent: int, stop: int, new: int) -> float:
    """The penalties of the rank-1 cuts whose remainder this visit completes (Pecin, Pessoa, Poggi and Uchoa 2017)."""
    penalty = 0.0
    for word in range(graph.first_cut, labels.memory.shape[1]):
        held, added = labels.memory[parent, word] & graph.kept[stop, word], graph.added[stop, word]
        bits, left = held | added, np.uint64(0)
        while bits:
            cut, bit = lowest_bit(word - graph.first_cut, bits), bits & ~(bits - np.uint64(1))
            total = graph.cut_gains[stop, cut] + (labels.remainders[parent, cut] if held & bit else 0)
            if total >= graph.denominators[cut]:
                total, penalty = total - graph.denominators[cut], penalty + graph.penalties[cut]
            labels.remainders[new, cut] = total
            left |= bit if total else np.uint64(0)
            bits ^= bit
        labels.memory[new, word] = left
    return penalty


@inline_kernel
def _add_gains(graph: PricingGraph, word: int, bits: Any, sign: float, costs: Floats, row: int) -> None:
    while bits:
        gain = lowest_bit(word - graph.first_gain, bits)
        for rate in range(len(graph.rates)):
            costs[row, rate] += sign * graph.gains[gain, rate]
        bits &= bits - np.uint64(1)


@inline_kernel
def dominates(graph: PricingGraph, labels: Labels, one: int, other: int, scratch: Floats) -> bool:
    if not _remembers_no_more(graph, labels, one, other) or not _uses_no_more_resources(graph, labels, one, other):
        return False
    lead = labels.heads[other].value - labels.heads[one].value + graph.tie
    handicap = _penalties_ahead(graph, labels, one, other, lead)
    if handicap + _gains_ahead(graph, labels, one, other, lead - handicap) > lead:
        return False  # at the critical rate of `one`, as far as that is quick to see
    return len(graph.rates) == 1 or _is_no_dearer_at_any_rate(graph, labels, one, other, handicap, scratch)


@inline_kernel
def _uses_no_more_resources(graph: PricingGraph, labels: Labels, one: int, other: int) -> bool:
    """Then every completion of `other` keeps `one` within the capacity and the limits, and leaves it as much room."""
    first, second = labels.heads[one], labels.heads[other]
    lighter = graph.loading * (second.load - first.load) if len(graph.rates) > 1 else 0.0
    has_time = first.duration + lighter <= second.duration or graph.most_duration == math.inf
    return first.load <= second.load and has_time and (first.visits <= second.visits or graph.most_visits == 0)


@inline_kernel
def _remembers_no_more(graph: PricingGraph, labels: Labels, one: int, other: int) -> bool:
    """Then `one` may go to every stop that `other` may go to."""
    for word in range(graph.first_gain):  # noqa: SIM110
        if labels.memory[one, word] & ~labels.memory[other, word]:
            return False
    return True


@inline_kernel
def _penalties_ahead(graph: PricingGraph, labels: Labels, one: int, other: int, enough: float) -> float:
    """With a larger remainder in a rank-1 cut, `one` may pay its penalty once more than `other`, but not twice."""
    total = 0.0
    for word in range(graph.first_cut, labels.memory.shape[1]):
        bits = labels.memory[one, word]
        while bits and total <= enough:
            cut, bit = lowest_bit(word - graph.first_cut, bits), bits & ~(bits - np.uint64(1))
            if not labels.memory[other, word] & bit or labels.remainders[one, cut] > labels.remainders[other, cut]:
                total += graph.penalties[cut]
            bits ^= bit
    return total


@inline_kernel
def _gains_ahead(graph: PricingGraph, labels: Labels, one: int, other: int, enough: float) -> float:
    """A gain that only `one` remembers, `other` may still earn. This is their worth at the critical rate of `one`.

    It is 0 if that rate lies above the other's, since the values of the two then do not compare.
    """
    total, rate = 0.0, labels.heads[one].critical
    for word in range(graph.first_gain, graph.first_cut):
        bits = labels.memory[one, word] & ~labels.memory[other, word] & graph.gainful[rate, word - graph.first_gain]
        while bits and total <= enough:
            total += graph.gains[lowest_bit(word - graph.first_gain, bits), rate]
            bits &= bits - np.uint64(1)
    return total


@inline_kernel
def _is_no_dearer_at_any_rate(
    graph: PricingGraph, labels: Labels, one: int, other: int, handicap: float, scratch: Floats
) -> bool:
    """A completion decides which rate becomes critical, so `one` must lead at each from its own critical rate on.

    Below its own critical rate, `other` is charged its value: no completion gives it less than that there.
    """
    first, rival = labels.heads[one].critical, labels.heads[other]
    for rate in range(len(graph.rates)):
        allowed = (
            labels.costs[other, rate] if rate >= rival.critical else rival.value + graph.rates[rate] * graph.capacity
        )
        scratch[0, rate] = allowed + graph.tie - handicap - labels.costs[one, rate]
        if rate >= first and scratch[0, rate] < 0:
            return False
    for word in range(graph.first_gain, graph.first_cut):
        bits = labels.memory[one, word] & ~labels.memory[other, word] & graph.gainful[first, word - graph.first_gain]
        _add_gains(graph, word, bits, -1.0, scratch, 0)
    for rate in range(first, len(graph.rates)):  # noqa: SIM110
        if scratch[0, rate] < 0:
            return False
    return True


@inline_kernel
def joined_cost(
    graph: PricingGraph, ahead: Labels, one: int, behind: Labels, other: int, enough: float, scratch: Floats
) -> float:
    """The reduced cost of a forward and a backward path as one tour, without the leg between them; or infinity."""
    first, second = ahead.heads[one], behind.heads[other]
    duration = (
        first.duration
        + graph.durations[first.stop, second.stop]
        - graph.durations[second.stop, second.stop]
        + second.duration
    )
    if (
        first.load + second.load > graph.capacity
        or 0 < graph.most_visits < first.visits + second.visits
        or duration > graph.most_duration
    ):
        return math.inf
    for word in range(graph.first_gain):
        if ahead.memory[one, word] & behind.memory[other, word]:
            return math.inf
    penalty = 0.0
    for word in range(graph.first_cut, ahead.memory.shape[1]):
        bits = ahead.memory[one, word] & behind.memory[other, word]
        while bits:
            cut = lowest_bit(word - graph.first_cut, bits)
            penalty += graph.penalties[cut] * (
                np.int64(ahead.remainders[one, cut]) + behind.remainders[other, cut] >= graph.denominators[cut]
            )
            bits &= bits - np.uint64(1)
    capacity = graph.capacity
    if graph.loading > 0:
        capacity = min(capacity, first.load + second.load + (graph.most_duration - duration) / graph.loading)
    for rate in range(len(graph.rates)):
        scratch[0, rate] = ahead.costs[one, rate] + behind.costs[other, rate] + penalty - graph.rates[rate] * capacity
        if scratch[0, rate] >= enough:
            return math.inf
    for word in range(graph.first_gain, graph.first_cut):  # both paths earned these
        _add_gains(graph, word, ahead.memory[one, word] & behind.memory[other, word], 1.0, scratch, 0)
    cost = -math.inf
    for rate in range(len(graph.rates)):
        cost = max(cost, scratch[0, rate])
    return cost
