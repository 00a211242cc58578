from itertools import combinations_with_replacement

import numpy as np
import pytest
import tiny
from decomposition_cases import all_tours, problem_of

from ctpr.clock import Clock
from ctpr.problem.routes import is_feasible
from decomposition import Column, MasterPoint
from decomposition.branching.rules import RULES
from decomposition.branching.whole_legs import other_legs, plan_on_legs
from decomposition.domain import Domain
from decomposition.root.first_columns import first_columns


def point_of_plan(problem, routes):
    columns = list(first_columns(problem, routes, [], Clock()))
    opened = np.isin(np.arange(problem.size), [stop for route in routes for stop in route])
    return MasterPoint(problem, 0, columns, np.ones(len(columns)), opened.astype(float))


def mixture(points):
    columns = [column for point in points for column in point.columns]
    opened = np.mean([point.opened for point in points], axis=0)
    return MasterPoint(points[0].problem, 0, columns, np.full(len(columns), 1 / len(points)), opened)


def complies(point, rows):
    """With the rows, and with the domain that takes the place of the bans among them."""
    domain = Domain.whole(point.problem).under(rows)
    within = domain.legs[point.flow > 0].all() and domain.offers[point.shares > 0].all()
    satisfied = (point.slacks(list(rows)) > -1e-9).all()
    assert within or not satisfied
    return satisfied


@pytest.fixture(scope="module")
def plans():
    demands = [(4, [1, 2, 3]), (3, [2, 1]), (0, [3, 2]), (2, [3, 1])]
    problem = problem_of(tiny.build(tiny.STAR, demands, 2, 6).replace(point_cost=1), splits=True)
    pairs = combinations_with_replacement(all_tours(problem), 2)
    found = [routes for routes in (*pairs, *zip(all_tours(problem))) if is_feasible(problem.network, routes, True)]
    assert len(found) > 30
    return [point_of_plan(problem, routes) for routes in found]


@pytest.mark.parametrize("name", [name for name in RULES if name not in ("fleet", "sets", "kinds", "sites")])
def test_a_rule_loses_the_point_and_no_plan(name, plans):
    rng = np.random.default_rng(0)
    points = [mixture([plans[at] for at in rng.choice(len(plans), 3)]) for _ in range(12)]
    proposals = {branching.key: (point, branching) for point in points for branching in RULES[name](point)}
    assert proposals
    for point, branching in list(proposals.values())[:4]:
        assert not any(complies(point, rows) for rows in branching.children)
        assert all(any(complies(plan, rows) for rows in branching.children) for plan in plans)


def test_the_fleet_rule_rounds_the_number_of_tours():
    problem = problem_of(tiny.CASES["stop-that-only-moves-load"].replace(capacity=12), splits=True)
    one, two = point_of_plan(problem, [(1, 2)]), point_of_plan(problem, [(1,), (2,)])
    (branching,) = RULES["fleet"](mixture([one, two]))
    assert [[complies(plan, rows) for rows in branching.children] for plan in (one, two)] == [[1, 0], [0, 1]]


def test_a_fleet_below_one_does_not_make_the_depot_a_stop(plans):
    lap_twice = Column((1, 2, 1, 2), (0, 0, 4, 4, 6, 6, 8, 8), (1.0,) * 8)
    point = MasterPoint(plans[0].problem, 0, [lap_twice], np.array([0.5]), np.array([0.0, 1, 1, 0]))
    assert [branching.key for branching in RULES["stops"](point)] == [("stop", 2)]


def test_excluding_whole_legs_keeps_every_other_plan_exactly_once(plans):
    for point in plans[:: len(plans) // 4]:
        children = other_legs(point).children
        for plan in plans:
            assert sum(complies(plan, rows) for rows in children) == (not np.array_equal(plan.flow, point.flow))


def crossing(amounts):
    """Two tours come from stops 1 and 2, meet at 3, and go on to 4 and 5."""
    roads = [(0, stop, 1) for stop in range(1, 6)]
    problem = problem_of(tiny.build(roads, [(a, [j]) for j, a in enumerate(amounts, 1)], 2, 10), splits=True)
    columns = [Column((first, 3, last), (), ()) for first in (1, 2) for last in (4, 5)]
    return MasterPoint(problem, 0, columns, np.full(4, 0.5), np.ones(6))


def test_whole_legs_are_joined_in_the_one_way_that_fits():
    point = crossing([7, 2, 2, 7, 2])
    assert point.has_whole_legs
    assert plan_on_legs(point, Clock()) == [(1, 3, 5), (2, 3, 4)]


def test_whole_legs_need_not_be_a_plan():
    assert plan_on_legs(crossing([8, 2, 2, 4, 4]), Clock()) is None
