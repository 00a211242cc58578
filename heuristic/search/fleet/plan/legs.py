"""Distances by kind of vehicle, and as the shared kernels see them."""

import numpy as np

from ctpr.support.kernels import inline_kernel
from heuristic.search.fleet.state import FleetState
from heuristic.search.state.distances import from_labels


@inline_kernel
def between(s: FleetState, table: int, start: int, end: int) -> float:
    if s.problem.is_dense:
        return np.float64(s.lengths[(table + start) * s.problem.size + end])
    return min(s.terms.far, from_labels(s, table + start, table + end))


@inline_kernel
def between_back(s: FleetState, table: int, end: int, start: int) -> float:
    """The same, laid out for loops in which `end` stays the same."""
    if s.problem.is_dense:
        return np.float64(s.lengths_back[(table + end) * s.problem.size + start])
    return min(s.terms.far, from_labels(s, table + start, table + end))


@inline_kernel
def exactly_between(s: FleetState, table: int, start: int, end: int) -> float:
    """In double precision where a limit on the duration may need it."""
    if s.terms.is_exact:
        return min(s.terms.far, s.exact_lengths[(table + start) * s.problem.size + end])
    return between(s, table, start, end)


@inline_kernel
def look_at(s: FleetState, trip: int) -> None:
    """From now on, `distance` drives as this trip does, and takes its two ends for the depot."""
    s.viewed.table, s.viewed.origin, s.viewed.end = s.tours[trip].table, s.tours[trip].origin, s.tours[trip].end


@inline_kernel
def distance(s: FleetState, start: int, end: int) -> float:
    return between(s, s.viewed.table, start or s.viewed.origin, end or s.viewed.end)


@inline_kernel
def distance_back(s: FleetState, end: int, start: int) -> float:
    return between_back(s, s.viewed.table, end or s.viewed.end, start or s.viewed.origin)


@inline_kernel
def detour(s: FleetState, stop: int, after: int) -> float:
    """The further travel if `stop` follows the visit `after`."""
    start = s.visits[after]
    trip = s.tours[start.tour]
    inward = between_back(s, trip.table, stop, start.stop or trip.origin)
    return inward + between(s, trip.table, stop, s.visits[start.next].stop or trip.end) - start.leg
