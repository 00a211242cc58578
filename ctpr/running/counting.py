"""Instances that need no method: those without demands, and those that plainly have no plan."""

import math
from collections.abc import Iterator
from itertools import chain

from ctpr.clock import Clock
from ctpr.method import Outcome
from ctpr.network import Network
from ctpr.problem.reach import lone_tour_durations
from ctpr.running.point_counting import beyond_the_points
from ctpr.tolerance import tours_needed


def settled_by_counting(network: Network, splits: bool, clock: Clock) -> Outcome | None:
    if not network.num_demands:
        return Outcome(routes=(), bound=0.0)
    for message in chain(
        _beyond_the_capacity(network, splits), _beyond_the_limits(network), beyond_the_points(network, clock)
    ):
        return Outcome(infeasible=True, message=message)
    return None


def _beyond_the_capacity(network: Network, splits: bool) -> Iterator[str]:
    total, vehicles, capacity = network.total_amount, network.instance.vehicles, network.capacity
    fleet = network.fleet
    if network.instance.fleet and not fleet.has_trips and total > fleet.counts @ fleet.load_limits:
        room = fleet.counts @ fleet.capacities
        yield f"the fleet is too small by {total - room:g}: it carries {room:g}, and the demands total {total:g}"
    if not fleet.has_trips and total > vehicles * network.load_limit:
        yield (
            f"the fleet is too small by {total - vehicles * capacity:g}: it carries {vehicles} x {capacity:g}, "
            f"and the demands total {total:g}, which needs {tours_needed(total, capacity)} vehicles"
        )
    largest = max(network.instance.demands, key=lambda demand: demand.amount)
    if not splits and largest.amount > network.load_limit:
        excess = largest.amount - capacity
        yield f"splits are off, and the demand at node {largest.node!r} exceeds the capacity by {excess:g}"


def _beyond_the_limits(network: Network) -> Iterator[str]:
    instance = network.instance
    if too_far := [demand for demand, listed in zip(instance.demands, network.lists, strict=True) if not listed]:
        durations = lone_tour_durations(instance)
        least = [min(durations[instance.position[node]] for node in demand.prefers) for demand in too_far]
        farthest = too_far[least.index(max(least))]
        limit = "its kind's max_duration" if instance.fleet else f"max_duration {network.max_duration or 0:.12g}"
        cause = f" within {limit}: the shortest one takes {max(least):.12g}"
        if math.isinf(max(least)):
            cause = ": closed arcs keep each kind of vehicle from its list" + ", or from all sites" * bool(
                instance.disposal
            )
        others = f"; in all, {len(too_far)} demands are too far away" * (len(too_far) > 1)
        yield f"no tour can serve the demand at node {farthest.node!r}{cause}{others}"
    required = len({listed for listed in network.lists if len(listed) == 1})
    if network.max_stops is not None and required > instance.vehicles * network.max_stops:
        yield (
            f"the fleet is too small for max_stops: it makes {instance.vehicles} x {network.max_stops} stops, "
            f"and {required} nodes are some demand's only choice"
        )
