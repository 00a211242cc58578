"""First plans, and plans on their way into a state and out of it."""

from collections import Counter
from itertools import chain

import numpy as np

from ctpr.clock import Clock
from ctpr.network import Network, Routes
from ctpr.problem.route import Route, as_route
from ctpr.support.kernels import lean_kernel
from ctpr.work import UNIT
from heuristic.effort import in_seconds
from heuristic.search.annealing.effort import take_work
from heuristic.search.fleet.loop import anneal, reorder
from heuristic.search.fleet.moves.insertion import place
from heuristic.search.fleet.moves.shared import cover_demands, open_paying_stops, open_stop
from heuristic.search.fleet.plan.flow import rebalance
from heuristic.search.fleet.plan.records import remember_if_best, write_plan
from heuristic.search.fleet.plan.trips import drop_empty_trips, free_vehicle, has_free_slot, is_available, open_trip
from heuristic.search.fleet.plan.undo_log import settle
from heuristic.search.fleet.plan.visits import add_visit
from heuristic.search.fleet.problem import kinds_by_capacity
from heuristic.search.fleet.state import FleetState, new_fleet_state
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE, Cells

TRIP_TO_LOAD = np.dtype([(name, np.int64) for name in ("kind", "site", "first", "end")])  # the kind only for a first


@lean_kernel
def _load(s: FleetState, trips: Cells, stops: Cells, shares: Cells, demands: Cells) -> None:
    """Open `stops`, add `trips` with their `shares` of each load, place the other stops, and cover `demands`."""
    for stop in stops:
        if not s.stops[stop].is_open:
            open_stop(s, stop)
    vehicle = NONE
    for wanted in trips:
        if wanted.kind != NONE:
            kind = wanted.kind
            for step in range(s.terms.kinds):
                kind = kind if is_available(s, kind) else (wanted.kind + step) % s.terms.kinds
            vehicle = free_vehicle(s, kind) if is_available(s, kind) and has_free_slot(s) else NONE
        if vehicle != NONE and has_free_slot(s):
            trip = open_trip(s, vehicle, s.vehicles[vehicle].last if wanted.kind == NONE else NONE, wanted.site)
            for at in range(wanted.first, wanted.end):
                add_visit(s, stops[at], s.visits[trip].prev, shares[at] * s.stops[stops[at]].load)
    for _ in range(8):
        rebalance(s)
    for stop in stops:
        if s.stops[stop].first == NONE:
            place(s, stop)
            settle(s, True)
    for demand in demands:
        push(s.uncovered, demand)
        cover_demands(s)
        open_paying_stops(s)
        settle(s, True)
    drop_empty_trips(s)
    settle(s, True)


@lean_kernel
def _write(s: FleetState, numbers: Cells) -> int:
    remember_if_best(s)
    return write_plan(s, numbers)


def _extend(state: FleetState, trips: Cells = (), stops: Cells = (), shares: Cells = (), demands: Cells = ()) -> None:
    listed = np.array(list(trips), TRIP_TO_LOAD)
    _load(state, listed, np.array(stops, np.int64), np.array(shares, np.float64), np.array(demands, np.int64))


def giant_tour(shared: dict[str, Cells], amounts: Cells, seed: np.random.SeedSequence, clock: Clock) -> FleetState:
    """A state with one trip that ignores capacities and limits, on the roads of the kind that has the fewest closed."""
    problem, terms, kinds = shared["problem"].copy(), shared["terms"].copy(), shared["kinds"][:1].copy()
    problem["vehicles"], problem["splits"], problem["is_limited"], problem["base_penalty"] = 1, False, False, 0
    terms["kinds"], terms["has_trips"], terms["loading"], terms["pools"] = 1, False, 0, False
    kinds["count"], kinds["factor"], kinds["fixed_cost"], kinds["table"] = 1, 1, 0, terms["widest_table"]
    kinds["capacity"] = kinds["load_limit"] = kinds["duration"] = kinds["duration_limit"] = np.inf
    giant = new_fleet_state(shared | {"problem": problem, "terms": terms, "kinds": kinds}, amounts, seed)
    demands = np.random.default_rng(seed).permutation(len(amounts))
    for first in range(0, len(demands), 1000):
        if first:
            in_seconds(clock).check()
        _extend(giant, [] if first else [(0, 0, 0, 0)], demands=demands[first : first + 1000])
    for _ in range(1 + giant.plan["visits"] // 20):
        clock.charge(UNIT, take_work(giant))
        if not clock.expired:
            anneal(giant, 100, 0.0)
            reorder(giant, 100)
    clock.charge(UNIT, take_work(giant))
    return giant


def fill_trips(state: FleetState, stops: Cells, kind: int, clock: Clock) -> None:
    """Each stop in turn goes where it fits, or else on a new trip. New vehicles are of this kind, if possible."""
    state.run["penalty"], state.run["overrun_penalty"] = 1e6 * state.run["penalty"], 1e6 * state.run["overrun_penalty"]
    state.bias["favoured"] = kind
    _extend(state, stops=stops)
    clock.charge(UNIT, take_work(state))


def load_routes(state: FleetState, network: Network, routes: Routes, focus: Cells | None = None) -> None:
    """Make `routes` the plan of a new state. They must cover every demand outside `focus`, where moves then go.

    A tour whose kind has run out gets another, and if there is none, its stops go to other tours.
    """
    tours, rank = [as_route(route) for route in routes if len(route)], np.argsort(kinds_by_capacity(network))
    visits = Counter(chain.from_iterable(tours))
    fits = len(tours) <= network.fleet.counts.sum() and sum(len(tour.trips) for tour in tours) <= len(state.tours)
    if not (fits and visits.total() - len(visits) <= state.problem["most_extra"]):
        visits = Counter(set(visits))
    stops: list[int] = []
    trips, left = [], visits.copy()
    for tour in tours:
        for number, (trip, site) in enumerate(zip(tour.trips, tour.sites or [0], strict=True)):
            kept = [stop for stop in trip if left[stop]]
            left.subtract(kept)
            trips.append((NONE if number else rank[tour.kind], site, len(stops), len(stops) + len(kept)))
            stops += kept
    if focus is not None and len(focus):
        state.focus[: len(focus) + 1] = len(focus), *focus
    _extend(state, trips, stops, [1 / visits[stop] for stop in stops], () if focus is None else focus)
    _write(state, state.best.copy())


def current_routes(state: FleetState, network: Network) -> list[Route]:
    numbers = np.zeros_like(state.best)
    return read_routes(numbers[: _write(state, numbers)], network)


def read_routes(numbers: Cells, network: Network) -> list[Route]:
    """The tours that `write_tour` has written."""
    fleet, kinds = network.fleet, kinds_by_capacity(network)
    tours: list[tuple[list[list[int]], list[int], int]] = []
    trip: list[int] = []
    for number in numbers.tolist():
        if number < 0:
            tours.append(([], [], kinds[-1 - number]))
        elif number < fleet.first_site:
            trip.append(number)
        else:
            tours[-1][0].append(list(dict.fromkeys(trip)))
            tours[-1][1].extend([number - fleet.first_site] * fleet.has_trips)
            trip = []
    return [Route.of_trips(*tour) for tour in tours]
