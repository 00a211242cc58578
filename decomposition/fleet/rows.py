"""The master's rows on counters. Every plan keeps them. With trips, a whole point that keeps them may be no plan yet:
its trips must still join into days."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ctpr.exact.lp.inequality import Inequality
from ctpr.network import DEPOT
from ctpr.problem.fleet_terms import NO_LIMIT
from ctpr.tolerance import NOISE, ROUNDING
from decomposition.fleet.layers import DURATION, VISITS, Layers


def fleet_rows(layers: Layers) -> Iterator[Inequality]:
    for layer in range(len(layers)):
        yield on_counters(layers, layers.tours(layer)).at_most(layers.most_tours[layer])
        if layers.fleet.has_trips:
            # Trips that cost nothing would leave the LP a ray, which a solver may take for an unbounded one.
            yield on_counters(layers, layers.columns(layer)).at_most(layers.most_columns[layer])
            yield from leave_each_site(layers, layer)
            yield from days_suffice(layers, layer)
    yield on_counters(layers, layers.tours(range(len(layers)))).at_least(1)
    yield from busiest_vehicle_first(layers)
    yield from room_for_the_total(layers)


def on_counters(layers: Layers, numbers: ArrayLike, weight: float = 1.0) -> Inequality:
    return Inequality.of(layers.size + np.atleast_1d(numbers), weight)


def leave_each_site(layers: Layers, layer: int) -> Iterator[Inequality]:
    """As often as a trip ends there: for another trip, or for home."""
    for site in layers.sites.tolist():
        arrivals, departures = (
            layers.numbers(layer, layers.stops, site),
            layers.numbers(layer, site, [DEPOT, *layers.stops]),
        )
        if len(arrivals) or len(departures):
            yield on_counters(layers, arrivals).plus(on_counters(layers, departures, -1)).equal_to(0)


def days_suffice(layers: Layers, layer: int) -> Iterator[Inequality]:
    """The trips together keep to the limits of the tours together. For a named vehicle, these are its own limits."""
    kind, tours = layers.kinds[layer], layers.tours(layer)
    limits = {
        DURATION: layers.fleet.duration_limits[kind] / layers.time_units[layer],
        VISITS: layers.fleet.max_stops[kind] if layers.fleet.max_stops[kind] < NO_LIMIT else math.inf,
    }
    for counter, limit in limits.items():
        if limit < math.inf:
            yield on_counters(layers, layers.number(layer, counter)).plus(on_counters(layers, tours, -limit)).at_most(0)


def busiest_vehicle_first(layers: Layers) -> Iterator[Inequality]:
    """The named vehicles of a kind are alike, so they can be ordered by their number of trips."""
    for one, other in pairwise(range(len(layers))):
        if layers.kinds[one] == layers.kinds[other]:
            for count in (layers.tours, layers.columns):
                yield on_counters(layers, count(one)).plus(on_counters(layers, count(other), -1)).at_least(0)


def room_for_the_total(layers: Layers) -> Iterator[Inequality]:
    """The columns' capacities sum to at least the total amount. Each capacity in turn is the unit of a mixed-integer
    rounding of that row, as in the capacity cuts."""
    capacities = layers.fleet.load_limits[layers.kinds]
    for unit in np.unique(capacities).tolist():
        total = layers.network.total_amount / unit * (1 - ROUNDING)
        if 0 < (needed := math.ceil(total)) <= 1 / NOISE:
            whole, part = np.divmod(capacities / unit, 1)
            weights = np.clip(whole + np.minimum(1, part / (total - (needed - 1))), NOISE, needed)
            first, *others = (
                on_counters(layers, layers.columns(layer), weight) for layer, weight in enumerate(weights)
            )
            yield first.plus(*others).at_least(needed)
