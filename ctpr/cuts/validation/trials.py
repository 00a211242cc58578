"""Random instances for the tester."""

import math
import random
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import Any

from ctpr.generators import sparse
from ctpr.instance import Instance
from ctpr.problem.reach import lone_tour_durations

_SIZES = (10, 16, 100, 12, 25, 40, 11, 20, 60, 14)  # of the larger instances, in turn


def trial_instances(trials: int, seed: int) -> list[Instance]:
    """`trials` tiny instances and a tenth as many of 10 to 100 stops; and each fifth again, with the keys on points.

    The small ones come first: they show most.
    """
    rng = random.Random(seed)
    instances = [tiny_instance(rng, f"trial-{seed}-{n}") for n in range(trials)]
    instances += [larger_instance(rng, f"trial-{seed}-{trials + n}", n) for n in range(math.ceil(trials / 10))]
    instances = [_with_limits(one, rng) if at % 7 == 6 else one for at, one in enumerate(instances)]
    instances += [_with_points(one, rng) for one in instances[4::5]]
    return sorted(instances, key=lambda one: len(one.nodes))


def tiny_instance(rng: random.Random, name: str) -> Instance:
    stops = rng.randint(2, 6)
    return _awkward(rng, name, stops, rng.choice([1, 2, 3, 3]), rng.choice([1, 2, 2, 3, 3, 3 + (stops < 6)]))


def larger_instance(rng: random.Random, name: str, number: int) -> Instance:
    """In turn: a routing problem without a choice of stops, a planar town, and an awkward one."""
    stops = _SIZES[number % len(_SIZES)]
    vehicles = (2, 3, 2 + stops // 4, 1, 2 + stops // 8, 6, 2)[number % 7]
    if number % 3 != 1:
        return _awkward(rng, name, stops, 1 if number % 3 == 0 else rng.choice([2, 4, 8]), vehicles)
    walk = rng.choice([150, 250]) / math.sqrt(stops)
    town = sparse(nodes=stops + 1, share=rng.choice([0.7, 1]), walk=walk, vehicles=vehicles, seed=rng.randrange(10**6))
    return town.replace(name=name)


def _awkward(rng: random.Random, name: str, stops: int, longest: int, vehicles: int) -> Instance:
    """With amounts of 0 and of exactly half a load, full fleets, free and one-way roads, the depot as a stop."""
    size = stops + rng.randint(1, max(3, stops // 3))
    ring = rng.sample(range(size), size)
    arcs = [(tail, head, rng.randint(0, 9)) for tail, head in pairwise([*ring, ring[0]])]
    for _ in range(rng.randint(1, size)):
        tail, head, cost = *rng.sample(range(size), 2), rng.randint(0, 9)
        arcs += [(tail, head, cost), (head, tail, cost)]
    candidates = rng.sample(range(size), stops) if rng.random() < 0.15 else list(range(1, stops + 1))
    largest = rng.choice([4, 7, 7, 14])
    lists = [
        list(dict.fromkeys([stop, *rng.sample(candidates, rng.randrange(min(longest, stops)))])) for stop in candidates
    ]
    kept = rng.randint(max(1, stops - 2), stops) if stops < min(_SIZES) else stops
    lists = rng.sample(lists, kept) + [listed[::-1] for listed in lists[: rng.randint(0, 1)]]
    amounts = [rng.choice([0, 0.5, *range(1, largest + 1)]) for _ in lists]
    share = sum(amounts) / vehicles
    capacity = max(
        1, share, rng.choice([0, math.ceil(share), math.ceil(1.3 * share), max(amounts), 2 * rng.choice(amounts)])
    )
    demands = [(listed[0], amount, listed) for amount, listed in zip(amounts, lists, strict=True)]
    fleet: dict[str, Any] = {"vehicles": vehicles, "capacity": capacity, "stop_cost": rng.choice([0, 1, 5])}
    return Instance(nodes=range(size), arcs=arcs, demands=demands, depot=0, name=name, **fleet)


def _with_limits(instance: Instance, rng: random.Random) -> Instance:
    """Limits that bind, but leave every stop within reach."""
    per_tour = math.ceil(len(instance.demands) / instance.vehicles)
    if rng.random() < 0.5:
        return instance.replace(max_stops=per_tour + rng.randint(0, 1))
    return instance.replace(max_duration=max(1, lone_tour_durations(instance).max()) * (1 + per_tour / 4))


def _with_points(instance: Instance, rng: random.Random) -> Instance:
    """Costs, and a capacity and a rule that bind, but allow every first choice to be open."""
    at_first = defaultdict[Any, float](float)
    for demand in instance.demands:
        at_first[demand.prefers[0]] += demand.amount
    stops = list(dict.fromkeys(stop for demand in instance.demands for stop in demand.prefers))
    nodes = rng.sample(stops, min(len(stops), 3))
    costs = (tuple(accumulate(rng.choices([0, 1, 4], k=len(one.prefers)))) for one in instance.demands)
    return instance.replace(
        name=f"{instance.name}-points",
        demands=[one._replace(costs=own) for one, own in zip(instance.demands, costs, strict=True)],
        point_cost=rng.choice([0, 3]),
        point_capacity=max(at_first.values()),
        point_rules=[{"nodes": nodes, "at_least": rng.randint(0, len(nodes))}],
    )
