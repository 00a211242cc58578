"""Varied plans of an instance that has too many to try them all, and a search for one that breaks a given cut."""

import random
from collections.abc import Sequence

import numpy as np

from ctpr.clock import Clock
from ctpr.cuts.cut import Cut
from ctpr.cuts.validation.plans import is_plan
from ctpr.cuts.validation.trial_points import random_cover
from ctpr.instance import Arcs, Instance
from ctpr.method import Task
from ctpr.network import DEPOT, Network, Routes
from ctpr.options import Options
from ctpr.progress import Tracker
from ctpr.running.delegation import run_method
from ctpr.running.registry import load_method
from ctpr.tolerance import SLIGHT

_WALKS, _STEPS, _FRESH = 4, 100, 40
_MOST_ATTACKED_STOPS = 300  # the search against a cut needs its coefficient for each pair of stops


def varied_plans(network: Network, splits: bool, known: Sequence[Routes], rng: random.Random) -> list[Routes]:
    """The `known` plans, a good one, random ones, and those that random changes lead to from all of these."""
    starts = [*known, _search(network, splits, rng), *(_packed(network, splits, rng) for _ in range(_FRESH))]
    plans = [routes for routes in starts if routes and is_plan(network, routes, splits)]
    for routes in [plans[0], *rng.choices(plans, k=_WALKS - 1)] if plans else ():
        for _ in range(_STEPS):
            if is_plan(network, changed := _changed(network, routes, rng), splits):
                plans.append(routes := changed)
    return list(dict.fromkeys(tuple(map(tuple, routes)) for routes in plans))


def plan_against(cut: Cut, network: Network, splits: bool, rng: random.Random) -> Routes | None:
    """A plan with a small left-hand side: the search's best, when each leg costs what it adds to the cut."""
    if network.num_stops > _MOST_ATTACKED_STOPS:
        return None
    nodes = np.arange(network.num_stops + 1, dtype=np.int32)
    costs = cut.coefficients(nodes[:, None], nodes)
    costs[:, cut.stops] += cut.weights
    tails, heads = np.meshgrid(nodes, nodes, indexing="ij")
    stand_in = Instance(
        nodes=nodes.tolist(),
        arcs=Arcs(tails.ravel(), heads.ravel(), (costs - costs.min()).ravel() / cut.largest + SLIGHT),
        demands=[(one[0], amount, one) for one, amount in zip(network.lists, network.amounts.tolist(), strict=True)],
        depot=DEPOT,
        vehicles=network.vehicles,
        capacity=network.capacity,
        max_stops=network.max_stops,
    )
    routes = _search(Network(stand_in), splits, rng)
    return routes if routes and is_plan(network, routes, splits) else None


def _search(network: Network, splits: bool, rng: random.Random) -> Routes | None:
    clock, search = Clock(), load_method("search")
    settings = {**search.settings, "iterations": 500 + 30 * min(network.num_demands, 300)}
    options = Options(seed=rng.randrange(2**31), splits=splits, settings=settings)
    return run_method(search, Task("search", network, options, clock, Tracker(clock))).routes


def _packed(network: Network, splits: bool, rng: random.Random) -> Routes:
    """A random cover, filled into one tour after another. It may need too many."""
    routes: list[list[int]] = [[]]
    stops, room = random_cover(network, rng), network.load_limit
    loads = network.loads([stops]) or {}
    for stop in stops:
        left = loads[stop]
        if routes[-1] and ((left > room and not splits) or not network.within_limits([[*routes[-1], stop]])):
            routes, room = [*routes, []], network.load_limit
        routes[-1].append(stop)
        while left > room and len(routes) <= network.vehicles:
            routes, left, room = [*routes, [stop]], left - room, network.load_limit
        room -= left
    return routes


def _changed(network: Network, routes: Routes, rng: random.Random) -> Routes:
    """After one random move, which may leave no plan."""
    tours = [*map(list, routes), []]
    one, other = rng.choice(tours[:-1]), rng.choice(tours)
    at, to = rng.randrange(len(one)), rng.randint(0, len(other))
    match rng.choice(["move", "swap", "cross", "reverse", "visit", "skip", "replace"]):
        case "move":
            other.insert(to, one.pop(at))
        case "swap" if to < len(other):
            one[at], other[to] = other[to], one[at]
        case "cross" if one is not other:
            one[at:], other[to:] = other[to:], one[at:]
        case "visit":
            other.insert(to, rng.choice(network.stops))
        case "skip":
            del one[at]
        case "replace":
            one[at] = rng.choice(rng.choice([listed for listed in network.lists if one[at] in listed]))
        case _:
            one[at:] = one[at:][::-1]
    return [list(dict.fromkeys(tour)) for tour in tours if tour]
