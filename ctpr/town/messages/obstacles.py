"""Why a town has no plan, or may have none, in the planner's terms."""

from collections.abc import Iterator
from typing import Any

from ctpr.clock import Clock
from ctpr.errors import InputError
from ctpr.instance import Instance, NodeId
from ctpr.network import Network
from ctpr.problem.reach import lone_tour_durations
from ctpr.running.counting import settled_by_counting
from ctpr.tolerance import load_limit, tours_needed
from ctpr.town.messages.wording import counted, duration, quantity
from ctpr.town.network.tolls import Arc
from ctpr.town.operation.rough_plan import RoughPlan


def whereabouts(instance: Instance, node: NodeId) -> str:
    _, longitude, latitude = instance.nodes[instance.position[node]]
    street = next((name for name, nodes in instance.meta["town"]["streets"].items() if node in nodes), None)
    return f"on {street} " * bool(street) + f"at {latitude:.6f},{longitude:.6f}"


def require_long_enough(instance: Instance) -> None:
    """For an instance with kinds of truck. Some kind must reach each home within its shift."""
    lists = Network(instance).lists if instance.fleet else ()
    if too_far := [demand for demand, listed in zip(instance.demands, lists, strict=False) if not listed]:
        unlimited = instance.replace(fleet=[kind._replace(max_duration=None) for kind in instance.fleet])
        alone = lone_tour_durations(unlimited)
        least = {demand.node: min(alone[instance.position[node]] for node in demand.prefers) for demand in too_far}
        remotest = max(least, key=least.__getitem__)
        raise InputError(
            f"the shift is too short: it counts minutes, and the drive to the homes {whereabouts(instance, remotest)} "
            f"and back takes {duration(least[remotest])}, with unloading"
        )


def obstacles(instance: Instance) -> Iterator[str]:
    if not instance.point_keys and not instance.fleet:
        return
    capacities = (max(instance.point(node)[1] for node in demand.prefers) for demand in instance.demands)
    if large := [
        demand for demand, most in zip(instance.demands, capacities, strict=True) if demand.amount > load_limit(most)
    ]:
        node, amount, _ = max(large, key=lambda demand: demand.amount)
        most = quantity(amount, instance.meta["town"]["unit"])
        yield (
            f"no plan exists, since at {counted(len(large), 'kerb')} the homes alone have more than any point near "
            f"them holds. The most is {most}, {whereabouts(instance, node)}. "
            "Raise --point-capacity, or give such a place a capacity of its own in a --require file"
        )
    elif outcome := settled_by_counting(Network(instance), True, Clock()):
        yield f"no plan exists, since {outcome.message}"
    elif instance.disposal and all(kind.count for kind in instance.fleet):
        available = sum((kind.count or 0) * (kind.max_duration or 0) for kind in instance.fleet)
        if (needed := _rough_seconds(instance)) > available:
            yield (
                f"the truck-days may be too few: they have {duration(available)}, and a rough plan takes "
                f"{duration(needed)}. Without a limit on their number, it is chosen"
            )


def _rough_seconds(instance: Instance) -> float:
    """With the largest truck on all roads."""
    arcs: list[Any] = list(instance.arc_list())
    rough = RoughPlan([Arc(*arc) for arc in arcs], list(instance.demands), instance.stop_cost)
    trips = tours_needed(instance.total_amount, instance.capacity) * float(lone_tour_durations(instance).min())
    return rough.seconds + trips + instance.loading_duration * instance.total_amount
