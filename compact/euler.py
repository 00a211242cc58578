"""From the number of times that each arc is driven to the order of the nodes."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ctpr.network import DEPOT


def euler_walk(
    tails: NDArray[np.integer], heads: NDArray[np.integer], driven: NDArray[np.float64], start: int = DEPOT
) -> list[int]:
    """A closed walk from `start` over the driven arcs that hang together with it. Stray cycles are left out.

    `driven` is whole up to a solver's tolerance, and as much enters each node as leaves it.
    """
    used = np.flatnonzero(driven > 0.5)
    times: dict[tuple[int, int], int] = {}
    for tail, head, count in zip(tails[used].tolist(), heads[used].tolist(), driven[used].tolist(), strict=True):
        times[tail, head] = times.get((tail, head), 0) + round(count)
    _drop_repeated_cycles(times)
    return euler_circuit([arc for arc, count in times.items() for _ in range(count)], start)


def euler_circuit(arcs: list[tuple[int, int]], start: int) -> list[int]:
    """Hierholzer's algorithm. The order of `arcs` decides which of the circuits it gives."""
    unused: dict[int, list[int]] = {}
    for tail, head in arcs:
        unused.setdefault(tail, []).append(head)
    path, circuit = [start], []
    while path:
        if heads := unused.get(path[-1]):
            path.append(heads.pop())
        else:
            circuit.append(path.pop())
    return circuit[::-1]


def _drop_repeated_cycles(times: dict[tuple[int, int], int]) -> None:
    """A solver may drive a cycle any number of times, above all one that costs nothing. Once is enough."""
    while cycle := _cycle([arc for arc, count in times.items() if count > 1]):
        spare = min(times[arc] for arc in cycle) - 1
        for arc in cycle:
            times[arc] -= spare


def _cycle(arcs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Empty if there is none. NetworkX would take longer to import than a small instance to solve."""
    order = TopologicalSorter[int]()
    for tail, head in arcs:
        order.add(head, tail)
    try:
        order.prepare()
    except CycleError as error:
        return list(pairwise(error.args[1]))
    return []
