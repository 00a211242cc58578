"""A beam search for clusters that have each stop exactly once.

The stops are numbered along a sweep. A partial plan grows by a cluster with its first missing stop, and that stop is
its level. Each level is a hash table by the set of stops, and of two plans that meet in a slot the better stays. That
both merges plans with the same stops and limits the beam's width, without any sorting.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.support.kernels import inner_kernel, lean_kernel
from ctpr.work import BEAM_CLUSTER, BEAM_STEP
from heuristic.search.state.arrays import NONE, Cells

_GUIDES = 30  # for each stop, so many of the best clusters decide the order of the sweep


class Fleet(NamedTuple):
    """All load fills `filled` vehicles, a fraction. Each tour beyond the `least` loses `price`, up to the `most`."""

    filled: float
    least: int
    most: int
    price: float


class Kinds(NamedTuple):
    """The kind `of` each cluster. A plan has at most `counts` of each, and loses `prices` for those that it lacks."""

    of: Cells
    counts: Cells
    prices: Cells


class _Clusters(NamedTuple):
    """By first stop, from `starts` on, and then by `loss`. `waste` is their unused capacity, in vehicles."""

    starts: Cells
    bits: Cells
    key: Cells
    loss: Cells
    waste: Cells
    kind: Cells


class _Beam(NamedTuple):
    """By level and slot: a plan's loss, its last cluster, and the place of the plan without that cluster."""

    loss: Cells
    cluster: Cells
    parent: Cells
    width: int
    taken: Cells  # scratch space: the bits of one plan's stops
    left: Cells  # and by kind, the clusters that it may still take


def cheapest_partition(
    stops: csr_array,
    loss: Cells,
    waste: Cells,
    fleet: Fleet,
    most_loss: float,
    width: int,
    rng: np.random.Generator,
    clock: Clock,
    kinds: Kinds | None = None,
) -> list[int]:
    """Rows of `stops` that together lose less than `most_loss`, or none. They are sorted by `loss`, from 0 up."""
    size = stops.shape[1]
    swept = stops[:, _sweep(stops[: _GUIDES * size], rng)].sorted_indices()
    firsts = swept.indices[swept.indptr[:-1]]
    order = np.argsort(firsts, kind="stable")
    swept = swept[order]
    flags = np.zeros((len(order), 64 * (size // 64 + 1)), bool)
    flags[swept.nonzero()] = True
    bits = np.packbits(flags, axis=1, bitorder="little").view("<i8").astype(np.int64)
    keys = np.bitwise_xor.reduceat(rng.integers(1 << 62, size=size)[swept.indices], swept.indptr[:-1])
    kinds = kinds or Kinds(np.zeros(len(order), np.int64), np.array([size]), np.zeros(1))
    starts = np.searchsorted(firsts[order], np.arange(size + 1))
    clusters = _Clusters(starts, bits, keys, loss[order], waste[order], kinds.of[order])
    clock.charge(BEAM_CLUSTER, len(order))

    places = (size + 1) * width
    links = np.full((2, places), NONE, np.int32)
    taken = np.zeros(bits.shape[1], np.int64)
    beam = _Beam(np.full(places, most_loss), links[0], links[1], width, taken, kinds.counts.copy())
    beam.loss[0] = 0.0
    for level in range(size):
        clock.check()
        clock.charge(BEAM_STEP, _extend_level(beam, clusters, fleet, kinds, level, most_loss))
    chosen, place = [], size * width + int(beam.loss[size * width :].argmin())
    while beam.cluster[place] != NONE:
        chosen.append(int(order[beam.cluster[place]]))
        place = beam.parent[place]
    return chosen


def _sweep(stops: csr_array, rng: np.random.Generator) -> list[int]:
    """From a random stop on, always the stop that shares most of its clusters with the earlier ones."""
    together = (stops.T @ stops).toarray()
    np.fill_diagonal(together, 0)
    together /= np.maximum(1, together.sum(axis=0))
    order, bond = [int(rng.integers(len(together)))], np.zeros(len(together))
    while len(order) < len(together):
        bond += together[order[-1]]
        bond[order[-1]] = -math.inf
        order.append(int(bond.argmax()))
    return order


@inner_kernel
def _recall(beam: _Beam, clusters: _Clusters, kinds: Kinds, place: int) -> tuple[int, float, float]:
    """The key, the clusters' loss and the waste of the plan at `place`. Sets `taken` and `left`."""
    key, loss, waste = 0, 0.0, 0.0
    for word in range(len(beam.taken)):
        beam.taken[word] = 0
    for kind in range(len(beam.left)):
        beam.left[kind] = kinds.counts[kind]
    while place:
        cluster, place = beam.cluster[place], beam.parent[place]
        key, loss, waste = key ^ clusters.key[cluster], loss + clusters.loss[cluster], waste + clusters.waste[cluster]
        beam.left[clusters.kind[cluster]] -= 1
        for word in range(len(beam.taken)):
            beam.taken[word] |= clusters.bits[cluster, word]
    return key, loss, waste


@lean_kernel
def _extend_level(beam: _Beam, clusters: _Clusters, fleet: Fleet, kinds: Kinds, level: int, most_loss: float) -> int:
    """Returns the steps taken."""
    steps, bits, taken = beam.width, clusters.bits, beam.taken
    for place in range(level * beam.width, (level + 1) * beam.width):
        if beam.loss[place] >= most_loss:
            continue
        key, loss, waste = _recall(beam, clusters, kinds, place)
        steps += level
        for cluster in range(clusters.starts[level], clusters.starts[level + 1]):
            if beam.loss[place] + clusters.loss[cluster] >= most_loss:
                break
            steps, clash = steps + 1, 0
            for word in range(level >> 6, len(taken)):
                clash |= bits[cluster, word] & taken[word]
            if clash or not beam.left[clusters.kind[cluster]]:
                continue
            steps, missing = steps + 10, level + 1
            while (bits[cluster, missing >> 6] | taken[missing >> 6]) >> (missing & 63) & 1:
                missing += 1
            tours = max(fleet.least, math.ceil(fleet.filled + waste + clusters.waste[cluster] - 1e-6))
            total = loss + clusters.loss[cluster] + fleet.price * (tours - fleet.least)
            for kind in range(len(beam.left) if missing == len(clusters.starts) - 1 else 0):
                total += kinds.prices[kind] * (beam.left[kind] - (kind == clusters.kind[cluster]))
            target = missing * beam.width + (key ^ clusters.key[cluster]) % beam.width
            if tours <= fleet.most and total < beam.loss[target]:
                beam.loss[target], beam.cluster[target], beam.parent[target] = total, cluster, place
    return steps
