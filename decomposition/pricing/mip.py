"""The profitable tour as a MIP. It shares no logic with labelling, and so serves as its reference.

It leaves out the penalties of rank-1 cuts.
"""

import numpy as np

from ctpr import mip
from ctpr.network import DEPOT
from ctpr.tolerance import ZERO
from decomposition.column import Column
from decomposition.pricing.prices import Priced, Prices
from decomposition.problem import Integers, Problem


class MipPricer:
    def __init__(self, solver: str = "scip", threads: int = 1, seed: int = 0) -> None:
        self.solver, self.threads, self.seed = solver, threads, seed

    def __call__(self, prices: Prices) -> Priced:
        threshold, size = -prices.tolerance, 1e7 * prices.tolerance  # scaling by the median would hide small costs
        tails, heads = np.nonzero(np.isfinite(prices.entry_legs))
        if DEPOT not in tails or DEPOT not in heads:
            return Priced(bound=threshold)
        offers = np.flatnonzero(np.isfinite(prices.prizes))
        model = mip.Model()
        driven = model.add_binaries("x", len(tails), cost=prices.legs[tails, heads])
        visited = model.add_binaries("y", prices.problem.size)
        share = model.add_variables("a", len(offers), cost=-prices.prizes[offers], upper=1)
        _one_tour(model, tails, heads, driven, visited)
        _collect_at_visits(model, prices, offers, share, visited)
        _keep_to_limits(model, prices.problem, tails, heads, driven, visited, offers, share)

        tight = {"scip": {"numerics/feastol": 1e-9, "limits/gap": 0.0}, "gurobi": {"MIPGap": 0, "FeasibilityTol": 1e-9}}
        solution = mip.solve(
            model, prices.clock, solver=self.solver, threads=self.threads, seed=self.seed, parameters=tight, floor=size
        )
        prices.clock.check()
        if solution.status == "infeasible":
            return Priced(bound=threshold)
        if solution.values is None or solution.bound is None:
            return Priced()
        used = solution.values[driven] > 0.5
        shares = np.minimum(solution.values[share], 1)
        taken = shares > ZERO
        column = Column(_stops(tails[used], heads[used]), tuple(offers[taken].tolist()), tuple(shares[taken].tolist()))
        return Priced([column] if prices.reduced_cost(column) < threshold else [], min(solution.bound, threshold))


def _one_tour(model: mip.Model, tails: Integers, heads: Integers, driven: mip.Columns, visited: mip.Columns) -> None:
    """Degrees, and a flow that leaves one unit at each visit, so that every visit is tied to the depot."""
    size = len(visited)
    model.add("depot", [mip.Row([visited[DEPOT]], lower=1)])
    for name, ends in (("out", tails), ("in", heads)):
        degree = model.add_rows(name, size, lower=0, upper=0)
        model.add_terms(degree[ends], driven, 1)
        model.add_terms(degree, visited, -1)
    flow = model.add_variables("f", len(tails))
    link = model.add_rows("link", len(tails), upper=0)
    model.add_terms(link, flow, 1)
    model.add_terms(link, driven, -(size - 1.0))
    balance = model.add_rows("balance", size, lower=np.where(np.arange(size) == DEPOT, -np.inf, 0))
    model.add_terms(balance[heads], flow, 1)
    model.add_terms(balance[tails], flow, -1)
    model.add_terms(balance, visited, -1)


def _collect_at_visits(
    model: mip.Model, prices: Prices, offers: Integers, share: mip.Columns, visited: mip.Columns
) -> None:
    problem = prices.problem
    demands = problem.offer_demand[offers]
    at_visit = model.add_rows("at_visit", len(offers), lower=np.where(prices.forced[offers], 0, -np.inf), upper=0)
    model.add_terms(at_visit, share, 1)
    model.add_terms(at_visit, visited[problem.offer_stop[offers]], -1)
    model.add_terms(model.add_rows("once", len(problem.loads), upper=1)[demands], share, 1)
    model.add("capacity", [mip.Row(share, problem.loads[demands], upper=problem.capacity)])


def _keep_to_limits(
    model: mip.Model,
    problem: Problem,
    tails: Integers,
    heads: Integers,
    driven: mip.Columns,
    visited: mip.Columns,
    offers: Integers,
    share: mip.Columns,
) -> None:
    network = problem.network
    model.add("visits", [mip.Row(visited[1:], upper=problem.most_visits)])
    if problem.duration_limit < np.inf:
        durations = problem.travel[tails, heads] + network.points.durations[heads]
        lasts = model.add_rows("duration", 1, upper=problem.duration_limit)
        model.add_terms(lasts.repeat(len(driven)), driven, durations)
        if problem.loading:
            model.add_terms(
                lasts.repeat(len(share)), share, problem.loading * problem.loads[problem.offer_demand[offers]]
            )


def _stops(tails: Integers, heads: Integers) -> tuple[int, ...]:
    following = dict(zip(tails.tolist(), heads.tolist(), strict=True))
    stops = [following[DEPOT]]
    while following[stops[-1]] != DEPOT:
        stops.append(following[stops[-1]])
    return tuple(stops)
