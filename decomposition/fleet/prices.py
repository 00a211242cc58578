"""The prices of a master with layers, and what they come to for each layer.

Where a trip starts and ends touches only its first and last leg. So each of those legs takes its cheapest end, and a
layer's pricer sees a plain tour from the depot to the depot.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctpr import work
from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.network import DEPOT
from decomposition.column import Column
from decomposition.fleet.layers import DURATION, VISITS, Ends, Layers
from decomposition.master.columns import Columns
from decomposition.master.duals import keep_allowed
from decomposition.pricing.prices import Prices


class LayerPrices(NamedTuple):
    """`ends` are the best for a trip that begins, or ends, with each stop."""

    layers: Layers
    layer: int
    prices: Prices
    ends: Ends | None

    def counted(self, columns: Columns) -> Columns:
        """As the master takes them. Their reduced costs stay the same."""
        if self.ends is None:
            return self.layers.counted(columns, self.layer, None)
        first, last = columns.stops[columns.first_stop[:-1]], columns.stops[columns.first_stop[1:] - 1]
        ends = Ends(self.ends.starts[first], self.ends.sites[last], self.ends.goes_home[last])
        return self.layers.counted(columns, self.layer, ends)

    def for_master(self, columns: Sequence[Column]) -> list[Column]:
        return self.counted(Columns.of(columns)).unpacked() if len(columns) else []


@dataclass(frozen=True, eq=False)
class FleetPrices(Prices):
    """A column also pays `counters` [layer, counter], and may have only those that are `allowed`. Costs that differ by
    less than `noise` are equal."""

    counters: Floats = field(kw_only=True)
    allowed: Flags = field(kw_only=True)
    noise: float = field(kw_only=True)

    @cached_property
    def share_prizes(self) -> Floats:
        return np.append(self.prizes, np.where(self.allowed, -self.counters, -np.inf))

    @cached_property
    def by_layer(self) -> list[LayerPrices]:
        """Of the layers that may still make a tour."""
        layers = self.problem.layers
        assert layers is not None
        self.clock.charge(work.MASTER_CALLED)
        self.clock.charge(work.MASTER_LEG, 2 * self.counters.size)
        has_tours = layers.by_leg(self.allowed)[:, DEPOT].any(axis=1)
        price = self._of_trips if layers.fleet.has_trips else self._of_tours
        return [price(layers, layer) for layer in np.flatnonzero(has_tours).tolist()]

    def _of_tours(self, layers: Layers, layer: int) -> LayerPrices:
        legs, allowed = layers.by_leg(self.counters)[layer].copy(), layers.by_leg(self.allowed)[layer]
        keep_allowed(legs, allowed, allowed.any(axis=0), self.noise)
        return LayerPrices(layers, layer, self._plain(layer, legs, self.prizes), None)

    def _of_trips(self, layers: Layers, layer: int) -> LayerPrices:
        size, problem = layers.size, self.problem
        of_time = self.counters[layer, DURATION] / layers.time_units[layer]
        legs = layers.by_leg(self.counters)[layer] + of_time * layers.times[layer]
        legs[:, 1:size] += self.counters[layer, VISITS]
        legs[~layers.by_leg(self.allowed)[layer]] = np.inf
        starts = np.append(DEPOT, layers.sites)
        first, last = legs[starts, :size], np.hstack([legs[:size, size:], legs[:size, size:] + legs[size:, DEPOT]])
        goes_home, site = np.divmod(last.argmin(axis=1), len(layers.sites))
        legs[DEPOT, 1:size], legs[1:size, DEPOT] = first.min(axis=0)[1:], last.min(axis=1)[1:]
        loading = layers.fleet.loading_duration * problem.network.amounts[problem.offer_demand]
        prices = self._plain(layer, legs[:size, :size], self.prizes - of_time * loading)
        return LayerPrices(layers, layer, prices, Ends(starts[first.argmin(axis=0)], size + site, goes_home > 0))

    def _plain(self, layer: int, legs: Floats, prizes: Floats) -> Prices:
        shared = self.forced, self.tours, self.clock, self.tolerance, self.rank_one, self.penalties, self.slack
        return Prices(self.problem.of_layer[layer], self.legs + legs, prizes, *shared)
