"""How far each demand walks to each stop on its list, by the best measure that the instance has."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctpr.instance import Instance
from ctpr.maps.ground import Ground
from ctpr.maps.walks import metres_along_lists
from ctpr.plan import Plan
from ctpr.problem.walking import lengths_from_demands
from ctpr.readers.garage import garage_of
from ctpr.town.details import TownDetails, town_details


class Walks(NamedTuple):
    """`lengths` are by demand, and then along its list. `meaning` completes the sentence "A walk is ..."."""

    instance: Instance
    lengths: Sequence[Sequence[float]]
    meaning: str
    unit: str = ""

    def longest(self, plan: Plan) -> float:
        return float(max(self._walked(plan), default=0))

    def mean(self, plan: Plan) -> float:
        """Weighted by amount, unless all amounts are 0."""
        amounts = [demand.amount for demand in self.instance.demands]
        return float(np.average(self._walked(plan), weights=amounts if any(amounts) else None))

    def _walked(self, plan: Plan) -> list[float]:
        opened = {visit.node for tour in plan.tours for visit in tour.stops}
        return [
            next(length for stop, length in zip(demand.prefers, lengths, strict=True) if stop in opened)
            for demand, lengths in zip(self.instance.demands, self.lengths, strict=True)
        ]


def walks_of(instance: Instance) -> Walks | None:
    """None if there are no costs, and some demand has no way to a stop on its list."""
    town = town_details(instance)
    if town and town.walk_from == "door" and town.whole_walks:
        return Walks(instance, _from_the_doors(town), "the way on foot from the door of a demand's farthest home", "m")
    is_placed = all(node.x is not None for node in instance.nodes)
    if town or (garage_of(instance) is not None and is_placed):
        if (metres := metres_along_lists(Ground(instance))) and _are_finite(metres):
            return Walks(instance, metres, "the way on foot from a demand's kerb to its stop", "m")
    has_costs = "costs" in instance.point_keys
    if "walk" in instance.meta or not has_costs:  # then the lists were made by distance, or nothing else is known
        rows = zip(instance.demands, lengths_from_demands(instance), strict=True)
        lengths = [row[[instance.position[stop] for stop in demand.prefers]].tolist() for demand, row in rows]
        if _are_finite(lengths):
            return Walks(instance, lengths, "the cost of the shortest way along the arcs from a demand to its stop")
    costs = [demand.costs or [0.0] * len(demand.prefers) for demand in instance.demands]
    return Walks(instance, costs, "what a demand costs at its stop") if has_costs else None


def _from_the_doors(town: TownDetails) -> list[list[int]]:
    farthest = list(town.walks)  # a site that must be served has no home
    for home, metres in zip(town.homes, town.whole_walks, strict=True):
        farthest[home.demand] = list(map(max, farthest[home.demand], metres))
    return farthest


def _are_finite(lengths: Sequence[Sequence[float]]) -> bool:
    return all(np.isfinite(listed).all() for listed in lengths)
