"""The search for violated capacity cuts on shares: a random walk over sets H of demands.

Once H is fixed, the cut is linear in the nodes of S, so a minimum cut gives the best S.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.separation.capacity_search import PROMISING, ServedDemands, tours_freed
from ctpr.cuts.separation.min_cuts import Edges, Work, least_set_afresh
from ctpr.network import DEPOT
from ctpr.support.kernels import inner_kernel, kernel

_STEPS = 25  # of one walk
_TEMPERATURE = 0.05
_MOST_SETS = 200
_TRIES = 20


class _Walk(NamedTuple):
    counted: NDArray[np.bool_]  # H, by demand
    before: NDArray[np.bool_]  # H before the present step
    members: NDArray[np.int32]
    inside: NDArray[np.bool_]  # S, by node
    worth: NDArray[np.float64]  # by node: what it takes off the cut's left side by being in S
    nodes: NDArray[np.int32]
    supply: NDArray[np.float64]


class _Best(NamedTuple):
    """A row for each set S, with the best H that was met for it."""

    inside: NDArray[np.bool_]
    counted: NDArray[np.bool_]
    violation: NDArray[np.float64]


@kernel
def violated_pairs(edges: Edges, work: Work, service: ServedDemands, walks: int, seed: int) -> tuple[NDArray, NDArray]:
    """Sets S and their H, a row each. Here `service.opened` holds the shares."""
    np.random.seed(seed)
    size, demands = len(service.load), len(service.amount)
    flags, numbers = np.zeros((2, demands), np.bool_), np.zeros(demands, np.int32)
    walk = _Walk(
        flags[0], flags[1], numbers, np.zeros(size, np.bool_), np.zeros(size), np.zeros(size, np.int32), np.zeros(size)
    )
    best = _Best(
        np.zeros((_MOST_SETS, size), np.bool_), np.zeros((_MOST_SETS, demands), np.bool_), np.zeros(_MOST_SETS)
    )
    count, total = 0, service.amount.sum()
    for _ in range(walks):
        count = _walk(edges, work, service, walk, np.floor(np.random.random() ** 2 * total + 0.7), best, count)
    return best.inside[:count], best.counted[:count]


@inner_kernel
def _walk(edges: Edges, work: Work, service: ServedDemands, walk: _Walk, full: float, best: _Best, count: int) -> int:
    """Over sets H that just overfill `full` vehicles, since a small rest makes the strongest cuts."""
    walk.counted[:], present = False, -np.inf
    walk.counted[np.random.randint(len(walk.counted))] = True
    for step in range(_STEPS):
        _copy(walk.counted, walk.before)
        _change(edges, service, walk, full, step > 0)
        violation = _best_set(edges, work, service, walk)
        if violation > PROMISING:
            count = _keep(walk, violation, best, count)
        if violation > present + _TEMPERATURE * np.log(np.random.random()):
            present = violation
        else:
            _copy(walk.before, walk.counted)
    return count


@inner_kernel
def _change(edges: Edges, service: ServedDemands, walk: _Walk, full: float, may_drop: bool) -> None:
    """Drop up to two demands, or none and add one. Then add neighbours until the load is above `full`."""
    size, load = 0, 0.0
    for demand in range(len(walk.counted)):
        if walk.counted[demand]:
            walk.members[size], size, load = demand, size + 1, load + service.amount[demand]
    dropped = min(np.random.randint(3), size - 1) if may_drop else 0
    for _ in range(dropped):
        at = np.random.randint(size)
        walk.counted[walk.members[at]], load = False, load - service.amount[walk.members[at]]
        walk.members[at], size = walk.members[size - 1], size - 1
    wants_one, failures = may_drop and not dropped, 0
    while (wants_one or load <= full) and size < len(walk.counted):
        near = walk.members[np.random.randint(size)]
        demand = _neighbour(edges, service, near) if failures < _TRIES else np.random.randint(len(walk.counted))
        failures += 1
        if not walk.counted[demand]:
            walk.counted[demand], walk.members[size] = True, demand
            size, load, wants_one, failures = size + 1, load + service.amount[demand], False, 0


@inner_kernel
def _neighbour(edges: Edges, service: ServedDemands, demand: int) -> int:
    """A demand that is served at one of this one's stops, or a few edges from there."""
    if service.first[demand] == service.first[demand + 1]:
        return demand
    node = service.stop[np.random.randint(service.first[demand], service.first[demand + 1])]
    while np.random.random() < 0.6 and edges.first[node] < edges.first[node + 1]:
        head = edges.head[np.random.randint(edges.first[node], edges.first[node + 1])]
        node = node if head == DEPOT else head
    if service.first_user[node] == service.first_user[node + 1]:
        return demand
    return service.user[np.random.randint(service.first_user[node], service.first_user[node + 1])]


@inner_kernel
def _best_set(edges: Edges, work: Work, service: ServedDemands, walk: _Walk) -> float:
    """Leaves the best S for the present H in `walk.inside`, and gives the violation."""
    load, count = 0.0, 0
    for demand in range(len(walk.counted)):
        load += service.amount[demand] * walk.counted[demand]
    violation = tours = np.ceil(load)
    walk.worth[:], walk.inside[:] = 0, False
    for demand in range(len(walk.counted)):
        if walk.counted[demand]:
            freed = tours_freed(service.amount[demand], load - tours + 1)
            violation -= freed
            for at in range(service.first[demand], service.first[demand + 1]):
                walk.worth[service.stop[at]] += freed * service.opened[at]
    for node in range(1, len(walk.worth)):
        if walk.worth[node] > 0:
            walk.nodes[count], walk.supply[count], count = node, walk.worth[node], count + 1
    members = work.queue[: least_set_afresh(edges, work, walk.nodes[:count], walk.supply[:count])]
    for node in members:
        walk.inside[node] = True
    for node in members:
        violation += walk.worth[node]
        for edge in range(edges.first[node], edges.first[node + 1]):
            violation -= edges.capacity[edge] * (not walk.inside[edges.head[edge]])
    return violation


@inner_kernel
def _keep(walk: _Walk, violation: float, best: _Best, count: int) -> int:
    row = 0
    while row < count and not _are_equal(best.inside[row], walk.inside):
        row += 1
    if row < len(best.violation) and violation > best.violation[row]:
        best.violation[row] = violation
        _copy(walk.inside, best.inside[row])
        _copy(walk.counted, best.counted[row])
        return max(count, row + 1)
    return count


@inner_kernel
def _are_equal(one: NDArray, other: NDArray) -> bool:
    at = 0
    while at < len(one) and one[at] == other[at]:
        at += 1
    return at == len(one)


@inner_kernel
def _copy(source: NDArray, target: NDArray) -> None:
    for at in range(len(source)):
        target[at] = source[at]
