"""From a whole sum to tours. Where tours meet, the sum does not say which goes on which way, so this tries a few."""

import math
from collections.abc import Iterator
from itertools import groupby
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from compact.branch_cut.graph import Graph
from compact.euler import euler_circuit, euler_walk
from ctpr.exact.lp.subgraph import Subgraph
from ctpr.exact.solvers.interface import Flags, Floats, Indices
from ctpr.network import DEPOT

Tours = list[dict[int, float]]  # what each collects, by stop in order


class Reading(NamedTuple):
    """`routes` may be no plan. Each of `conflicts` marks the nodes of some tours that meet, where this reading
    needs a split, or breaks the capacity or a limit."""

    routes: list[list[int]]
    conflicts: list[Flags]


def one_tour(core: Subgraph, driven: Floats, opened: Floats) -> list[int]:
    """The open stops, in the order in which a walk over the driven arcs first meets them."""
    walk = euler_walk(core.tails, core.heads, driven)
    return [node for node in dict.fromkeys(walk) if node < len(opened) and opened[node] > 0.5]


def read_tours(graph: Graph, core: Subgraph, driven: Floats, opened: Floats, tries: int, random: Random) -> Reading:
    if graph.most_tours == 1:
        return Reading([one_tour(core, driven, opened)], [])
    loads = graph.network.loads([np.flatnonzero(opened > 0.5).tolist()]) or {}
    used = np.flatnonzero(driven > 0.5)
    times = np.minimum(np.rint(driven[used]), graph.most_tours * len(opened)).astype(np.int64)
    tours: Tours = []
    conflicts = []
    for inside, arcs in _pieces(core.tails[used], core.heads[used], graph.network.num_nodes):
        ends = (np.repeat(nodes[used[arcs]], times[arcs]).tolist() for nodes in (core.tails, core.heads))
        faults, best = _best_reading(graph, list(zip(*ends, strict=True)), loads, tries, random)
        tours += best
        if faults:
            conflicts.append(inside)
    return Reading(_merged(graph, tours), conflicts)


def _pieces(tails: Indices, heads: Indices, size: int) -> Iterator[tuple[Flags, Flags]]:
    """The nodes and arcs of each part that hangs together without the depot, and is reached from it."""
    inner = (tails != DEPOT) & (heads != DEPOT)
    links = csr_array((np.ones(inner.sum()), (tails[inner], heads[inner])), shape=(size, size))
    piece = connected_components(links, directed=False)[1]
    for label in np.unique(piece[heads[tails == DEPOT]]):
        inside = piece == label
        yield inside, inside[tails] | inside[heads]


def _best_reading(
    graph: Graph, arcs: list[tuple[int, int]], loads: dict[int, float], tries: int, random: Random
) -> tuple[float, Tours]:
    best: tuple[float, Tours] = (math.inf, [])
    for _ in range(tries):
        circuit = euler_circuit(arcs, DEPOT)
        walks = [list(dict.fromkeys(nodes)) for away, nodes in groupby(circuit, key=lambda node: node != DEPOT) if away]
        best = min(best, _shared_out(graph, walks, loads, random), key=lambda reading: reading[0])
        if not best[0] or len(walks) == 1:
            break
        random.shuffle(arcs)
    return best


def _shared_out(graph: Graph, walks: list[list[int]], loads: dict[int, float], random: Random) -> tuple[float, Tours]:
    """Each stop goes to the passing walk with the most room. A split is one fault, and an overload many."""
    network, passing = graph.network, dict[int, list[int]]()
    for number, walk in enumerate(walks):
        for stop in filter(loads.__contains__, walk):
            passing.setdefault(stop, []).append(number)
    room, faults, taken = [network.load_limit] * len(walks), 0.0, [dict[int, float]() for _ in walks]
    for stop in sorted(passing, key=lambda stop: (len(passing[stop]), -loads[stop] * random.uniform(0.5, 1))):
        left, takers = loads[stop], sorted(passing[stop], key=lambda walk: (room[walk], -len(taken[walk])))
        while graph.splits and len(takers) > 1 and 0 < room[takers[-1]] < left:
            full = takers.pop()
            taken[full][stop], left, room[full], faults = room[full], left - room[full], 0.0, faults + 1
        taken[takers[-1]][stop] = left
        room[takers[-1]] -= left
    tours = [{stop: own[stop] for stop in walk if stop in own} for walk, own in zip(walks, taken, strict=True)]
    too_long = network.is_limited and not network.within_limits([list(tour) for tour in tours])
    return faults + 1e6 * (min(room) < 0 or too_long), tours


def _merged(graph: Graph, tours: Tours) -> list[list[int]]:
    """On roads a tour may pass the depot. Join the two lightest until the fleet suffices."""
    loaded = [(sum(tour.values()), list(tour)) for tour in tours if tour]
    while len(loaded) > graph.most_tours:
        loaded.sort()
        loaded[:2] = [(loaded[0][0] + loaded[1][0], loaded[0][1] + loaded[1][1])]
    return [stops for _, stops in loaded]
