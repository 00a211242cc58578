"""What a curve limits. A lower limit only takes plans away, and changes the cost of none."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Protocol

import numpy as np

from ctpr.clock import Clock
from ctpr.errors import InputError
from ctpr.instance import Demand, Instance
from ctpr.network import Network
from ctpr.plan import Plan
from ctpr.readers.garage import garage_of, with_point_numbers
from ctpr.running.point_counting import fewest_covering
from ctpr.support.arguments import require_number, require_whole
from ctpr.tolerance import SLIGHT
from ctpr.tradeoff.walks import Walks

_COVERING_WORK = 2.0
_ROUND_STRIDES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


class Axis(Protocol):
    name: str
    title: str
    problem: str  # of a row, as a sentence

    def valid(self, limit: float) -> float:
        """A limit that the user gives."""

    def limited(self, limit: float) -> Instance: ...

    def needed_by(self, plan: Plan) -> float:
        """The lowest limit that allows the plan."""

    def limits_below(self, top: float, count: int) -> list[float]:
        """At most `count`, evenly spaced from the lowest one that may have a plan."""


def points_of(instance: Instance, plan: Plan) -> int:
    return len({visit.node for tour in plan.tours for visit in tour.stops} - {garage_of(instance)})


class PointsAxis:
    name, title = "points", "most points"

    def __init__(self, instance: Instance) -> None:
        self._instance, self._garages = instance, int(garage_of(instance) is not None)
        self.problem = "Each row is the instance with at most so many open points."
        self.problem += " The garage is not counted." * self._garages

    def valid(self, limit: float) -> float:
        own = self._instance.max_points
        return require_whole(limit, "a number of points", 1, own and max(1, own - self._garages))

    def limited(self, limit: float) -> Instance:
        return with_point_numbers(self._instance, max_points=int(limit))

    def needed_by(self, plan: Plan) -> float:
        return points_of(self._instance, plan)

    def limits_below(self, top: float, count: int) -> list[float]:
        lists = Network(self._instance).flat_lists
        covering = fewest_covering(lists, Clock(work_limit=_COVERING_WORK))[0]
        least = max(1, covering - self._garages, self._fewest_holding())
        spaced = np.linspace(least, top, count, endpoint=False).astype(int).tolist()
        return sorted({limit for limit in spaced if least <= limit < top})

    def _fewest_holding(self) -> int:
        instance = self._instance
        largest = max(instance.point(stop)[1] for demand in instance.demands for stop in demand.prefers)
        return math.ceil(instance.total_amount / largest - SLIGHT) if largest else 1


class WalkingAxis:
    name = "walking"
    problem = (
        "Each row is the instance in which no demand walks farther than the limit, or passes over an open stop: "
        "each list is cut before its first stop beyond the limit."
    )

    def __init__(self, walks: Walks) -> None:
        self._instance = walks.instance
        self.title = "walk limit" + f" ({walks.unit})" * bool(walks.unit)
        # A list need not be in the order of distance. Dropping a stop from its middle would change the preferences.
        self._reach = walks._replace(lengths=[list(accumulate(listed, max)) for listed in walks.lengths])
        reachable, position = self._instance.reachable, self._instance.position
        self._least = max(
            next(length for stop, length in zip(demand.prefers, lengths, strict=True) if reachable[position[stop]])
            for demand, lengths in zip(self._instance.demands, self._reach.lengths, strict=True)
        )

    def valid(self, limit: float) -> float:
        if require_number(limit, "a limit on the walk") < self._least:
            raise InputError(f"no plan keeps to a walk of {limit:g}: some demand must walk {self._least:.12g}")
        return limit

    def limited(self, limit: float) -> Instance:
        instance, demands = self._instance, []
        for demand, kept in zip(instance.demands, self._kept(limit), strict=True):
            demands.append(demand._replace(prefers=demand.prefers[:kept], costs=demand.costs and demand.costs[:kept]))
        # A rule may need a stop that is now on no list. An empty demand, served with the first one, keeps it a stop.
        listed = {stop for demand in demands for stop in demand.prefers}
        if ruled := [node for rule in instance.point_rules for node in rule.nodes if node not in listed]:
            demands.append(Demand(demands[0].node, 0, (*demands[0].prefers, *ruled)))
        points = [point for point in instance.points if point.node in listed or point.node in ruled]
        return instance.replace(demands=demands, points=points)

    def needed_by(self, plan: Plan) -> float:
        return self._reach.longest(plan)

    def limits_below(self, top: float, count: int) -> list[float]:
        if top <= self._least:
            return []
        even = (top - self._least) / count
        decade = 10.0 ** math.floor(math.log10(even))
        stride = decade * next((factor for factor in _ROUND_STRIDES if factor * decade >= even), 10)
        first = math.floor(self._least / stride)
        limits = [self._least, *(float(f"{stride * (first + step):.12g}") for step in range(1, count))]
        by_lists = {tuple(self._kept(limit)): limit for limit in reversed(limits) if self._least <= limit < top}
        return sorted(by_lists.values())

    def _kept(self, limit: float) -> Sequence[int]:
        return [bisect_right(lengths, limit) for lengths in self._reach.lengths]
