"""Kinds of vehicle and disposal sites for a generated network."""

import random

from ctpr.instance import Instance
from ctpr.problem.fleet import DisposalSite, VehicleKind

MOST_KINDS = 8
FIXED_COST, UNLOADING_COST = 100, 20
NARROW_SHARE = 0.1  # of the roads


def with_kinds(instance: Instance, kinds: int, rng: random.Random) -> Instance:
    """The first kind has the instance's capacity, and may not drive the narrow roads. Each further one has half the
    capacity of the last, and is cheaper. All have the instance's count."""
    narrow = [(a, b) for a, b, _ in instance.arc_list() if str(a) < str(b) and rng.random() < NARROW_SHARE]
    fleet = [
        VehicleKind(
            name=f"size {kinds - at}",
            capacity=instance.capacity / 2**at,
            count=instance.vehicles,
            fixed_cost=round(FIXED_COST * 0.6**at),
            cost_factor=round(0.8**at, 2),
            closed_arcs=(*narrow, *((b, a) for a, b in narrow)) if at == 0 else (),
        )
        for at in range(kinds)
    ]
    return instance.replace(fleet=fleet)


def with_sites(instance: Instance, sites: int, rng: random.Random) -> Instance:
    """At random nodes other than the depot, which becomes a garage."""
    others = sorted((node.id for node in instance.nodes if node.id != instance.depot), key=lambda _: rng.random())
    return instance.replace(disposal=[DisposalSite(node, UNLOADING_COST) for node in others[:sites]])
