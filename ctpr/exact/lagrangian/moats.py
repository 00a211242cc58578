"""Covering cuts in bundles. A *moat* is a weighted mean of the cuts of some nested sets around one list.

Each set holds the whole list and not the depot, so tours enter it and leave it. A moat thus says that the arcs, each
weighted by the share of these sets whose border it crosses, are driven at least twice. One row can span a long road.
"""

from typing import NamedTuple

import numpy as np

from ctpr.exact.solvers.interface import Flags, Floats, Indices
from ctpr.network import DEPOT
from ctpr.paths.heap import heap_pop, heap_push
from ctpr.support.kernels import inner_kernel, kernel

_VIOLATED = 1.9
_MAIN_ROAD = 16.0  # a set with so much traffic on its border grows into no violated one


class Stars(NamedTuple):
    """Node v has the `arcs` from first[v] to first[v + 1], both ways, whose far ends are `others`."""

    first: Indices
    arcs: Indices
    others: Indices


class Groups(NamedTuple):
    """List k has the `stops` from first[k] to first[k + 1]."""

    first: Indices
    stops: Indices


class Moats(NamedTuple):
    """Rows, as a sparse matrix holds them. `widths` are in the units of the lengths, and `steps` count the effort."""

    first: Indices
    arcs: Indices
    weights: Floats
    widths: Floats
    steps: int


class _Growth(NamedTuple):
    """`order` has the nodes as they join the set. A node's level is the width of the sets that lack it, or else -1.

    Its source is the stop of the list from which it was reached. A node that `is_home` is as good as the depot.
    """

    distances: Floats
    levels: Floats
    sources: Indices
    is_home: Flags
    order: Indices
    keys: Floats
    heap: Indices


@kernel
def dig_moats(
    stars: Stars,
    groups: Groups,
    turns: Indices,
    reaches: Floats,
    lengths: Floats,
    flow: Floats,
    widest: float,
    room: int,
) -> Moats:
    """For each list in `turns`, at most one moat that `flow` violates, which begins within its reach, in nodes.

    The sets grow by `lengths`, and a moat uses these up, as in dual ascent (Wong 1984). All moats together have at
    most `room` entries.
    """
    size, pushes = len(stars.first) - 1, len(stars.arcs) + len(stars.first)
    by_node = np.full(size, np.inf), np.full(size, -1.0), np.empty(size, np.int32), np.arange(size) == DEPOT
    growth = _Growth(*by_node, np.empty(size, np.int32), np.empty(pushes), np.empty(pushes, np.int32))
    first, arcs, weights = np.zeros(len(turns) + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    widths, is_enclosed, count, steps = np.empty(len(turns)), np.zeros(size, np.bool_), 0, 0
    for group in turns:
        stops = groups.stops[groups.first[group] : groups.first[group + 1]]
        if is_enclosed[stops].any():  # it would only repeat that moat
            continue
        joined, width = _grow(stars, stops, reaches[group], lengths, flow, widest, growth)
        end = _spell_out(stars, growth, joined, width, arcs, weights, first[count]) if width > 0 else -1
        if end >= 0:
            for entry in range(first[count], end):
                lengths[arcs[entry]] = max(0.0, lengths[arcs[entry]] - width * weights[entry])
            widths[count], first[count + 1], count = width, end, count + 1
        for node in growth.order[:joined]:
            is_enclosed[node] |= width > 0 and growth.levels[node] == 0
            growth.levels[node], growth.distances[node] = -1.0, np.inf
            for at in range(stars.first[node], stars.first[node + 1]):
                growth.distances[stars.others[at]] = np.inf
            steps += stars.first[node + 1] - stars.first[node]
    return Moats(first[: count + 1], arcs[: first[count]], weights[: first[count]], widths[:count], steps)


@inner_kernel
def _grow(
    stars: Stars, stops: Indices, reach: float, lengths: Floats, flow: Floats, widest: float, growth: _Growth
) -> tuple[int, float]:
    """By Dijkstra's method. Gives the number of nodes that joined, and the width of the violated sets."""
    distances, levels, sources, is_home, order, keys, heap = growth
    waiting, joined, width, radius, border = 0, 0, 0.0, 0.0, 0.0
    for stop in stops:
        distances[stop], sources[stop] = 0.0, stop
        waiting = heap_push(keys, heap, waiting, 0.0, stop)
    while waiting:
        distance, node = keys[0], heap[0]
        waiting = heap_pop(keys, heap, waiting)
        if levels[node] >= 0:
            continue
        if distance > radius:  # so the whole list has joined
            if border < _VIOLATED:
                reach = reach if width else 1.5 * joined + 10
                width = min(widest, width + distance - radius)
            if width >= widest or joined >= reach or border > _MAIN_ROAD:
                break
        if is_home[node]:
            for at in range(joined if distance == 0 else 0):
                is_home[order[at]] = sources[order[at]] == sources[node]
            break
        radius, levels[node], order[joined], joined = distance, width, node, joined + 1
        for at in range(stars.first[node], stars.first[node + 1]):
            arc, other = stars.arcs[at], stars.others[at]
            border += -flow[arc] if levels[other] >= 0 else flow[arc]
            if distance + lengths[arc] < distances[other]:
                distances[other], sources[other] = distance + lengths[arc], sources[node]
                waiting = heap_push(keys, heap, waiting, distances[other], other)
    for stop in stops:
        distances[stop] = np.inf
    return joined, width


@inner_kernel
def _spell_out(
    stars: Stars, growth: _Growth, joined: int, width: float, arcs: Indices, weights: Floats, end: int
) -> int:
    """Append the moat's entries, and give their new end; or -1 if they do not fit."""
    for node in growth.order[:joined]:
        for at in range(stars.first[node], stars.first[node + 1]):
            level = growth.levels[stars.others[at]]
            rise = (width if level < 0 else level) - growth.levels[node]
            if rise > 0:
                if end == len(arcs):
                    return -1
                arcs[end], weights[end], end = stars.arcs[at], rise / width, end + 1
    return end
