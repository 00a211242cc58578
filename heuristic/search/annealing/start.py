"""The first plan: one giant tour, cut into as few tours as will hold it."""

from itertools import chain

import numpy as np

from ctpr.clock import Clock
from ctpr.network import Network, Routes
from ctpr.problem.routes import quantities
from ctpr.support.kernels import lean_kernel
from ctpr.tolerance import tours_needed
from ctpr.work import UNIT
from heuristic.effort import in_seconds
from heuristic.search.annealing.effort import take_work
from heuristic.search.annealing.loop import anneal, remember_if_best
from heuristic.search.moves.insertion import place
from heuristic.search.moves.point_openings import open_paying_stops
from heuristic.search.moves.recreate import recreate
from heuristic.search.plan.stops import open_stop
from heuristic.search.plan.tours import add_visit
from heuristic.search.plan.undo_log import push, settle
from heuristic.search.state.arrays import Cells, PointState, State, new_state


@lean_kernel
def _cover(s: State, demands: Cells) -> None:
    """Open a stop for each of `demands` that still needs one."""
    for demand in demands:
        push(s.uncovered, demand)
        recreate(s)
        open_paying_stops(s)
        settle(s, True)
    remember_if_best(s)


@lean_kernel
def _open(s: State, stops: Cells) -> None:
    for stop in stops:
        open_stop(s, stop)


@lean_kernel
def _place(s: State, stops: Cells) -> None:
    for stop in stops:
        place(s, stop)
        settle(s, True)


@lean_kernel
def _load(s: State, tours: Cells, stops: Cells, amounts: Cells) -> None:
    for at in range(len(stops)):
        add_visit(s, stops[at], s.visits[tours[at]].prev, amounts[at])
    settle(s, True)


def giant_tour(shared: dict[str, Cells], amounts: Cells, seed: np.random.SeedSequence, clock: Clock) -> State:
    """A state with one tour that ignores the capacity and the limits. It is completed even if the work runs out."""
    problem = shared["problem"].copy()
    problem["vehicles"], problem["splits"], problem["is_limited"], problem["base_penalty"] = 1, False, False, 0
    giant = new_state(shared | {"problem": problem}, amounts, seed)
    demands = np.random.default_rng(seed).permutation(len(amounts))
    for first in range(0, len(demands), 1000):
        if first:
            in_seconds(clock).check()
        _cover(giant, demands[first : first + 1000])
    for _ in range(1 + giant.plan["visits"] // 20):
        clock.charge(UNIT, take_work(giant))
        if not clock.expired:
            anneal(giant, 100, 0.0)
    clock.charge(UNIT, take_work(giant))
    return giant


def typical_leg(giant: State) -> float:
    """The mean cost of driving from one stop to the next and stopping there, which sets the scale of all costs."""
    stops = current_routes(giant)[0]
    legs = giant.visits["leg"][giant.stops["first"][stops]]
    if isinstance(giant, PointState):
        legs = legs + giant.point_terms["cost"][stops]
    between_stops = legs[:-1] if len(legs) > 5 else legs
    return float(np.mean(between_stops) + giant.problem["stop_cost"]) or float(giant.plan["cost"]) or 1.0


def load_routes(state: State, network: Network, routes: Routes, focus: Cells | None = None) -> None:
    """Make `routes` the plan of a new state. They must cover every demand outside `focus`, where moves then go."""
    opened = list(dict.fromkeys(chain.from_iterable(routes)))
    _open(state, np.array(opened, np.int32))
    left = dict(zip(opened, state.stops["load"][opened].tolist(), strict=True))
    # The state has room for only so many visits beyond a stop's first. A plan with more is loaded without splits.
    keeps_splits = 0 < sum(map(len, routes)) - len(opened) <= state.problem["most_extra"]
    shares = quantities(network, routes) if keeps_splits else None
    visits = []
    for tour, route in enumerate(routes):
        for stop in route:
            if keeps_splits or stop in left:
                load = left.pop(stop, 0.0)
                visits.append((tour, stop, shares[tour][stop] if shares else load))
    tours, stops, amounts = zip(*visits, strict=True)
    _load(state, np.array(tours, np.int32), np.array(stops, np.int32), np.array(amounts, np.float64))
    if focus is not None:
        state.focus[: len(focus) + 1] = len(focus), *focus
    _cover(state, np.zeros(0, np.int64) if focus is None else focus)


def fill_tours(state: State, giant: State, clock: Clock) -> Routes:
    """Under limits: each stop of the giant tour in turn goes where it fits, and on a new tour if it fits nowhere."""
    stops = np.array(current_routes(giant)[0], np.int32)
    state.run["penalty"], state.run["overrun_penalty"] = 1e6 * state.run["penalty"], 1e6
    _open(state, stops)
    for first in range(0, len(stops), 200):
        if first:
            in_seconds(clock).check()
        _place(state, stops[first : first + 200])
    clock.charge(UNIT, take_work(state))
    return current_routes(state)


def current_routes(state: State) -> list[list[int]]:
    stops, following = state.visits["stop"].tolist(), state.visits["next"].tolist()
    routes: list[list[int]] = [[] for _ in state.tours]
    for tour, route in enumerate(routes):
        visit = following[tour]
        while visit != tour:
            route.append(stops[visit])
            visit = following[visit]
    return [list(dict.fromkeys(route)) for route in routes if route]


def cut_into_tours(network: Network, giant: State, splits: bool) -> Routes:
    """With splits the tours are feasible. Without, they are about equally full, and some may be overloaded."""
    count = min(network.vehicles, max(1, tours_needed(network.total_amount, network.capacity)))
    size = network.capacity if splits else network.total_amount / count
    loads = giant.stops["load"].tolist()
    routes: list[list[int]] = [[]]
    room = size
    for stop in current_routes(giant)[0]:
        left = loads[stop]
        if splits:
            while left > room and len(routes) < count:
                routes[-1] += [stop] * (room > 0)
                left, room = left - room, size
                routes.append([])
        elif left > 2 * room and routes[-1] and len(routes) < count:
            room += size
            routes.append([])
        routes[-1].append(stop)
        room -= left
    return routes
