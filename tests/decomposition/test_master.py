import math

import exhaustive
import numpy as np
import pytest
import tiny
from decomposition_cases import cheapest_columns, problem_of, tight_case
from scipy.optimize import linprog

import ctpr
from ctpr.clock import Clock
from ctpr.cuts.columns import RankOneCut
from ctpr.exact.solvers.interface import new_linear_program
from decomposition import row
from decomposition.domain import Domain
from decomposition.master.master import Master, Snapshot


def full_lp(problem):
    """The master with every column and every preference row, written out afresh. None if it is infeasible."""
    columns = [
        column for column in cheapest_columns(problem, problem.leg_cost) if len(column.stops) <= problem.most_visits
    ]
    shares, visits = np.zeros((problem.num_offers, len(columns))), np.zeros((problem.size, len(columns)))
    for at, column in enumerate(columns):
        shares[list(column.offers), at], visits[list(column.stops), at] = column.shares, 1
    same_demand = problem.offer_demand[:, None] == problem.offer_demand
    opened = np.eye(problem.size)[problem.offer_stop]
    blocks = [
        (-(same_demand @ shares), 0 * opened, -1),
        (np.ones((1, len(columns))), 0 * opened[:1], problem.vehicles),
        (shares, -opened, 0),
        (-(np.tril(same_demand) @ shares), opened, 0),
        *([] if problem.splits else [(visits, -np.eye(problem.size), 0)]),
    ]
    costs = [problem.leg_cost[[0, *c.stops], [*c.stops, 0]].sum() for c in columns]
    solved = linprog(
        [*costs, *[0] * problem.size],
        np.vstack([np.hstack(block[:2]) for block in blocks]),
        np.concatenate([np.full(len(block[0]), block[2]) for block in blocks]),
        bounds=[(0, None)] * len(columns) + [(0, 1)] * problem.size,
    )
    return solved.fun if solved.success else None


@pytest.mark.parametrize("splits", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_the_converged_master_equals_the_lp_over_all_columns(seed, splits):
    instance = tight_case(seed, stops=4, demands=5) if seed % 4 else tiny.random_case(seed, most_stops=4)
    result = ctpr.solve(instance, "branch-price", splits=splits, stop_at="lp", warm_start="none")
    expected, best = full_lp(problem_of(instance, splits)), exhaustive.optimum(instance, splits)
    if result.status == "infeasible":
        assert best is None
    elif splits and instance.total_amount > instance.capacity:
        assert result.lower_bound == pytest.approx(expected, rel=1e-6, abs=1e-9)
    else:  # forced offers leave fewer columns
        assert expected - 1e-4 <= result.lower_bound <= (math.inf if best is None else best + 1e-9)


def test_the_preference_rows_lift_the_relaxation():
    # Left to choose, a planner would send the first demand to stop 2, and fill both tours exactly.
    instance = tiny.build([(0, 1, 10), (0, 2, 10)], [(2, [1, 2]), (4, [1]), (2, [2])], 3, 4)
    result = ctpr.solve(instance, "branch-price", stop_at="lp", warm_start="none")
    assert result.lower_bound == pytest.approx(1.5 * 20 + 20)


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize("splits", [True, False])
def test_prices_give_the_reduced_costs_of_the_lp_under_rows_of_every_kind(solver, splits):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    problem = problem_of(tight_case(5, stops=4), splits)
    sums = [
        row.out([1, 3]).at_least(2),
        row.leg(2, 4).plus(row.collected([0, 2])).at_least(0.6),
        row.opened([2, 4]).at_least(1.5),
    ]
    covers = [row.collected(problem.offers_of(demand)).at_least(1) for demand in range(len(problem.loads))]
    rows = [one.inequality(problem.size, problem.num_offers) for one in (*sums, *covers, row.visits([1, 2]).at_most(3))]
    start = Snapshot(
        cheapest_columns(problem, problem.leg_cost), [] if splits else [RankOneCut(dict.fromkeys([0, 1, 2], 0.5))]
    )
    master = Master(new_linear_program(solver), Domain.whole(problem), rows, start, 1000.0, Clock())
    master.solve()
    prices, objective = master.prices(master.duals)
    costs = prices.reduced_costs(master.packed)
    assert not master.is_artificial and objective == pytest.approx(master.value)
    assert costs.min() > -1e-6 and costs[master.weights > 1e-9] == pytest.approx(0, abs=1e-6) and costs.max() > 1
