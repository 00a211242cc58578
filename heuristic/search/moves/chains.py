"""Variable-depth search on one long tour, in the manner of Lin and Kernighan.

A chain cuts one leg, which leaves a path, and then keeps moving the path's loose end while the legs that it cut
outweigh those that it added. A step either swaps two stretches, or reverses one. Streets are directed, so each stop
has a mirror, at which it is served when driven the other way round.

`rows` holds four paths of `length` places: the tour, the path at work, a spare, and the best path of this chain.
A place has the leg to the next one, that leg driven back between the mirrors, and the chain that added the leg.
"""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.state.arrays import NEAR, NONE, State
from heuristic.search.state.distances import distance
from heuristic.search.state.random_numbers import below, uniform


@inline_kernel
def leg_between(s: State, start: int, end: int) -> float:
    """Every tour pays the least way to the depot and from it, so that must not count as a gain."""
    return distance(s, start, end) - (s.run.to_depot if end == 0 else s.run.from_depot if start == 0 else 0.0)


@inline_kernel
def join(s: State, at: int, following: int) -> None:
    place, after = s.rows[at], s.rows[following]
    place.leg, place.leg_back = leg_between(s, place.stop, after.stop), leg_between(s, after.mirror, place.mirror)


@inner_kernel
def _copy(s: State, target: int, source: int, count: int) -> None:
    s.counts.walked += count
    for at in range(count):
        s.rows[target + at] = s.rows[source + at]


@inner_kernel
def _index(s: State, first: int, end: int) -> None:
    """From the end of the path back to `first`: where each visit is, and what reversing from there on would add."""
    skew = 0.0
    for at in range(end - 1, first - 1, -1):
        place = s.rows[at]
        if at < end - 1:
            skew += place.leg_back - place.leg
        place.skew, s.places[place.visit].position = skew, at
    # Earlier places keep a skew that lacks the change; they all lack the same amount.
    if first > end // 2:
        place = s.rows[first - 1]
        lacking = skew + place.leg_back - place.leg - place.skew
        for at in range(end // 2, first if lacking else 0):
            s.rows[at].skew += lacking


@inner_kernel
def _take_step(s: State, length: int, cut: int, middle: int, chain: int) -> None:
    """Reverse the path from `cut` on if `middle` is NONE, and else move the part from `middle` on to `cut`."""
    end = 2 * length
    _copy(s, end, cut, end - cut)
    if middle == NONE:
        for at in range(cut, end):
            source = 2 * end - 1 - at
            place, old, before = s.rows[at], s.rows[source], s.rows[source - 1]
            place.visit, place.stop, place.mirror = old.visit, old.mirror, old.stop
            place.leg, place.leg_back, place.added = before.leg_back, before.leg, before.added
    else:
        _copy(s, cut, end + middle - cut, end - middle)
        _copy(s, cut + end - middle, end, middle - cut)
        join(s, cut + end - middle - 1, cut + end - middle)
        s.rows[cut + end - middle - 1].added = chain
    join(s, cut - 1, cut)
    s.rows[cut - 1].added = chain
    _index(s, cut, end)


@inner_kernel
def _best_step(s: State, length: int, gain: float, slack: float, chain: int) -> tuple[int, int, float]:
    """The step that leaves the most gain, or one after which closing the path would pay. Added legs stay."""
    last, home = 2 * length - 1, s.rows[length].stop
    head = s.rows[last]
    best_cut, best_middle, best_gain, best_score = NONE, NONE, 0.0, -math.inf
    for one in range(head.visit * NEAR, (head.visit + 1) * NEAR):
        at = s.places[s.near[one]].position
        if at >= last - 1:
            continue
        place = s.rows[at]
        if place.added != chain:
            left = gain - leg_between(s, place.stop, head.mirror) - s.rows[at + 1].skew
            if left + slack > 0:
                left += place.leg
                closed = left - leg_between(s, s.rows[at + 1].mirror, home)
                score = 1e30 * closed if closed > s.run.least_gain else left + s.run.blur * uniform(s)
                if score > best_score:
                    best_cut, best_middle, best_gain, best_score = at + 1, NONE, left, score
        before = s.rows[at - 1]
        half = gain - leg_between(s, head.stop, place.stop)
        if at == length or before.added == chain or half + slack <= 0:
            continue
        for other in range(before.visit * NEAR, (before.visit + 1) * NEAR):
            middle = s.places[s.near[other]].position
            if middle > at and s.rows[middle - 1].added != chain:
                left = half + before.leg - leg_between(s, before.stop, s.rows[middle].stop)
                if left + slack > 0:
                    left += s.rows[middle - 1].leg
                    closed = left - leg_between(s, s.rows[middle - 1].stop, home)
                    score = 1e30 * closed if closed > s.run.least_gain else left + s.run.blur * uniform(s)
                    if score > best_score:
                        best_cut, best_middle, best_gain, best_score = at, middle, left, score
    return best_cut, best_middle, best_gain


@inner_kernel
def run_chain(s: State, length: int, allowed: float) -> tuple[float, int]:
    """Replace the tour by the best one along a chain, if that adds less than `allowed`.

    Returns the change in cost, and the number of steps.
    """
    s.run.mark += 1
    chain, broken = s.run.mark, below(s, length)
    rival = below(s, length)
    if s.rows[rival].leg > s.rows[broken].leg:
        broken = rival
    _copy(s, length, broken + 1, length - broken - 1)
    _copy(s, 2 * length - broken - 1, 0, broken + 1)
    _index(s, length, 2 * length)
    gain, best, steps = s.rows[broken].leg, -allowed, 0
    while steps < s.chains.depth and best <= s.run.least_gain:
        cut, middle, gain = _best_step(s, length, gain, allowed, chain)
        if cut == NONE:
            break
        steps += 1
        _take_step(s, length, cut, middle, chain)
        join(s, 2 * length - 1, length)
        if gain - s.rows[2 * length - 1].leg > best:
            best = gain - s.rows[2 * length - 1].leg + 0.5 * s.run.least_gain
            _copy(s, 3 * length, length, length)
    if best == -allowed:
        return 0.0, steps
    _copy(s, 0, 3 * length, length)
    return -best, steps
