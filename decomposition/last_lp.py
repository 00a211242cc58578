"""The root's master, for `ctpr.relax` and `ctpr export`."""

import copy
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from ctpr.cuts import Cut, RankOneCut
from ctpr.exact.last_lp import (
    LastLp,
    LinearCut,
    StepSolution,
    Tag,
    TourColumn,
    cut_tag,
    linear_program,
    positive_flows,
    share_tag,
)
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.solvers.interface import Sides
from ctpr.exact.state import SolveState
from ctpr.network import DEPOT, Network, Routes
from ctpr.problem.routes import quantities
from ctpr.running.recorder import Recorder
from ctpr.tolerance import GAP_TOLERANCE, ZERO
from decomposition.master import preference
from decomposition.master.columns import Columns, reduced_costs
from decomposition.master.master import Master
from decomposition.master.rank_one import RankOneTable
from decomposition.problem import Problem

_PLAN_ALONE = "The plan was proven without a master of its value, so its tours stand for one, and there are no duals."


def offer_master(state: SolveState, master: Master) -> None:
    """It has just been solved. A copy serves, since a look at its `point` would fix that for the run."""
    if (recorder := state.task.recorder) and not master.is_artificial:
        master = copy.copy(master)
        master.rows, master.columns = list(master.rows), list(master.columns)
        recorder.offer(partial(_describe, master, recorder), master.value)


def offer_proven_plan(state: SolveState) -> None:
    """At the end of the run. A master that lost the best plan to fixing, or was left early, says nothing about it."""
    if (recorder := state.task.recorder) and state.routes is not None and state.is_settled:
        least, most = min(state.cutoff, state.cost * (1 - GAP_TOLERANCE)), state.cost * (1 + GAP_TOLERANCE)
        if recorder.master_value is None or not least <= recorder.master_value <= most:
            recorder.offer(partial(_describe_plan, state.task.network, state.routes))


def _describe(master: Master, recorder: Recorder) -> LastLp:
    problem, point = master.problem, master.point
    stops = np.flatnonzero(master.pinned & problem.splits)
    allowed = np.flatnonzero(master.allows(master.packed))
    tours = [master.columns[at] for at in allowed]
    entries, sides = _matrix(master)
    first_tour = entries.shape[1] - len(master.columns)
    costs = reduced_costs(Columns.of(tours), problem.leg_cost, -problem.offer_cost)
    upper = np.append(master.domain.stops[stops], np.full(len(tours), np.inf))
    program = linear_program(
        np.append(problem.point_cost[stops], costs),
        Sides(np.zeros(len(upper)), upper),
        entries[:, np.append(1 + stops, first_tour + allowed)],
        sides,
    )

    families: dict[Inequality | RankOneCut, str] = {}
    for cut, family in recorder.family_of.items():
        families.setdefault(problem.row_of(cut) if isinstance(cut, Cut) else cut, family)
    rows, cuts = [], {}
    for at, row in enumerate(master.rows):
        own = dict(_own_rows_like(row, problem)).get(row) if isinstance(row, Inequality) else None
        if own is None:
            terms = LinearCut.of(row, partial(_tag_of, problem)) if isinstance(row, Inequality) else row
            cuts[at] = families[row], terms
        rows.append(own or cut_tag(families[row], len(cuts)))

    primal = np.append(point.opened[stops], master.weights[allowed])
    flows = positive_flows(problem.variables.tails, problem.variables.heads, point.flow.ravel())
    return LastLp(
        program,
        [*(Tag("s", (stop,)) for stop in stops.tolist()), *_tour_tags(len(tours))],
        rows,
        StepSolution(primal, master.duals, point.opened, flows, point.shares),
        True,
        cuts,
        {
            at: TourColumn(tour.stops, dict(zip(tour.offers, tour.shares, strict=True)))
            for at, tour in enumerate(tours, len(stops))
        },
    )


def _matrix(master: Master) -> tuple[csr_array, Sides]:
    """On all of the master's columns."""
    problem, is_linear = master.problem, np.array([isinstance(row, Inequality) for row in master.rows])
    block = Block.of([row for row in master.rows if isinstance(row, Inequality)])
    first_tour = 1 + problem.size * problem.splits
    linear = master.matrix(block).as_array(first_tour + len(master.columns))
    linear.data[np.abs(linear.data) <= ZERO] = 0  # solvers drop such traces of a share, with a warning
    linear.eliminate_zeros()
    packing = np.zeros((len(master.packing), linear.shape[1]))
    if master.packing:
        table = RankOneTable.of(master.packing, problem, master.domain.forced)
        packing[:, first_tour:] = table.coefficients(master.packed).T
    lower = np.append(block.lower, np.full(len(packing), -np.inf))
    upper = np.append(block.upper, [cut.at_most for cut in master.packing])
    order = np.argsort(np.argsort(~is_linear, kind="stable"))
    return vstack([linear, csr_array(packing)], format="csr")[order], Sides(lower[order], upper[order])


def _tour_tags(count: int) -> list[Tag]:
    return [Tag("tour", number=number) for number in range(1, count + 1)]


def _tag_of(problem: Problem, variable: int) -> Tag:
    if (leg := variable - problem.variables.first_arc) >= 0:
        return Tag("x", divmod(leg, problem.size))
    return Tag("s", (variable,)) if variable < problem.size else share_tag(problem.lists, variable - problem.size)


def _own_rows_like(row: Inequality, problem: Problem) -> Iterator[tuple[Inequality, Tag]]:
    """The rows that are no cuts, and have the same first or last variable as `row`."""
    lists, last = problem.lists, int(row.named_variables.max(initial=-1))
    yield Inequality.out([DEPOT]).at_most(problem.vehicles), Tag("fleet")
    yield from ((own, tag) for tag, own in preference.point_rows(problem).items())
    if 0 <= last < problem.size:
        yield preference.open_only_if_visited(last), Tag("open_only_if_visited", (last,))
    elif 0 <= (offer := last - problem.size) < problem.num_offers:
        for make in (preference.collect_only_if_open, preference.serve_at_first_open_stop):
            yield make(lists, offer), share_tag(lists, offer, make.__name__)
        shares = preference.shares_of(lists, demand := int(lists.demands[offer]))
        yield shares.at_least(1), Tag("serve", demand=demand)
        yield shares.equal_to(1), Tag("serve_once", demand=demand)
    if 0 < (first := int(row.named_variables[0]) if row.variables else 0) < problem.size:
        yield preference.fill_at_most(problem, first), Tag("point_capacity", (first,))


def _describe_plan(network: Network, routes: Routes) -> LastLp:
    """Each tour is fixed at 1. One that takes part of a stop's load takes that part of each demand there."""
    lists, loads = network.flat_lists, network.loads(routes) or {}
    visits = Counter(stop for route in routes for stop in route)
    opened = np.isin(np.arange(lists.size), list(visits))
    is_served = opened[lists.stops] & (lists.running_sums(opened[lists.stops].astype(np.int64)) == 1)
    tours, entries = [], np.zeros((network.num_demands, len(routes)))
    for at, (route, collected) in enumerate(zip(routes, quantities(network, routes) or (), strict=True)):
        part = np.zeros(lists.size)
        part[list(route)] = [collected[stop] / loads[stop] if loads[stop] else 1 / visits[stop] for stop in route]
        offers = np.flatnonzero(is_served & (part[lists.stops] > 0))
        entries[lists.demands[offers], at] = shares = part[lists.stops[offers]]
        tours.append(TourColumn(route, dict(zip(offers.tolist(), shares.tolist(), strict=True))))
    each, once = np.ones(len(routes)), np.ones(network.num_demands)
    costs = np.array([network.cost_of_tours([route]) for route in routes])
    for at, tour in enumerate(tours):  # the tours that share a stop share its cost
        costs[at] += sum(network.points.costs[stop] / visits[stop] for stop in tour.stops)
        costs[at] += sum(network.points.offer_costs[offer] * share for offer, share in tour.shares.items())
    flows = Counter(leg for route in routes for leg in pairwise([DEPOT, *route, DEPOT]))
    return LastLp(
        linear_program(costs, Sides(each, each), csr_array(entries), Sides(once, once)),
        _tour_tags(len(routes)),
        [Tag("serve_once", demand=demand) for demand in range(network.num_demands)],
        StepSolution(each, None, opened.astype(np.float64), flows, is_served.astype(np.float64)),
        True,
        tours=dict(enumerate(tours)),
        notes=[_PLAN_ALONE],
    )
