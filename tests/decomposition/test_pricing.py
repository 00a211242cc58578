import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import tiny
from decomposition_cases import all_tours, problem_of, random_prices, reduced_cost_by_enumeration, tight_case

from ctpr.exact.state import SolveState
from ctpr.method import Task
from ctpr.options import Options
from ctpr.progress import Tracker
from ctpr.work import Meter
from decomposition.parts import Parts
from decomposition.pricing import graph
from decomposition.pricing.branch_cut import BranchCutPricer
from decomposition.pricing.completion import Completions
from decomposition.pricing.graph import build_graph, nodes_of
from decomposition.pricing.labelling import Labelling
from decomposition.pricing.local_search import LocalSearch
from decomposition.pricing.memory import Looping, Memory
from decomposition.pricing.mip import MipPricer
from decomposition.pricing.pricers import Pricers
from decomposition.pricing.settings import LabellingSettings, TourTreeSettings
from decomposition.settings import Settings

KINDS = ["splits", "no-splits", "clusters", "limits"]
EXACT = LabellingSettings(accuracy=1)
every_kind = pytest.mark.parametrize("kind", KINDS)


def priced_case(kind, seed):
    """Prices, and the least reduced cost of each tour."""
    instance = tight_case(seed)
    if kind == "clusters":  # no stop is on two lists, so every offer is forced
        lists = [[1], [2], [3], [4], [5]] if seed % 2 else [[1, 2], [3], [5, 4]]
        demands = [
            (listed[0], demand.amount + 1, listed) for demand, listed in zip(instance.demands, lists, strict=False)
        ]
        instance = instance.replace(demands=demands, capacity=0.7 * sum(amount for _, amount, _ in demands), vehicles=3)
    if kind == "limits":
        instance = instance.replace(
            **[{"max_stops": 3}, {"max_duration": 95}, {"max_stops": 2, "capacity": 99}][seed % 3]
        )
    problem = problem_of(instance, kind == "splits" or (kind == "limits" and seed % 2 == 0))
    prices, cuts = random_prices(problem, seed)
    return prices, {tour: reduced_cost_by_enumeration(prices, cuts, tour) for tour in all_tours(problem)}


def assert_exact(priced, prices, costs):
    least, near = min(costs.values()), 20 * prices.tolerance
    assert priced.bound <= least + near / 10
    assert priced.bound == pytest.approx(min(least, 0), abs=near)
    if least < -near:
        assert min(map(prices.reduced_cost, priced.columns)) == pytest.approx(least, abs=near)
    return least < -near


@every_kind
@pytest.mark.parametrize("bounds", [False, True])
@pytest.mark.parametrize("bidirectional", [True, False])
def test_labelling_equals_brute_force(kind, bounds, bidirectional):
    settings = replace(EXACT, cheap=-1, completion_bounds=bounds, bidirectional=bidirectional)
    negative = 0
    for seed in range(25):
        prices, costs = priced_case(kind, seed)
        pricer = Labelling(prices.problem, 10**6, settings)
        pricer(prices)  # the first search decides whether the next has completion bounds
        negative += assert_exact(pricer(prices), prices, costs)
    assert negative > 10


def with_floors(pricer, floors):
    pricer._care = 1 + floors
    return pricer


@pytest.mark.parametrize("kind", ["splits", "no-splits", "limits"])
@pytest.mark.parametrize("counted_visits", [0, 12])
def test_labelling_after_searches_with_a_floor_equals_brute_force(kind, counted_visits, monkeypatch):
    monkeypatch.setattr(graph, "_MOST_COUNTED_VISITS", counted_visits)
    negative = 0
    for seed in range(36):
        prices, costs = priced_case(kind, seed)
        if counted_visits or prices.problem.most_visits == prices.problem.size - 1:
            pricer = with_floors(Labelling(prices.problem, 10**6, EXACT), 1 + seed % 4)
            negative += assert_exact(pricer(prices), prices, costs)
    assert negative > 2


@pytest.mark.parametrize("backward", [False, True])
def test_floors_raise_completion_bounds_but_above_no_tour(backward):
    raised = 0
    for seed in range(20):
        prices, costs = priced_case("splits", seed)
        nodes, memory = graph.nodes_of(prices), Memory(prices.problem)
        whole = graph.build_graph(prices, nodes, memory.recall(prices), np.zeros(1))
        whole = whole.reversed() if backward else whole
        first, last = (completion_bounds(prices, nodes, memory, whole, backward, floors) for floors in (0, 3))
        for tour, cost in costs.items():
            if cost < math.inf:
                at = nodes.tolist().index(tour[-1 if backward else 0])
                assert whole.legs[0, at] + last[at, 0] <= cost + 1e-6
        raised += first is None or (last > first + 1e-6).any()
    assert raised > 10


def completion_bounds(prices, nodes, memory, whole, backward, floors):
    while True:
        with suppress(Looping):
            return Completions(prices, nodes, memory, 1e9, 10**6).of(whole, backward, floors)


def test_a_search_without_a_resource_gets_past_gainful_loops(monkeypatch):
    monkeypatch.setattr(graph, "_MOST_COUNTED_VISITS", 0)
    negative = 0
    for seed in range(25):
        prices, costs = priced_case("splits", seed)
        if prices.problem.most_visits == prices.problem.size - 1:
            negative += assert_exact(Labelling(prices.problem, 10**6, EXACT)(prices), prices, costs)
    assert negative > 5


@every_kind
def test_branch_and_cut_equals_brute_force(kind):
    pricer = BranchCutPricer("scip", 0, thorough=True)
    cases = [priced_case(kind, seed) for seed in range(10)]
    assert sum(assert_exact(pricer(prices), prices, costs) for prices, costs in cases) > 3


@pytest.mark.parametrize("kind", ["splits", "limits"])
def test_the_mip_equals_brute_force(kind):
    cases = [priced_case(kind, seed) for seed in range(0, 12, 2)]
    plain = [(prices, costs) for prices, costs in cases if not len(prices.penalties)]
    assert sum(assert_exact(MipPricer()(prices), prices, costs) for prices, costs in plain) > 1


@every_kind
def test_heuristics_give_only_true_columns(kind):
    found = 0
    for seed in range(15):
        prices, costs = priced_case(kind, seed)
        for column in [*LocalSearch(seed)(prices).columns, *Labelling(prices.problem, 10**6).hasty(prices).columns]:
            assert prices.reduced_cost(column) == pytest.approx(costs[column.stops]) and costs[column.stops] < 0
            found += 1
    assert found > 20


@every_kind
def test_fixing_keeps_the_legs_of_every_tour_below_the_threshold(kind):
    banned = 0
    for seed in range(15):
        prices, costs = priced_case(kind, seed)
        if finite := [cost for cost in costs.values() if cost < math.inf]:
            threshold, pricer = np.quantile(finite, 0.1) + 1e-3, Labelling(prices.problem, 10**6)
            legs, _ = with_floors(pricer, seed % 3).tighten(prices, threshold, 10**6, 0)
            assert all(legs[[0, *tour], [*tour, 0]].all() for tour, cost in costs.items() if cost < threshold)
            banned += (np.isfinite(prices.legs) & ~legs).sum()
    assert banned > 30


def test_enumeration_keeps_the_shortest_order_of_each_set_below_the_threshold():
    for seed in range(20):
        prices, costs = priced_case("clusters", seed)
        threshold, travel = (
            np.quantile([cost for cost in costs.values() if cost < math.inf], 0.6),
            prices.problem.travel,
        )
        pool = Labelling(prices.problem, 10**6).tighten(prices, threshold + 1e-6, 10**6, 1000)[1]
        tours = {frozenset(column.stops): column.stops for column in map(pool.column, range(pool.size))}
        length = {tour: travel[[0, *tour], [*tour, 0]].sum() for tour in costs}
        assert len(tours) == pool.size and all(costs[tour] <= threshold + 1e-6 for tour in tours.values())
        for tour in (tour for tour, cost in costs.items() if cost <= threshold):
            if all(length[tour] < length[other] - 1e-9 for other in costs if other != tour and set(other) == set(tour)):
                assert tours[frozenset(tour)] == tour


def test_too_many_tours_are_not_enumerated():
    prices, _ = random_prices(problem_of(tiny.CASES["spare-vehicles"].replace(capacity=2), False), 0)
    assert Labelling(prices.problem, 10**6).tighten(prices, 1e6, 10**6, 1)[1] is None


def test_after_its_cap_labelling_rests_until_the_next_node():
    prices = random_prices(problem_of(tight_case(1), True), 2)[0]
    task = Task("branch-price", prices.problem.network, Options(), prices.clock, Tracker(prices.clock))
    pricers = Pricers(
        prices.problem, Settings(max_labels=1), Parts.of(Settings(), SolveState(task)), Options(), Meter()
    )
    assert pricers.exact(prices)["labelling"](prices).bound is None
    assert "labelling" not in pricers.exact(prices)
    pricers.start_node(False)
    assert "labelling" in pricers.exact(prices)


def test_a_brief_pricer_gives_no_bound_until_it_is_allowed_enough_nodes():
    most_tries = 0
    for seed in range(12):
        prices = random_prices(problem_of(tight_case(seed, 7, 9), True), seed)[0]
        least = BranchCutPricer("scip", 0, thorough=True)(prices).bound
        prices.legs[0] -= least - 0.01  # now no tour pays, but only just
        prices, pricer = replace(prices), BranchCutPricer("scip", 0, settings=TourTreeSettings(brief_nodes=1))
        tries, priced = next((n, one) for n in range(1, 200) if (one := pricer.briefly(prices)).bound is not None)
        assert not priced.columns and priced.bound == pytest.approx(0, abs=1e-3)
        most_tries = max(most_tries, tries)
    assert most_tries > 1


@pytest.mark.parametrize(("amounts", "is_bounded"), [([1, *[90] * 6], True), ([*[1] * 6, 500], False)])
def test_one_light_stop_does_not_keep_load_from_bounding_a_path(amounts, is_bounded):
    roads = [(0, stop, 5) for stop in range(1, 8)]
    instance = tiny.build(roads, [(amount, [at + 1]) for at, amount in enumerate(amounts)], 3, 500, 0)
    problem = problem_of(instance, False)
    prices = random_prices(problem, 1)[0]
    graph = build_graph(prices, nodes_of(prices), Memory(problem).recall(prices), np.zeros(1))
    assert graph.is_bounded_by_load == is_bounded
