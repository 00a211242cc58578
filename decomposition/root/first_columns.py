"""The first columns: the tours of the warm start."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ctpr.clock import Clock
from ctpr.network import Routes
from ctpr.problem.route import Route, as_route
from ctpr.problem.routes import quantities
from ctpr.tolerance import ROUNDING
from decomposition.column import Column
from decomposition.master.columns import Columns
from decomposition.problem import Integers, Problem


def first_columns(problem: Problem, plan: Routes | None, pool: Routes, clock: Clock) -> Iterator[Column]:
    """The plan as it is, which makes the master feasible, and the other tours filled with the demands nearest them."""
    offers_at: list[list[int]] = [[] for _ in range(problem.size)]
    for offer, stop in enumerate(problem.offer_stop.tolist()):
        offers_at[stop].append(offer)
    if problem.layers is not None:
        yield from _columns_of_fleet(plan, problem)
        yield from _pool_of_fleet([*map(as_route, pool)], offers_at, problem, clock)
        return
    if plan is not None:
        yield from _columns_of_plan(plan, problem)
    for tour in dict.fromkeys(tuple(dict.fromkeys(map(int, tour))) for tour in pool if len(tour)):
        clock.check()
        if not problem.network.within_limits([tour]):
            continue
        yield _filled(tour, np.array(sorted(offer for stop in tour for offer in offers_at[stop])), problem)


def _columns_of_fleet(plan: Routes | None, problem: Problem) -> Iterator[Column]:
    """Its busiest vehicles get the first names."""
    layers, routes = problem.layers, sorted(map(as_route, plan or ()), key=lambda route: -len(route.trips))
    assert layers is not None
    trips, named = _columns_of_plan(routes, problem), Counter[int]()
    for route in routes:
        own = layers.of_kind(route.kind)
        layer, columns = int(own[named[route.kind] % len(own)]), Columns.of(list(islice(trips, len(route.trips))))
        named[route.kind] += 1
        yield from layers.counted(columns, layer, layers.ends_of([route])).unpacked()


def _pool_of_fleet(pool: list[Route], offers_at: list[list[int]], problem: Problem, clock: Clock) -> Iterator[Column]:
    layers = problem.layers
    assert layers is not None
    for layer, own in enumerate(problem.of_layer):
        clock.check()
        routes = [route for route in pool if route and route.kind == layers.kinds[layer]]
        trips = [trip for route in routes for trip in route.trips]
        columns = [
            _filled(trip, np.array(sorted(offer for stop in trip for offer in offers_at[stop])), own) for trip in trips
        ]
        if columns:
            yield from layers.counted(Columns.of(columns), layer, layers.ends_of(routes)).unpacked()


def _columns_of_plan(routes: Routes, problem: Problem) -> Iterator[Column]:
    """A tour that takes part of a stop's load takes that part of each demand there."""
    network = problem.network
    loads = network.loads(routes) or {}
    is_open = np.isin(problem.offer_stop, list(loads))
    served = np.flatnonzero(is_open & (problem.running_sums(is_open.astype(np.int64)) == 1))
    for collected in quantities(network, routes) or ():
        part = np.zeros(problem.size)
        part[list(collected)] = [quantity / loads[stop] if loads[stop] else 1 for stop, quantity in collected.items()]
        offers = served[part[problem.offer_stop[served]] > 10 * ROUNDING]
        if collected:
            yield Column(tuple(collected), tuple(offers.tolist()), tuple(part[problem.offer_stop[offers]].tolist()))


def _filled(tour: tuple[int, ...], offers: Integers, problem: Problem) -> Column:
    """Each demand at its best stop on the tour, those highest on their lists first, while they fit."""
    offers = offers[np.unique(problem.offer_demand[offers], return_index=True)[1]]
    offers = offers[np.argsort(offers - problem.first_offer[problem.offer_demand[offers]], kind="stable")]
    taken = np.sort(offers[np.cumsum(problem.loads[problem.offer_demand[offers]]) <= problem.capacity])
    return Column(tour, tuple(taken.tolist()), (1.0,) * len(taken))
