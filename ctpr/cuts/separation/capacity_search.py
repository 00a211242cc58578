"""The search for sets that violate a capacity cut: add or remove one node at a time, and remember the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.separation.min_cuts import Edges
from ctpr.network import DEPOT
from ctpr.support.kernels import inner_kernel, kernel
from ctpr.tolerance import LAST_DIGITS, NOISE, ZERO

SURE = NOISE  # a demand that is away by less is served inside
_NEAR = 0.9  # a demand that is away by more is never worth counting
PROMISING = 0.01  # the least violation that is worth a cut
_ENOUGH = 5  # sets; with fewer, the search goes on beyond its least number of seeds
_MOST_SETS, _SETS_A_START = 200, 3
_MOST_WORK = 5_000_000  # steps x demands in one sweep, since the clock cannot interrupt the search
_POLISH_STEPS = 12
_MOST_PARTIAL = 100  # each step sorts these


class ServedDemands(NamedTuple):
    """Each demand's partly open stops, in its order and up to the first that is fully open; and the reverse."""

    first: NDArray[np.int32]
    stop: NDArray[np.int32]
    opened: NDArray[np.float64]  # of `stop`
    first_user: NDArray[np.int32]
    user: NDArray[np.int32]
    amount: NDArray[np.float64]  # by demand, in vehicle loads
    load: NDArray[np.float64]  # by node, an estimate that guides the search

    @property
    def search_size(self) -> int:
        """What a search over these is charged for."""
        return len(self.load) + len(self.stop)


class Sweep(NamedTuple):
    inside: NDArray[np.bool_]
    gain: NDArray[np.float64]  # the rise of out(S) if a node joins S; the fall if it leaves
    away: NDArray[np.float64]  # by demand
    partial: NDArray[np.int32]  # the demands that are partly away, least first
    frontier: NDArray[np.int32]
    seen: NDArray[np.bool_]
    order: NDArray[np.int32]  # the nodes, as they changed sides
    violation: NDArray[np.float64]  # after each number of steps
    out: NDArray[np.float64]
    load: NDArray[np.float64]  # of the demands that are served inside
    tours: NDArray[np.int32]
    threshold: NDArray[np.float64]  # H holds the demands that are away by at most this


class Found(NamedTuple):
    inside: NDArray[np.bool_]  # a set in each row
    threshold: NDArray[np.float64]


@kernel
def violated_sets(
    edges: Edges, service: ServedDemands, starts: NDArray, seeds: tuple[int, int], seed: int
) -> tuple[NDArray, NDArray]:
    """Distinct sets, a row each, and their thresholds for H. The search starts from everything, from each of `starts`,
    from the overloaded pieces of these, and from single nodes: `seeds` is their least and most number."""
    np.random.seed(seed)
    size = len(service.load)
    sweep, bias, piece = new_sweep(size, len(service.amount)), np.empty(size), np.empty(size, np.int32)
    found, count = (
        Found(np.zeros((_MOST_SETS + _SETS_A_START, size), np.bool_), np.zeros(_MOST_SETS + _SETS_A_START)),
        0,
    )
    for start in range(len(starts) + 1):
        members = starts[start - 1] if start else np.ones(size, np.bool_)
        overloaded = _overloaded_pieces(edges, service, members, piece, sweep.frontier)
        for label in range(min(overloaded, seeds[0]) + 1):
            for node in range(size):
                sweep.inside[node] = node != DEPOT and members[node] and (label == 0 or piece[node] == label)
            count = _explore(edges, service, sweep, start > 0, bias, found, count)
    for number in range(min(seeds[1], 3 * (size - 1))):
        if number > seeds[0] and count >= _ENOUGH:
            break
        alone, grow = np.random.randint(1, size), number % 3 > 0
        for node in range(size):
            sweep.inside[node] = node != DEPOT and (node == alone) == grow
        count = _explore(edges, service, sweep, grow, bias, found, count)
    return found.inside[:count], found.threshold[:count]


@kernel
def new_sweep(size: int, demands: int) -> Sweep:
    return Sweep(
        inside=np.zeros(size, np.bool_),
        gain=np.zeros(size),
        away=np.zeros(demands),
        partial=np.zeros(_MOST_PARTIAL, np.int32),
        frontier=np.zeros(size, np.int32),
        seen=np.zeros(size, np.bool_),
        order=np.zeros(size, np.int32),
        violation=np.zeros(size + 1),
        out=np.zeros(size + 1),
        load=np.zeros(size + 1),
        tours=np.zeros(size + 1, np.int32),
        threshold=np.zeros(size + 1),
    )


@inner_kernel
def _overloaded_pieces(edges: Edges, service: ServedDemands, members: NDArray, piece: NDArray, queue: NDArray) -> int:
    """Number from 1 the connected pieces of `members` that too few tours leave. Gives their count."""
    piece[:], count = 0, 0
    for start in range(1, len(piece)):
        if members[start] and piece[start] == 0:
            piece[start], queue[0], size, done, load, out = -1, start, 1, 0, 0.0, 0.0
            while done < size:
                node = queue[done]
                done += 1
                load += service.load[node]
                for edge in range(edges.first[node], edges.first[node + 1]):
                    other = edges.head[edge]
                    if other == DEPOT or not members[other]:
                        out += edges.capacity[edge]
                    elif piece[other] == 0:
                        piece[other], queue[size] = -1, other
                        size += 1
            if np.ceil(load) - out > PROMISING:
                count += 1
                for node in queue[:size]:
                    piece[node] = count
    return count


@inner_kernel
def _explore(
    edges: Edges, service: ServedDemands, sweep: Sweep, grow: bool, bias: NDArray, found: Found, count: int
) -> int:
    """Sweep from `sweep.inside`. Keep the best set for each of a few numbers of tours, and polish the new ones."""
    if count >= _MOST_SETS:
        return count
    weight, most = 10 ** (1.9 * np.random.random() - 0.7), _MOST_WORK // len(service.amount)
    for node in range(len(bias)):
        bias[node] = weight * service.load[node] + 0.05 * np.random.random()
    steps, end = run_sweep(edges, service, sweep, grow, bias, most), count
    for _ in range(_SETS_A_START):
        best = _best_step(sweep, steps)
        if sweep.violation[best] <= PROMISING:
            break
        _keep(sweep, steps, best, grow, found, end)
        end += _is_new(found, end, count)
        for step in range(steps + 1):
            if sweep.tours[step] == sweep.tours[best]:
                sweep.violation[step] = -1.0
    for row in range(count, end):
        for direction in (not grow, grow):
            for node in range(len(sweep.inside)):
                sweep.inside[node] = found.inside[row if direction != grow else count, node]
            steps = run_sweep(edges, service, sweep, direction, bias, min(most, _POLISH_STEPS))
            _keep(sweep, steps, _best_step(sweep, steps), direction, found, count)
        count += _is_new(found, count, count)
    return count


@inner_kernel
def _is_new(found: Found, row: int, count: int) -> bool:
    for earlier in range(count):
        node = 0
        while node < found.inside.shape[1] and found.inside[row, node] == found.inside[earlier, node]:
            node += 1
        if node == found.inside.shape[1]:
            return False
    return True


@inner_kernel
def _best_step(sweep: Sweep, steps: int) -> int:
    best = 0
    for step in range(1, steps + 1):
        if sweep.violation[step] > sweep.violation[best] + ZERO:
            best = step
    return best


@inner_kernel
def _keep(sweep: Sweep, steps: int, best: int, grow: bool, found: Found, row: int) -> None:
    for node in range(len(sweep.inside)):
        found.inside[row, node] = sweep.inside[node]
    for step in range(best, steps):
        found.inside[row, sweep.order[step]] = not grow
    found.threshold[row] = sweep.threshold[best]


@inner_kernel
def run_sweep(edges: Edges, service: ServedDemands, sweep: Sweep, grow: bool, bias: NDArray, most: int) -> int:
    """From `sweep.inside`, move up to `most` boundary nodes in or out, each the cheapest. Gives the number moved."""
    inside, frontier, sign = sweep.inside, sweep.frontier, 1.0 if grow else -1.0
    out, waiting = _start(edges, sweep, grow)
    load = near = 0.0
    for demand in range(len(sweep.away)):
        sweep.away[demand] = away = _away(service, inside, demand)
        load, near = load + service.amount[demand] * (away <= SURE), near + service.amount[demand] * (away < _NEAR)
    _score(service, sweep, out, load, near, 0)
    steps = 0
    while waiting and steps < most:
        best = 0
        for at in range(1, waiting):
            node, rival = frontier[at], frontier[best]
            if sign * (sweep.gain[node] - bias[node]) < sign * (sweep.gain[rival] - bias[rival]):
                best = at
        node = frontier[best]
        waiting -= 1
        frontier[best] = frontier[waiting]
        inside[node], sweep.order[steps] = grow, node
        out += sign * sweep.gain[node]
        steps += 1
        for edge in range(edges.first[node], edges.first[node + 1]):
            other = edges.head[edge]
            sweep.gain[other] -= sign * 2 * edges.capacity[edge]
            if other != DEPOT and inside[other] != grow and not sweep.seen[other]:
                sweep.seen[other], frontier[waiting] = True, other
                waiting += 1
        for at in range(service.first_user[node], service.first_user[node + 1]):
            demand = service.user[at]
            before, away = sweep.away[demand], _away(service, inside, demand)
            load += service.amount[demand] * (1.0 * (away <= SURE) - (before <= SURE))
            near += service.amount[demand] * (1.0 * (away < _NEAR) - (before < _NEAR))
            sweep.away[demand] = away
        sweep.violation[steps], sweep.out[steps], sweep.load[steps] = -1.0, out, load
        if service.first_user[node] < service.first_user[node + 1] or sign * sweep.gain[node] < -ZERO:
            _score(service, sweep, out, load - LAST_DIGITS / 10, near, steps)
    return steps


@inner_kernel
def _start(edges: Edges, sweep: Sweep, grow: bool) -> tuple[float, int]:
    """Fill the gains and the frontier. Gives out(S) and the frontier's size."""
    out, waiting = 0.0, 0
    for node in range(1, len(sweep.inside)):
        to_inside, to_outside = 0.0, 0.0
        for edge in range(edges.first[node], edges.first[node + 1]):
            if sweep.inside[edges.head[edge]]:
                to_inside += edges.capacity[edge]
            else:
                to_outside += edges.capacity[edge]
        sweep.gain[node] = to_outside - to_inside
        if sweep.inside[node]:
            out += to_outside
        sweep.seen[node] = sweep.inside[node] != grow and (to_inside if grow else to_outside) > 0
        if sweep.seen[node]:
            sweep.frontier[waiting] = node
            waiting += 1
    return out, waiting


@inner_kernel
def _away(service: ServedDemands, inside: NDArray, demand: int) -> float:
    outside, least = 0.0, 1.0
    for at in range(service.first[demand], service.first[demand + 1]):
        stop = service.stop[at]
        if inside[stop]:
            least = min(least, 1 - service.opened[at] + outside)
        else:
            outside += service.opened[at]
    return min(least, outside)


@inner_kernel
def _score(service: ServedDemands, sweep: Sweep, out: float, load: float, near: float, step: int) -> None:
    """Record the best choice of H for the present set: the demands served inside, then those least away.

    The first have `load`, and all that are worth a look `near`.
    """
    away, amount, partial = sweep.away, service.amount, sweep.partial
    sweep.out[step], sweep.load[step] = out, load
    sweep.violation[step], sweep.tours[step], sweep.threshold[step] = np.ceil(load) - out, np.ceil(load), SURE
    if np.ceil(near - LAST_DIGITS / 10) <= max(out + PROMISING, np.ceil(load)):
        return
    count = 0
    for demand in range(len(away)):
        if SURE < away[demand] < _NEAR and count < len(partial):
            partial[count] = demand
            count += 1
    for size in range(1, count):
        demand, at = partial[size], size
        while at and away[partial[at - 1]] > away[demand]:
            partial[at] = partial[at - 1]
            at -= 1
        partial[at] = demand
    for size in range(1, count + 1):
        threshold = away[partial[size - 1]] + ZERO
        load += amount[partial[size - 1]]
        tours = np.ceil(load)
        if tours - out > sweep.violation[step] and (size == count or away[partial[size]] > threshold):
            violation = tours - out
            for at in range(size):
                violation -= away[partial[at]] * tours_freed(amount[partial[at]], load - tours + 1)
            if violation > sweep.violation[step]:
                sweep.violation[step], sweep.tours[step], sweep.threshold[step] = violation, tours, threshold


@inner_kernel
def tours_freed(amount: float, rest: float) -> float:
    """The mixed-integer rounding of `amount`, in vehicle loads, when the last tour carries `rest`."""
    whole = np.floor(amount)
    return whole + min(1.0, (amount - whole) / rest)
