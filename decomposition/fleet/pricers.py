"""The pricers of all layers, as one. Each layer has the plain pricers, and their labels share one memory."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ctpr.exact.solvers.interface import Flags
from ctpr.options import Options
from ctpr.work import Meter
from decomposition.column import Column
from decomposition.fleet.prices import FleetPrices, LayerPrices
from decomposition.master.columns import Columns
from decomposition.parts import Parts
from decomposition.pricing.labelling import Labelling
from decomposition.pricing.memory import Memory
from decomposition.pricing.pricers import Pricers
from decomposition.pricing.prices import Priced, Pricer, Prices
from decomposition.problem import Problem
from decomposition.settings import Settings


class FleetLabelling:
    """What the rest of the method asks of a `Labelling`."""

    def __init__(self, of_layer: Sequence[Labelling]) -> None:
        self._of_layer, self.memory = of_layer, of_layer[0].memory

    @property
    def labels(self) -> int:
        return max(one.labels for one in self._of_layer)

    @property
    def peak_labels(self) -> int:
        return max(one.peak_labels for one in self._of_layer)

    @property
    def labels_made(self) -> int:
        return sum(one.labels_made for one in self._of_layer)

    @property
    def times_capped(self) -> int:
        return sum(one.times_capped for one in self._of_layer)

    @property
    def is_quick(self) -> bool:
        return all(one.is_quick for one in self._of_layer)

    def tighten(
        self, prices: Prices, threshold: float, most_labels: int, most_tours: int
    ) -> tuple[Flags, Columns | None] | None:
        """The legs are by layer. Trips are not enumerated: the best order of their stops depends on their ends."""
        legs = np.zeros((len(self._of_layer), *prices.legs.shape), np.bool_)
        tours, left = list[Columns](), most_tours * (not prices.problem.network.fleet.has_trips)
        for own in sorted(_by_layer(prices), key=lambda own: -own.prices.problem.most_visits):  # these fail first
            found = self._of_layer[own.layer].tighten(own.prices, threshold, most_labels, left)
            legs[own.layer] = True if found is None else found[0]
            if found is not None and found[1] is not None and found[1].size < left:
                tours.append(own.counted(found[1]))
                left -= found[1].size
            elif legs[own.layer].any():
                left = 0
        return legs, reduce(Columns.followed_by, tours, Columns.of([])) if left else None


class FleetPricers:
    """What the rest of the method asks of `Pricers`."""

    def __init__(self, problem: Problem, settings: Settings, parts: Parts, options: Options, meter: Meter) -> None:
        self.settings, memory = settings.pricing, Memory(problem, settings.pricing.labelling.first_memory)
        self._of_layer = [Pricers(own, settings, parts, options, meter, memory) for own in problem.of_layer]
        self.labelling = FleetLabelling([one.labelling for one in self._of_layer])
        self._failures, self._rests = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
        self._exact_name = "labelling" if parts.exact_pricer == "auto" else parts.exact_pricer

    @property
    def uses_labelling(self) -> bool:
        return all(one.uses_labelling for one in self._of_layer)

    def start_node(self, is_root: bool) -> None:
        self._failures.clear()
        self._rests.clear()
        for one in self._of_layer:
            one.start_node(is_root)

    def lessons(self) -> tuple[Any, ...]:
        return tuple(one.lessons() for one in self._of_layer)

    def learn(self, lessons: tuple[Any, ...]) -> None:
        for one, own in zip(self._of_layer, lessons, strict=True):
            one.learn(own)

    def heuristics(self, prices: Prices) -> Mapping[str, Pricer]:
        stages = {own.layer: self._of_layer[own.layer].heuristics(own.prices) for own in _by_layer(prices)}
        names = (name for name in ("local_search", "hasty_labelling") if any(name in one for one in stages.values()))
        return {name: partial(self._try, name, stages) for name in names}

    def _try(self, name: str, stages: Mapping[int, Mapping[str, Pricer]], prices: Prices) -> Priced:
        """A layer that finds nothing rests for a round, and then for ever more; but only while others find enough."""
        columns = list[Column]()
        for own in sorted(_by_layer(prices), key=lambda own: self._rests[name, own.layer]):
            if self._rests[key := (name, own.layer)] and len(columns) >= self.settings.enough_columns:
                self._rests[key] -= 1
            elif name in stages[own.layer]:
                columns += (found := own.for_master(stages[own.layer][name](own.prices).columns))
                self._failures[key] = 0 if found else self._failures[key] + 1
                self._rests[key] = min(self._failures[key], self.settings.longest_rest)
        return Priced(prices.improving(columns, self.settings.fleet_columns))

    def exact(self, prices: Prices, can_branch: bool = False) -> Mapping[str, Pricer]:
        return {self._exact_name: partial(self._price_exactly, can_branch)}

    def _price_exactly(self, can_branch: bool, prices: Prices) -> Priced:
        """There is a bound only if every layer has one. A slow layer waits while quicker ones find good columns."""
        columns, bounds, is_far = list[Column](), list[float | None](), False
        far = -max(prices.slack, 2 * prices.problem.vehicles * prices.tolerance)
        for own in sorted(_by_layer(prices), key=lambda own: self._of_layer[own.layer].labelling.labels):
            pricers = self._of_layer[own.layer]
            if is_far and not pricers.labelling.is_quick:
                bounds.append(None)
                continue
            found, bound = _first_answer(pricers.exact(own.prices, can_branch).values(), own.prices)
            columns += own.for_master(found)
            bounds.append(bound)
            is_far |= bool(found) and own.prices.reduced_cost(found[0]) < far
        least = None if None in bounds else min(filter(None, bounds), default=0.0)
        return Priced(prices.improving(columns, self.settings.fleet_columns), least)


def _by_layer(prices: Prices) -> list[LayerPrices]:
    assert isinstance(prices, FleetPrices)
    return prices.by_layer


def _first_answer(pricers: Iterable[Pricer], prices: Prices) -> Priced:
    for pricer in pricers:
        if (priced := pricer(prices)).columns or priced.bound is not None:
            return priced
    return Priced()
