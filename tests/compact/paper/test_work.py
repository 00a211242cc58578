import pytest

import ctpr
from ctpr.generators import sparse

solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])
BRANCHES = sparse(nodes=10, share=0.5, walk=0, vehicles=2, seed=1)


def course(result):
    return result.cost, result.lower_bound, result.tours, result.statistics["nodes"]


@solvers
@pytest.mark.parametrize("method", ["rn", "cg"])
def test_a_run_that_ends_on_its_work_limit_repeats(method, solver):
    instance = sparse(nodes=20, share=0.5, walk=0, vehicles=3, seed=1)
    first, second = (ctpr.solve(instance, method, solver=solver, work_limit=0.2) for _ in range(2))
    assert first.status != "optimal" and first.statistics["repeatable"] and course(first) == course(second)
    assert 0.2 <= first.statistics["work"] == second.statistics["work"] < 0.3


@pytest.mark.parametrize("stop_at", ["lp", "root"])
def test_the_work_limit_ends_a_single_long_lp(stop_at):
    instance = sparse(nodes=60, share=0.5, walk=0, vehicles=2, seed=1)
    settings = {"solver.presolving": "off"}
    cut_short = ctpr.solve(instance, "cg", stop_at=stop_at, work_limit=0.25, settings=settings).statistics
    assert cut_short["nodes"] == 1 and not cut_short["lp_converged"] and cut_short["work"] < 0.4


@solvers
def test_a_run_to_the_root_is_the_beginning_of_the_whole_run(solver):
    whole, root = (ctpr.solve(BRANCHES, "rn", solver=solver, stop_at=step).statistics for step in (None, "root"))
    assert whole["nodes"] > 1 and root["root_converged"] and root["work"] < whole["work"]
    assert (root["root_bound"], root["root_work"]) == (whole["root_bound"], whole["root_work"])


@solvers
def test_a_family_that_finds_nothing_changes_nothing_in_a_model_that_is_ready_for_cuts(solver):
    def nothing(point):
        return []

    options = {"solver": solver, "settings": {"ready_for_cuts": True}}
    assert course(ctpr.solve(BRANCHES, "rn", cuts=nothing, **options)) == course(ctpr.solve(BRANCHES, "rn", **options))


@solvers
@pytest.mark.parametrize("setting", [{"solver.separating": "off"}, {"branch_on_stops_first": True}])
def test_settings_change_the_search_and_not_the_optimum(solver, setting):
    plain, other = (ctpr.solve(BRANCHES, "rn", solver=solver, settings=given) for given in ({}, setting))
    assert other.status == "optimal" and other.cost == plain.cost
    assert other.statistics["work"] != plain.statistics["work"] and setting.items() <= other.options["settings"].items()
