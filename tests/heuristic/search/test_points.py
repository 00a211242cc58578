"""The search on instances with the keys on points."""

import random
from dataclasses import replace
from itertools import accumulate, chain

import exhaustive
import numpy as np
import pytest
from with_points import WORKED, every_worked_case, random_points_case

import ctpr
from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.network import Network
from ctpr.options import Options
from ctpr.problem.routes import is_feasible, to_routes
from ctpr.progress import Tracker
from heuristic.search import METHOD
from heuristic.search.annealing.loop import anneal
from heuristic.search.annealing.start import current_routes, cut_into_tours, giant_tour, load_routes
from heuristic.search.population import evolution
from heuristic.search.population.children import graft_stretch
from heuristic.search.population.member import Member
from heuristic.search.population.merging import merge
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import PointState, new_state
from heuristic.search.state.problem import describe


def town_with_points(vehicles, has_costs=True, **limits):
    """Every key binds, and a rule asks for more stops than its demands need."""
    town, rng = sparse(nodes=120, share=0.7, walk=20, vehicles=vehicles), random.Random(1)
    stops = sorted({stop for demand in town.demands for stop in demand.prefers})
    demands = [one._replace(costs=list(accumulate(rng.choices([0, 1, 2], k=len(one.prefers))))) for one in town.demands]
    return town.replace(
        demands=demands if has_costs else town.demands,
        point_cost=9,
        point_capacity=town.total_amount / 20,
        max_points=40,
        points=[{"node": stop, "cost": rng.randint(0, 20), "duration": rng.randint(0, 9)} for stop in stops[::3]],
        point_rules=[{"nodes": stops[:20], "at_least": 14}, {"nodes": stops[15:60], "at_least": 2, "at_most": 12}],
        **limits,
    )


@pytest.mark.parametrize("splits", [True, False])
@every_worked_case
def test_it_finds_the_worked_optima(instance, best, splits):
    best = best if splits else exhaustive.optimum(instance, splits)
    assert ctpr.solve(instance, "search", splits=splits).cost == best


@pytest.mark.parametrize("splits", [True, False])
def test_it_finds_the_optimum_of_seeded_cases(splits):
    for seed in range(60):
        best = exhaustive.optimum(instance := random_points_case(seed), splits)
        assert ctpr.solve(instance, "search", splits=splits).cost == (best and pytest.approx(best, abs=1e-9)), seed


@pytest.mark.parametrize("splits", [True, False])
@pytest.mark.parametrize(
    ("vehicles", "has_costs", "limits"), [(1, True, {}), (4, False, {}), (6, True, {"max_duration": 600})]
)
def test_costs_overflow_and_quotas_stay_true_at_any_heat(vehicles, has_costs, limits, splits):
    network = Network(town_with_points(vehicles, has_costs, **limits))
    shared, seed, points = describe(network, splits, Settings(), Clock()), np.random.SeedSequence(1), network.points
    first = cut_into_tours(network, giant_tour(shared, network.amounts, seed, Clock()), splits)
    shared["problem"]["leg"], shared["problem"]["base_penalty"] = 10, 1
    state = new_state(shared, network.amounts, seed)
    load_routes(state, network, first)
    broken = np.zeros(2)
    for temperature in np.repeat([300.0, 30.0, 3.0], 10):
        anneal(state, 50, temperature)
        routes = current_routes(state)
        opened, loads = set(chain.from_iterable(routes)), network.loads(routes)
        if state.plan["visits"] == sum(map(len, routes)):  # no tour passes a stop twice
            assert state.plan["cost"] == pytest.approx(network.cost(routes))
            late = [max(0, duration - network.duration_limit) for duration in network.durations(routes)]
            assert state.plan["overrun"] == pytest.approx(sum(late), abs=1e-4)
        overflows = [load - points.load_limits[at] for at, load in loads.items() if load > points.load_limits[at]]
        assert state.plan["overfull"] == len(overflows)
        assert state.plan["overflow"] == pytest.approx(sum(overflows), abs=1e-4)
        counts = [(len(opened.intersection(quota.stops.tolist())), quota) for quota in points.quotas]
        assert state.plan["breaches"] == sum(max(0, n - one.at_most, one.at_least - n) for n, one in counts)
        assert state.run["deepest"] >= state.demands["rank"].max()
        broken += len(overflows), state.plan["breaches"]
    assert broken.all()


@pytest.mark.parametrize("splits", [True, False])
def test_a_population_holds_feasible_plans_at_their_true_costs_and_repeats(splits, monkeypatch):
    """Two founders in three overweigh the demands' costs at first."""

    def checked(population, annealer, add=evolution.Population._add):
        if routes := annealer.best_routes():
            assert is_feasible(network, routes, splits) and network.cost(routes) == pytest.approx(annealer.best_cost)
            weights.add(annealer.walk_weight)
        return add(population, annealer)

    network, weights = Network(town_with_points(2)), set()
    monkeypatch.setattr(evolution.Population, "_add", checked)
    options = {
        "splits": splits,
        "settings": {"iterations": 20_000, "founders.least_iterations": 1, "founders.share": 0.9},
    }
    first, second = (ctpr.solve(network.instance, "search", **options) for _ in range(2))
    assert first.tours == second.tours and len(weights) == 3


def test_merging_keeps_the_rules_on_points():
    network = Network(instance := town_with_points(2))
    results = [ctpr.solve(instance, "search", seed=seed, settings={"iterations": 300}) for seed in range(2)]
    plans = [to_routes(network, result.plan) for result in results]
    routes = merge(ctpr.Task("search", network, Options(), Clock(), Tracker(Clock())), plans, Clock().share(1))
    assert is_feasible(network, routes, splits=True) and network.cost(routes) < results[0].cost


def test_it_goes_on_from_a_given_plan():
    def solve(task):
        costs.append(task.network.cost((outcome := METHOD.solve(task)).routes))
        return outcome

    instance, costs = town_with_points(4), []
    good = ctpr.solve(instance, "search", settings={"iterations": 3000})
    ctpr.solve(instance, replace(METHOD, solve=solve), settings={"iterations": 10}, warm_start=good)
    assert costs[0] <= good.cost


def test_a_child_keeps_the_stops_that_only_a_rule_needs():
    network = Network(WORKED["a-stop-for-nobody"][0])
    shared = describe(network, True, Settings(), Clock())
    parent, donor = (Member.of(routes, 0, shared) for routes in ([[1], [3]], [[1, 2]]))
    children = [graft_stretch(parent, donor, network.distances(), 9, np.random.default_rng(seed)) for seed in range(9)]
    assert any(children) and all(3 in chain.from_iterable(child.routes) for child in filter(None, children))


def test_keys_that_change_nothing_need_no_other_kernels():
    def kind(**keys):
        network = Network(sparse(nodes=20).replace(**keys))
        return type(new_state(describe(network, True, Settings(), Clock()), network.amounts, np.random.SeedSequence(1)))

    assert kind(point_cost=1) is PointState is not kind(max_points=20, point_capacity=1e9)
