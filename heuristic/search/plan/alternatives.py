"""A dynamic program that picks the best alternative of each stop along a fixed order.

A stretch that is driven the other way round needs it: its stops are then on the wrong side of the street.
"""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.stops import replace_stop
from heuristic.search.plan.tours import is_split
from heuristic.search.state.arrays import NONE, OPTIONS, State
from heuristic.search.state.distances import distance, distance_back


@inline_kernel
def to_any_option(s: State, start: int, stop: int) -> float:
    least = distance(s, start, stop)
    for at in range(stop * OPTIONS + 1, (stop + 1) * OPTIONS):
        if s.alternatives[at] == NONE:
            break
        least = min(least, distance(s, start, s.alternatives[at]))
    return least


@inline_kernel
def from_any_option(s: State, stop: int, end: int) -> float:
    least = distance_back(s, end, stop)
    for at in range(stop * OPTIONS + 1, (stop + 1) * OPTIONS):
        if s.alternatives[at] == NONE:
            break
        least = min(least, distance_back(s, end, s.alternatives[at]))
    return least


@inner_kernel
def _extend(s: State, layer: int, stop: int, is_fixed: bool) -> None:
    """Fill one layer of `choices`: the shortest way to each option of `stop`."""
    s.counts.detours += OPTIONS
    for option in range(OPTIONS):
        choice, other = s.choices[layer * OPTIONS + option], s.alternatives[stop * OPTIONS + option]
        choice.stop, choice.cost = other, math.inf
        if option == 0 or not (is_fixed or other == NONE or s.stops[other].is_open):
            for before in range((layer - 1) * OPTIONS, layer * OPTIONS):
                if s.choices[before].cost < choice.cost:
                    cost = s.choices[before].cost + distance(s, s.choices[before].stop, other)
                    if cost < choice.cost:
                        choice.cost, choice.before = cost, before


@inner_kernel
def choose_alternatives(s: State, start: int, end: int, needed: float) -> bool:
    """Give the visits between `start` and `end` their best alternatives, if that saves more than `needed`."""
    for option in range(OPTIONS):
        s.choices[option].stop, s.choices[option].cost = s.visits[start].stop, math.inf if option else 0.0
    layer, visit, length = 0, start, 0.0
    while layer == 0 or visit != end:
        layer, length, visit = layer + 1, length + s.visits[visit].leg, s.visits[visit].next
        _extend(s, layer, s.visits[visit].stop, visit == end or is_split(s, s.visits[visit].stop))
    if length - s.choices[layer * OPTIONS].cost <= needed:
        return False
    at = s.choices[layer * OPTIONS].before
    while at >= OPTIONS:
        visit, choice = s.visits[visit].prev, s.choices[at]
        if not s.stops[choice.stop].is_open:
            visit = replace_stop(s, visit, choice.stop)
        at = choice.before
    return True


@inner_kernel
def choose_mirrors(s: State, length: int) -> None:
    """Give each place of the tour in `rows` the alternative that would be best if the whole tour were reversed."""
    for option in range(OPTIONS):
        s.choices[option].stop, s.choices[option].cost = 0, math.inf if option else 0.0
    for layer in range(1, length + 1):
        stop = s.rows[length - layer].stop
        _extend(s, layer, stop, stop == 0 or is_split(s, stop))
    at = length * OPTIONS
    for place in range(1, length):
        at = s.choices[at].before
        s.rows[place].mirror = s.choices[at].stop
