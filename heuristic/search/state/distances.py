"""Distances between stops: from a matrix, or on demand from hub labels."""

import math

import numpy as np

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.state.arrays import KNOWN_LEGS, State


@inner_kernel
def from_labels(s: State, start: int, end: int) -> float:
    key = start * s.problem.size + end
    known = s.known_legs[(start * 40503 + end) & (KNOWN_LEGS - 1)]
    if known.key != key:
        # Labels are sorted by hub, and some hub of both lies on a shortest path.
        out, out_end = s.hub_start[start], s.hub_start[start + 1]
        into, into_end = s.hub_start[s.problem.size + end], s.hub_start[s.problem.size + end + 1]
        s.counts.hubs += out_end - out + into_end - into
        length = math.inf
        while out < out_end and into < into_end:
            left, right = s.hubs[out], s.hubs[into]
            length = min(length, left.length + right.length if left.hub == right.hub else math.inf)
            out += left.hub <= right.hub
            into += right.hub <= left.hub
        known.key, known.length = key, length
    return known.length


@inline_kernel
def distance(s: State, start: int, end: int) -> float:
    if s.problem.is_dense:
        return np.float64(s.lengths[start * s.problem.size + end])
    return from_labels(s, start, end)


@inline_kernel
def exact_distance(s: State, start: int, end: int) -> float:
    return s.exact_lengths[start * s.problem.size + end] if s.problem.is_dense else from_labels(s, start, end)


@inline_kernel
def distance_back(s: State, end: int, start: int) -> float:
    """distance(start, end), laid out for loops in which `end` stays the same."""
    if s.problem.is_dense:
        return np.float64(s.lengths_back[end * s.problem.size + start])
    return from_labels(s, start, end)
