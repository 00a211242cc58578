"""The first columns: the tours of the warm start."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ctpr.clock import Clock
from ctpr.network import DEPOT, Routes
from ctpr.problem.route import as_route
from ctpr.problem.routes import quantities
from ctpr.tolerance import ROUNDING
from decomposition.column import Column
from decomposition.fleet.layers import Ends
from decomposition.master.columns import Columns
from decomposition.problem import Integers, Problem


def first_columns(problem: Problem, plan: Routes | None, pool: Routes, clock: Clock) -> Iterator[Column]:
    """The plan as it is, which makes the master feasible, and the other tours filled with the demands nearest them."""
    if problem.layers is not None:
        yield from _columns_of_fleet(plan, problem)
        return
    if plan is not None:
        yield from _columns_of_plan(plan, problem)
    offers_at: list[list[int]] = [[] for _ in range(problem.size)]
    for offer, stop in enumerate(problem.offer_stop.tolist()):
        offers_at[stop].append(offer)
    for tour in dict.fromkeys(tuple(dict.fromkeys(map(int, tour))) for tour in pool if len(tour)):
        clock.check()
        if not problem.network.within_limits([tour]):
            continue
        yield _filled(tour, np.array(sorted(offer for stop in tour for offer in offers_at[stop])), problem)


def _columns_of_fleet(plan: Routes | None, problem: Problem) -> Iterator[Column]:
    """With layers, the plan alone. Its busiest vehicles get the first names."""
    layers, routes = problem.layers, sorted(map(as_route, plan or ()), key=lambda route: -len(route.trips))
    assert layers is not None
    trips, named = _columns_of_plan(routes, problem), Counter[int]()
    for route in routes:
        own = layers.of_kind(route.kind)
        layer, sites = int(own[named[route.kind] % len(own)]), layers.size + np.array(route.sites, np.int64)
        named[route.kind] += 1
        ends = (
            Ends(np.append(DEPOT, sites[:-1]), sites, np.arange(len(sites)) == len(sites) - 1) if len(sites) else None
        )
        yield from layers.counted(Columns.of(list(islice(trips, len(route.trips)))), layer, ends).unpacked()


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
