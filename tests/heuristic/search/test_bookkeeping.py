"""The figures that the kernels keep up to date, against a count from scratch."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest

from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.network import Network
from heuristic.search.annealing.loop import anneal
from heuristic.search.annealing.start import cut_into_tours, giant_tour, load_routes
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import new_state
from heuristic.search.state.problem import describe

LIMITS = {"max_stops": 14, "max_duration": 600, "stop_duration": 3}


def tours_of(state):
    for tour in range(len(state.tours)):
        visits, visit = [], state.visits[tour]["next"]
        while visit != tour:
            visits.append(state.visits[visit])
            visit = visits[-1]["next"]
        yield visits


@pytest.mark.parametrize("splits", [True, False])
@pytest.mark.parametrize(
    ("walk", "vehicles", "limits"), [(0, 1, {}), (8, 1, {}), (8, 2, {}), (0, 40, {}), (20, 12, {}), (8, 6, LIMITS)]
)
def test_costs_loads_and_counts_stay_true_at_any_heat(walk, vehicles, limits, splits):
    network = Network(sparse(nodes=150, share=0.7, walk=walk, vehicles=vehicles).replace(**limits))
    shared, seed = describe(network, splits, Settings(), Clock()), np.random.SeedSequence(1)
    routes = cut_into_tours(network, giant_tour(shared, network.amounts, seed, Clock()), splits)
    shared["problem"]["leg"], shared["problem"]["base_penalty"] = 10, 1
    state = new_state(shared, network.amounts, seed)
    load_routes(state, network, routes)
    for temperature in (100.0, 10.0, 1.0):  # integers would compile the whole search a second time
        anneal(state, 700, temperature)
        tours = list(tours_of(state))
        routes = [[int(visit["stop"]) for visit in tour] for tour in tours]
        travel = sum(network.distances()[leg] for route in routes for leg in pairwise([0, *route, 0]))
        assert state.plan["cost"] == pytest.approx(travel + network.stop_cost * sum(map(len, routes)))

        collected = defaultdict(float)
        for visit in (visit for tour in tours for visit in tour):
            collected[visit["stop"]] += visit["quantity"]
        assert collected == pytest.approx(network.loads(routes))
        loads = [sum(visit["quantity"] for visit in tour) for tour in tours]
        assert state.tours["load"].tolist() == pytest.approx(loads)
        assert state.plan["excess"] == pytest.approx(sum(max(0, load - network.capacity) for load in loads))

        if limits:
            durations = zip(routes, network.durations(routes), strict=True)
            overruns = [max(0, duration - 600) + 10 * max(0, len(route) - 14) for route, duration in durations]
            assert state.plan["overrun"] == pytest.approx(sum(overruns), abs=1e-4)
            assert state.plan["overlong"] == sum(overrun > 0 for overrun in overruns)

        visits = Counter(stop for route in routes for stop in route)
        assert state.tours["shared"].tolist() == [sum(visits[stop] > 1 for stop in route) for route in routes]
        assert state.plan["extra"] == visits.total() - len(visits)
        assert splits or state.plan["extra"] == 0
        choices = [[stop for stop in listed if stop in visits] for listed in network.lists]
        sole = Counter(stops[0] for stops in choices if len(stops) == 1)
        assert {stop: state.stops["sole"][stop] for stop in visits} == {stop: sole[stop] for stop in visits}
