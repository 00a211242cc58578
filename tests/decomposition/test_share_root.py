import pytest
from midsize import midsize_case

import ctpr
from ctpr.cuts.loading import load_plugins
from ctpr.cuts.separator import Separator
from ctpr.exact.state import SolveState
from ctpr.method import Method
from decomposition.compact_root import CompactRoot
from decomposition.problem import Problem
from decomposition.share_root import raise_by_shares


def bounds(instance, family):
    """Of the compact root, and then of each LP with shares."""
    found = []

    def solve(task):
        compact = CompactRoot(state := SolveState(task), with_capacity_cuts=True)
        compact.solve()
        found.append(compact.relaxation.program.reduced.bound)
        separator = Separator(load_plugins([family]), task, {"shares"})
        raise_by_shares(compact.relaxation, Problem(task.network, True, task.clock), separator, found.append)
        return state.outcome()

    ctpr.solve(instance, Method(solve, exact=True), stop_at="root")
    return found


@pytest.mark.parametrize("seed", [143, 212, 251])
def test_cuts_on_shares_raise_the_compact_bound_and_keep_it_valid(seed):
    instance = midsize_case(seed, vehicles=2 + seed % 2)
    before, *after = bounds(instance, "preference")
    assert before + 1 < max(after) <= ctpr.solve(instance, "search").cost + 1e-6
    assert len(bounds(instance, "capacity")) == 1


def test_the_master_on_shares_closes_a_root_that_cuts_on_open_stops_leave_open():
    instance = midsize_case(8, vehicles=4)
    plan = ctpr.solve(instance, "search")
    on_stops, on_shares = (
        ctpr.solve(instance, "branch-price", stop_at="root", warm_start=plan, cuts=cuts) for cuts in ("capacity", None)
    )
    assert on_stops.statistics["root_converged"] and on_stops.lower_bound < plan.cost - 1
    assert on_shares.status == "optimal"
