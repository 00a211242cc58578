import random

import exhaustive
from tiny import LINE, build, random_case

import ctpr
from ctpr.network import Network
from ctpr.problem.routes import to_plan


def test_loads_are_shared_out_exactly_when_some_sharing_fits():
    rng, outcomes = random.Random(0), set()
    for seed in range(300):
        instance = random_case(seed, most_demands=8, most_vehicles=4)
        network = Network(instance)
        routes = [rng.sample(network.stops, rng.randint(1, network.num_stops)) for _ in range(instance.vehicles)]
        plan = to_plan(network, routes)
        tours = [frozenset(network.ids[stop] for stop in route) for route in routes]
        assert (plan is not None) == exhaustive.serves_all(instance, tours, splits=True), seed
        assert plan is None or ctpr.check(instance, plan)
        outcomes.add(plan is None)
    assert outcomes == {True, False}


def test_thousands_of_tours_share_one_stop():
    plan = to_plan(Network(build(LINE, [(3000, [2])], 3000, 1)), [[1]] * 3000)
    assert [tour.load for tour in plan.tours] == [1] * 3000
