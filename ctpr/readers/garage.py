"""The garage of the paper's instances: a demand of amount 0, whose stop is refunded on the link that leads to it."""

from typing import Any

import numpy as np

from ctpr.errors import InputError
from ctpr.instance import Arcs, Instance, NodeId
from ctpr.problem.points import CollectionPoint
from ctpr.support.arguments import require_number


def garage_of(instance: Instance) -> NodeId | None:
    """The stop that every plan opens, though it is no collection point."""
    if type(garage := instance.meta.get("garage")) is not int:
        return None
    return garage if any(demand[:] == (garage, 0, (garage,)) for demand in instance.demands) else None


def with_point_numbers(instance: Instance, **numbers: Any) -> Instance:
    """Set any of `point_cost`, `point_capacity` and `max_points`, so that they hold for all stops but a garage."""
    if (garage := garage_of(instance)) is None:
        return instance.replace(**numbers)
    if "max_points" in numbers:
        numbers["max_points"] += 1
    if "point_cost" in numbers:
        own = next((point for point in instance.points if point.node == garage), CollectionPoint(garage))
        own = own._replace(cost=0 if numbers["point_cost"] else None)
        others = [point for point in instance.points if point.node != garage]
        numbers["points"] = others if own == CollectionPoint(garage) else [*others, own]
    return instance.replace(**numbers)


def with_stop_cost(instance: Instance, stop_cost: float) -> dict[str, Any]:
    """The arguments of `Instance.replace` that set the stop cost and keep a garage's stop free.

    The refund is at most the detour through the garage. A larger one would make that way shorter than the direct
    link, and every tour would collect it. What cannot be refunded is the same for every plan.
    """
    if "garage_link" not in instance.meta:
        return {"stop_cost": stop_cost}
    link_cost = require_number(instance.meta["garage_link"], "meta: garage_link")
    garage = instance.meta.get("garage")
    depot, garage = instance.position[instance.depot], instance.position.get(garage) if type(garage) is int else None
    arcs, graph = instance.arcs, instance.graph()
    link = (arcs.tails == depot) & (arcs.heads == garage)
    if not link.any():
        raise InputError("meta: garage_link is given, but no arc leads from the depot to the garage")
    from_depot, from_garage = graph[[depot, garage]].toarray()
    stops = arcs.heads[arcs.tails == garage]
    detour = link_cost + np.min(from_garage[stops] - from_depot[stops], initial=0)
    refund = min(stop_cost, max(0.0, float(detour)))
    meta = {key: value for key, value in instance.meta.items() if key != "garage_surcharge"}
    if refund < stop_cost:
        meta["garage_surcharge"] = round(stop_cost - refund, 6)
    costs = np.where(link, link_cost - refund, arcs.costs)
    return {"stop_cost": stop_cost, "arcs": Arcs(arcs.tails, arcs.heads, costs), "meta": meta}
