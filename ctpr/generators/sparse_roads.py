"""Sparse planar road networks, in the manner of the paper's small set."""

import math
import random
from itertools import combinations

from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import Delaunay

from ctpr.generators.fleets import MOST_KINDS, with_kinds, with_sites
from ctpr.instance import Instance, Node
from ctpr.problem.walking import capacity_for, with_walking_lists
from ctpr.support.arguments import require_number, require_whole

Point = tuple[float, float]

RADIUS = 100
LEAST_ANGLE = math.radians(60)
LARGEST_AMOUNT = 10
MOST_NODES = 20_000


def sparse(
    *,
    nodes: int = 50,
    share: float = 1 / 3,
    walk: float = 30,
    vehicles: int = 2,
    capacity: float | None = None,
    stop_cost: float = 5,
    point_cost: float = 0,
    point_capacity: float | None = None,
    max_points: int | None = None,
    walk_cost: float = 0,
    kinds: int = 1,
    sites: int = 0,
    max_duration: float | None = None,
    loading_duration: float = 0,
    seed: int = 0,
) -> Instance:
    """Two-way roads between `nodes` random points in a disc of radius 100; node 0 is the depot.

    A `share` of the nodes has a demand of 1 to 10, which accepts the nodes within `walk` by road. The capacity
    defaults to ceil(1.05 x total / vehicles). Roads depend only on `nodes` and `seed`, and demands also on `share`.

    At each node of its list, a demand costs `walk_cost` x its amount x the distance by road.

    With several `kinds` of vehicle, each has half the capacity of the last and is cheaper, and a tenth of the roads are
    closed to the largest. `sites` random nodes take the waste, at a cost of 20.
    """
    nodes, seed = require_whole(nodes, "nodes", 2, MOST_NODES), require_whole(seed, "seed", 0)
    share, walk = require_number(share, "share", most=1), require_number(walk, "walk")
    vehicles = require_whole(vehicles, "vehicles", 1)
    kinds, sites = require_whole(kinds, "kinds", 1, MOST_KINDS), require_whole(sites, "sites", 0, nodes - 1)
    of_fleet = f"-k{kinds}" * (kinds > 1) + f"-u{sites}" * (sites > 0)
    # Only `random()` is promised to give the same numbers in every version of Python.
    rng = random.Random(seed)
    points = [_point_in_disc(rng) for _ in range(nodes)]
    order = sorted(range(1, nodes), key=lambda _: rng.random())
    amounts = [1 + int(LARGEST_AMOUNT * rng.random()) for _ in range(nodes)]
    homes = sorted(order[: max(1, round(share * nodes)) if share else 0])
    roads = [(a, b, max(1, round(math.dist(points[a], points[b])))) for a, b in _roads(points)]
    instance = Instance(
        nodes=[Node(at, round(x, 2), round(y, 2)) for at, (x, y) in enumerate(points)],
        arcs=[*roads, *((b, a, length) for a, b, length in roads)],
        demands=[(home, amounts[home], [home]) for home in homes],
        depot=0,
        vehicles=vehicles,
        capacity=capacity_for(sum(amounts[home] for home in homes), vehicles) if capacity is None else capacity,
        stop_cost=stop_cost,
        point_cost=point_cost,
        point_capacity=point_capacity,
        max_points=max_points,
        max_duration=max_duration,
        loading_duration=loading_duration,
        name=f"sparse-n{nodes}-d{len(homes)}-w{walk:g}-m{vehicles}{of_fleet}-s{seed}",
    )
    if kinds > 1:
        instance = with_kinds(instance, kinds, random.Random(f"kinds {seed}"))
    if sites:
        instance = with_sites(instance, sites, random.Random(f"sites {seed}"))
    return with_walking_lists(instance, walk, require_number(walk_cost, "walk cost"))


def _point_in_disc(rng: random.Random) -> Point:
    while True:
        x, y = RADIUS * (2 * rng.random() - 1), RADIUS * (2 * rng.random() - 1)
        if math.hypot(x, y) <= RADIUS:
            return x, y


def _roads(points: list[Point]) -> list[tuple[int, int]]:
    """Delaunay edges, which never cross, shortest first: those that join two parts or make no sharp junction."""
    triangles = Delaunay(points).simplices.tolist() if len(points) > 3 else [range(len(points))]
    edges = {edge for triangle in triangles for edge in combinations(sorted(triangle), 2)}
    parts = DisjointSet(range(len(points)))
    bearings: list[list[float]] = [[] for _ in points]
    roads = []
    for a, b in sorted(edges, key=lambda edge: (math.dist(points[edge[0]], points[edge[1]]), edge)):
        out = math.atan2(points[b][1] - points[a][1], points[b][0] - points[a][0])
        ends = {a: out, b: out + math.pi}
        angles = (abs(math.remainder(new - old, math.tau)) for end, new in ends.items() for old in bearings[end])
        if parts.merge(a, b) or min(angles) >= LEAST_ANGLE:
            roads.append((a, b))
            for end, bearing in ends.items():
                bearings[end].append(bearing)
    return roads
