"""Children and merging, on plans whose best combination is known."""

from itertools import chain

import numpy as np
import pytest
import tiny
from public_data import ROOT

import ctpr
from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.network import Network
from ctpr.options import Options
from ctpr.problem.routes import is_feasible, to_routes
from ctpr.progress import Tracker
from heuristic.search.population.children import exchange_tours, graft_stretch
from heuristic.search.population.member import Member
from heuristic.search.population.merging import merge
from heuristic.search.settings import Settings
from heuristic.search.state.problem import describe

# Two arms from the depot, each with four nodes in a row. A tour carries two demands.
ARMS = Network(
    tiny.build(
        [(0, 1, 9), (1, 2, 1), (2, 3, 9), (3, 4, 1), (0, 5, 9), (5, 6, 1), (6, 7, 9), (7, 8, 1)],
        [(1, [node]) for node in range(1, 9)],
        vehicles=4,
        capacity=2,
    )
)
GOOD_LEFT, GOOD_RIGHT = [[1, 2], [3, 4], [5, 7], [6, 8]], [[1, 3], [2, 4], [5, 6], [7, 8]]


def members(network, *plans):
    shared = describe(network, True, Settings(), Clock())
    return [Member.of(routes, network.cost(routes), shared) for routes in plans]


def test_an_exchange_of_tours_can_take_the_good_half_of_each_plan():
    parent, donor = members(ARMS, GOOD_LEFT, GOOD_RIGHT)
    children = [exchange_tours(parent, donor, 12, np.random.default_rng(seed)) for seed in range(20)]
    assert [[1, 2], [3, 4], [5, 6], [7, 8]] in [sorted(child.routes) for child in children]
    assert exchange_tours(parent, parent, 12, np.random.default_rng(0)) is None


def test_merging_takes_the_good_half_of_each_plan():
    task = ctpr.Task("search", ARMS, Options(), Clock(), Tracker(Clock()))
    routes = merge(task, [GOOD_LEFT, GOOD_RIGHT], Clock())
    assert is_feasible(ARMS, routes, splits=True) and ARMS.cost(routes) == 120
    assert task.tracker.bound is None  # a bound on fewer roads is no bound for the instance


@pytest.mark.parametrize("splits", [True, False])
def test_a_child_has_every_uncovered_demand_in_focus_and_adds_no_split(splits):
    """The kernels index without checks, so they rely on this."""
    instance = sparse(nodes=120, share=0.7, walk=20, vehicles=6)
    network, rng = Network(instance), np.random.default_rng(0)
    results = (ctpr.solve(instance, "search", seed=s, splits=splits, settings={"iterations": 500}) for s in (1, 2))
    parent, donor = members(network, *(to_routes(network, result.plan) for result in results))
    children = [exchange_tours(parent, donor, 12, rng) for _ in range(50)]
    children += [graft_stretch(parent, donor, network.distances(), 60, rng) for _ in range(50)]
    assert sum(map(bool, children)) > 70
    for child in filter(None, children):
        stops = list(chain.from_iterable(child.routes))
        assert splits or len(stops) == len(set(stops))
        assert {at for at, listed in enumerate(network.lists) if set(listed).isdisjoint(stops)} <= set(child.focus)


def test_thousands_of_tours_at_one_stop_get_a_plan():
    instance = ctpr.read(ROOT / "tests/cases/exact/many-tours-2000.json")
    result = ctpr.solve(instance, "search", settings={"iterations": 100})
    assert len(result.tours) == 2001 and result.cost <= 44029
