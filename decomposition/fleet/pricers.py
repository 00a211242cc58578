"""The pricers of all layers, as one. Each layer has the plain pricers, and their labels share one memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ctpr.exact.solvers.interface import Flags
from ctpr.options import Options
from ctpr.work import Meter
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
        self._exact_name = "labelling" if parts.exact_pricer == "auto" else parts.exact_pricer

    @property
    def uses_labelling(self) -> bool:
        return all(one.uses_labelling for one in self._of_layer)

    def start_node(self, is_root: bool) -> None:
        for one in self._of_layer:
            one.start_node(is_root)

    def lessons(self) -> tuple[Any, ...]:
        return tuple(one.lessons() for one in self._of_layer)

    def learn(self, lessons: tuple[Any, ...]) -> None:
        for one, own in zip(self._of_layer, lessons, strict=True):
            one.learn(own)

    def heuristics(self, prices: Prices) -> Mapping[str, Pricer]:
        stages = {own.layer: self._of_layer[own.layer].heuristics(own.prices) for own in _by_layer(prices)}

        def stage(name: str) -> Pricer:
            return partial(self._price, lambda own: [stages[own.layer][name]] if name in stages[own.layer] else [])

        return {
            name: stage(name)
            for name in ("local_search", "hasty_labelling")
            if any(name in one for one in stages.values())
        }

    def exact(self, prices: Prices, can_branch: bool = False) -> Mapping[str, Pricer]:
        def pricers_of(own: LayerPrices) -> Iterable[Pricer]:
            return self._of_layer[own.layer].exact(own.prices, can_branch).values()

        return {self._exact_name: partial(self._price, pricers_of)}

    def _price(self, pricers_of: Callable[[LayerPrices], Iterable[Pricer]], prices: Prices) -> Priced:
        """There is a bound only if every layer has one."""
        found = [(own, _first_answer(pricers_of(own), own.prices)) for own in _by_layer(prices)]
        columns = [column for own, priced in found for column in own.for_master(priced.columns)]
        bounds = [priced.bound for _, priced in found if priced.bound is not None]
        least = min(bounds, default=0.0) if len(bounds) == len(found) else None
        return Priced(prices.improving(columns, self.settings.fleet_columns), least)


def _by_layer(prices: Prices) -> list[LayerPrices]:
    assert isinstance(prices, FleetPrices)
    return prices.by_layer


def _first_answer(pricers: Iterable[Pricer], prices: Prices) -> Priced:
    for pricer in pricers:
        if (priced := pricer(prices)).columns or priced.bound is not None:
            return priced
    return Priced()
