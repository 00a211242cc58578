"""The search for three sets whose loads need a tour each, within a frame that too few tours leave."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.separation.capacity_search import ServedDemands, new_sweep, run_sweep
from ctpr.cuts.separation.min_cuts import Edges, edges_of
from ctpr.cuts.separation.shrunk_support import ShrunkSupport
from ctpr.network import DEPOT
from ctpr.support.kernels import inner_kernel, kernel
from ctpr.tolerance import NOISE, ROUNDING, ZERO

BY_LOAD, BOTH_FIRST, BOTH_LAST = range(3)  # why the second and third item need a tour each

_SWEEPS, _MOST_ITEMS, _MOST_FRAMES, _CUTS_A_FRAME = 40, 1500, 8, 5
_VIOLATED = 0.1


class Triple(NamedTuple):
    """Sets of groups, as masks. The tours of an item are counted `by_visits`, or else by out(S)."""

    frame: NDArray[np.bool_]
    items: NDArray[np.bool_]
    by_visits: NDArray[np.bool_]
    conflict: int


class _Sets(NamedTuple):
    """Sets of groups, as bits. `excess` is tours - 1 for an item, and out(T) - 2 for a frame."""

    bits: NDArray[np.uint64]
    load: NDArray[np.float64]
    excess: NDArray[np.float64]
    by_visits: NDArray[np.bool_]


def violated_triples(
    support: ShrunkSupport, service: ServedDemands, visits: NDArray, further: float, seed: int
) -> Iterator[Triple]:
    """`visits` is s by group."""
    items, frames = _sweep_for_sets(edges_of(support.size, *support.arcs), service, visits, further, seed)
    if not len(frames.load) or len(items.load) < 3:
        return
    members, (tails, heads, flow) = _members(items, support.size), support.arcs
    for conflict, depot_end, other_end in (
        (BY_LOAD, None, None),
        (BOTH_FIRST, tails, heads),
        (BOTH_LAST, heads, tails),
    ):
        excess = items.excess
        if other_end is not None:
            direct = members @ np.bincount(other_end, flow * (depot_end == DEPOT), support.size)
            excess = np.where(items.by_visits, np.inf, 2 * excess + 1 - direct)
        # Light items come first, since their sets take the longest detours to enter.
        order = np.lexsort((items.load, excess.round(2)))
        for frame, inside in enumerate(_members(frames, support.size)):
            allowed = 1 - _VIOLATED - frames.excess[frame]
            triples, scores = _triples_within(items, excess, order, frames.bits[frame], allowed, conflict == BY_LOAD)
            for triple in triples[np.argsort(scores, kind="stable")[:_CUTS_A_FRAME]]:
                yield Triple(inside, members[triple], items.by_visits[triple], conflict)


def loaded_sets(support: ShrunkSupport, service: ServedDemands, seed: int) -> NDArray[np.bool_]:
    """Sets of groups that one tour nearly serves alone, those first that are heavy and left about 1.5 times."""
    items, _ = _sweep_for_sets(edges_of(support.size, *support.arcs), service, np.zeros(support.size), np.inf, seed)
    return _members(items, support.size)[np.argsort(-items.load * np.minimum(items.excess, 1 - items.excess))]


def _members(sets: _Sets, size: int) -> NDArray[np.bool_]:
    return np.unpackbits(sets.bits.view(np.uint8), axis=1, count=size, bitorder="little").view(np.bool_)


@kernel
def _sweep_for_sets(
    edges: Edges, service: ServedDemands, visits: NDArray, further: float, seed: int
) -> tuple[_Sets, _Sets]:
    """Grow sets from random groups. Those on the way are items, and the last with few tours is a frame."""
    np.random.seed(seed)
    size = len(visits)
    sweep, bias, bits = new_sweep(size, len(service.amount)), np.empty(size), np.zeros((size + 63) // 64, np.uint64)
    items, frames, count, framed = _new_sets(_MOST_ITEMS, len(bits)), _new_sets(_MOST_FRAMES, len(bits)), 0, 0
    starts, ends = np.random.permutation(size - 1), 0
    for at in range(len(starts)):  # where tours begin and end comes first, since only there can the order matter
        edge = edges.first[starts[at] + 1]
        if 2 * ends < _SWEEPS and edge < edges.first[starts[at] + 2] and edges.head[edge] == DEPOT:
            starts[at], starts[ends] = starts[ends], starts[at]
            ends += 1
    for start in starts[:_SWEEPS]:
        for node in range(size):
            sweep.inside[node], bias[node] = node == start + 1, 0.05 * np.random.random()
        steps, last = run_sweep(edges, service, sweep, True, bias, size), -1
        for step in range(steps + 1):
            if sweep.out[step] < 2.6 and sweep.load[step] > 1.5:
                last = step if last < 0 or sweep.out[step] <= sweep.out[last] + NOISE else last
        bits[:], stops = 0, 0.0
        for step in range(steps + 1):
            node = sweep.order[step - 1] if step else start + 1
            bits[node // 64] |= np.uint64(1) << np.uint64(node % 64)
            stops += visits[node]
            tours = min(sweep.out[step], stops + further)
            if tours < 2 - _VIOLATED and ZERO < sweep.load[step] <= 1:
                count = _add_set(items, count, bits, sweep.load[step], tours - 1, tours < sweep.out[step] - NOISE)
            if step == last:
                framed = _add_set(frames, framed, bits, sweep.load[step], sweep.out[step] - 2, False)
    return _first_sets(items, count), _first_sets(frames, framed)


@kernel
def _new_sets(most: int, words: int) -> _Sets:
    return _Sets(np.zeros((most, words), np.uint64), np.zeros(most), np.zeros(most), np.zeros(most, np.bool_))


@kernel
def _first_sets(sets: _Sets, count: int) -> _Sets:
    return _Sets(sets.bits[:count], sets.load[:count], sets.excess[:count], sets.by_visits[:count])


@inner_kernel
def _add_set(sets: _Sets, count: int, bits: NDArray, load: float, excess: float, by_visits: bool) -> int:
    if count == len(sets.load):
        return count
    for earlier in range(count):
        if (
            abs(sets.load[earlier] - load) < ROUNDING
            and sets.excess[earlier] <= excess + ZERO
            and _meet(sets.bits[earlier], bits)
        ):
            return count
    for word in range(len(bits)):
        sets.bits[count, word] = bits[word]
    sets.load[count], sets.excess[count], sets.by_visits[count] = load, excess, by_visits
    return count + 1


@inner_kernel
def _meet(one: NDArray, other: NDArray) -> bool:
    common = np.uint64(0)
    for word in range(len(one)):
        common |= one[word] & other[word]
    return common != 0


@inner_kernel
def _lies_within(inner: NDArray, outer: NDArray) -> bool:
    beyond = np.uint64(0)
    for word in range(len(inner)):
        beyond |= inner[word] & ~outer[word]
    return beyond == 0


@kernel
def _triples_within(
    items: _Sets, excess: NDArray, order: NDArray, frame: NDArray, allowed: float, heavier: bool
) -> tuple[NDArray, NDArray]:
    """For each item, the first two in `order` that do not fit with it; and a score that is least for the best triple.

    The two have their own `excess`. If they are `heavier` than the first, they do not fit with each other either.
    """
    within, size = np.empty_like(order), 0
    for item in order:
        if _lies_within(items.bits[item], frame):
            within[size] = item
            size += 1
    triples, scores, count = np.empty((size, 3), np.int64), np.empty(size), 0
    for first in within[:size]:
        second, total, least = -1, items.excess[first], max(1 + NOISE - items.load[first], heavier * items.load[first])
        for item in within[:size]:
            if total + excess[item] >= allowed:
                break
            if items.load[item] < least or _meet(items.bits[item], items.bits[first]):
                continue
            if second < 0:
                second, total = item, total + excess[item]
            elif not _meet(items.bits[item], items.bits[second]):
                triples[count, 0], triples[count, 1], triples[count, 2] = first, second, item
                scores[count] = total + excess[item] + 0.1 * (items.load[first] + items.load[second] + items.load[item])
                count += 1
                break
    return triples[:count], scores[:count]
