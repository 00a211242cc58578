"""The keys on points as solvers see them. All of them are terms in the open stops alone."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.instance import Instance, NodeId
from ctpr.problem.lists import Flags, Lists, Nodes
from ctpr.tolerance import NOISE, TINY, load_limit

Floats = NDArray[np.float64]


class Quota(NamedTuple):
    """`max_points` or one of `point_rules`, as `name` says: so many of `stops` are open."""

    name: str
    stops: Nodes
    at_least: int
    at_most: int


class PointTerms:
    """By stop, with 0 for the depot: `costs` of being open, `durations` of a visit, and `load_limits`, the most that
    residents may bring, which is infinite where all who list the stop would fit.

    `quotas` bound how many stops of a set are open. A stop is `wanted` if it is in a quota with a lower bound, and
    only such a stop is ever worth opening for nobody. `offer_costs` are the demands' costs by entry of `lists`.
    """

    def __init__(self, instance: Instance, stop_of: Mapping[NodeId, int], lists: Sequence[Sequence[int]]) -> None:
        self._instance, self._stop_of, self._listed = instance, stop_of, lists
        own = np.array([(0.0, math.inf, 0.0), *map(instance.point, stop_of)])
        self.costs, self.load_limits, self.durations = own[:, 0].copy(), own[:, 1].copy(), own[:, 2].copy()
        if np.isfinite(self.load_limits).any():
            amounts = np.array([demand.amount for demand in instance.demands])
            most = np.bincount(self.lists.stops, amounts[self.lists.demands], len(own))
            self.load_limits = np.where(most <= self.load_limits, math.inf, load_limit(self.load_limits))
        self.quotas = tuple(quota for quota in self._quotas() if quota.at_least or quota.at_most < len(quota.stops))
        self.wanted: Flags = np.zeros(len(own), np.bool_)
        for quota in self.quotas:
            self.wanted[quota.stops] |= quota.at_least > 0
        self.has_capacities = bool(np.isfinite(self.load_limits).any())
        self.has_offer_costs = "costs" in instance.point_keys
        self.has_costs = self.has_offer_costs or bool(self.costs.any())
        self.restricts = self.has_capacities or bool(self.quotas)
        self.names_open_stops = self.restricts or bool(self.costs.any())  # a model then needs each s as a variable

    @cached_property
    def lists(self) -> Lists:
        return Lists.of(self._listed, len(self._stop_of) + 1)

    @cached_property
    def offer_costs(self) -> Floats:
        def usable(prefers: Sequence[NodeId], costs: Sequence[float] | None) -> list[float]:
            pairs = zip(prefers, costs or [0.0] * len(prefers), strict=True)
            return [cost for node, cost in pairs if node in self._stop_of]

        if not self.has_offer_costs:
            return np.zeros(len(self.lists.stops))
        return np.fromiter(chain.from_iterable(usable(one.prefers, one.costs) for one in self._instance.demands), float)

    @cached_property
    def fills(self) -> Floats:
        """By entry, the share of the stop's limit that the demand takes. A row of these holds for every plan: a
        demand that is far too large counts as 2, and one that a solver would take for nothing as 0."""
        amounts = np.array([demand.amount for demand in self._instance.demands])[self.lists.demands]
        fills = amounts / np.maximum(self.load_limits[self.lists.stops], np.maximum(amounts / 2, TINY))
        return fills * (fills > NOISE)

    def offer_costs_of(self, lists: Lists) -> Floats:
        """By entry of shortened lists."""
        return self.offer_costs[self.lists.find(lists.demands, lists.stops)]

    def cost(self, opened: Collection[int]) -> float:
        """Of these stops, and of the demands that they serve."""
        if not self.has_costs:
            return 0.0
        is_open = self._flags(opened)
        parts = self.costs[is_open].tolist()
        if self.has_offer_costs:
            entries = is_open[self.lists.stops]
            parts += self.offer_costs[entries & (self.lists.running_sums(entries) == 1)].tolist()
        return math.fsum(parts)

    def allow(self, loads: Mapping[int, float]) -> bool:
        """Whether these open stops can take these loads, and keep all quotas."""
        if not self.restricts:
            return True
        is_open = self._flags(loads)
        return all(load <= self.load_limits[stop] for stop, load in loads.items()) and all(
            quota.at_least <= is_open[quota.stops].sum() <= quota.at_most for quota in self.quotas
        )

    def _flags(self, stops: Collection[int]) -> Flags:
        flags = np.zeros(len(self.costs), np.bool_)
        flags[list(stops)] = True
        return flags

    def _quotas(self) -> list[Quota]:
        instance, quotas = self._instance, []
        if instance.max_points is not None:
            quotas.append(Quota("max_points", np.arange(1, len(self.costs), dtype=np.int32), 0, instance.max_points))
        for at, rule in enumerate(instance.point_rules):
            stops = np.array(sorted(self._stop_of[node] for node in rule.nodes if node in self._stop_of), np.int32)
            most = len(rule.nodes) if rule.at_most is None else rule.at_most
            quotas.append(Quota(f"point_rules[{at}]", stops, rule.at_least or 0, most))
        return quotas
