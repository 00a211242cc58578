import math
import sys
import threading
import time
import traceback
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest

from ctpr import mip
from ctpr.clock import Clock, Stopped
from ctpr.errors import InputError

both = pytest.mark.parametrize("solver", ["scip", "gurobi"])


def cover(scale=1.0):
    """Two of three must be chosen; the relaxation takes half of each."""
    model = mip.Model()
    x = model.add_binaries("x", 3, cost=np.array([2, 3, 4]) * scale, priority=[0, 1, 2])
    model.add("pair", (mip.Row(pair, lower=1) for pair in combinations(x, 2)))
    return model


def salesman(size, seed):
    """The assignment model, with a separator for its subtours."""
    cost = np.random.default_rng(seed).uniform(1, 9, (size, size))
    cost += cost.T
    model = mip.Model()
    x = model.add_variables("x", cost.shape, cost=cost, upper=1 - np.eye(size), integer=True)
    model.add_terms(model.add_rows("leave", (size, 1), lower=1, upper=1), x)
    model.add_terms(model.add_rows("enter", size, lower=1, upper=1), x)

    def subtours(point):
        for part in map(list, nx.connected_components(nx.Graph(point.values[x] > 1e-6))):
            if len(part) < size:
                yield mip.Row(x[np.ix_(part, part)], upper=len(part) - 1)

    tours = ([0, *order, 0] for order in permutations(range(1, size)))
    return model, subtours, min(sum(cost[leg] for leg in pairwise(tour)) for tour in tours)


def market_split():
    """Small, and far too hard to finish."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    model = mip.Model()
    half = weights.sum(axis=1, keepdims=True) // 2
    rows = model.add_rows("split", (6, 1), lower=half, upper=half)
    model.add_terms(rows, model.add_binaries("x", 50), weights)
    model.add_terms(rows, model.add_variables("slack", (6, 2), cost=1), [1, -1])
    return model


@both
@pytest.mark.parametrize("scale", [1, 1e-10, 1e12])
def test_optimum_relaxation_and_root(solver, scale):
    model = cover(scale)
    model.offset = 10 * scale
    best = mip.solve(model, Clock(), solver=solver)
    assert (best.status, best.values.tolist()) == ("optimal", [1, 1, 0])
    assert best.bound / scale == pytest.approx(15) == best.objective / scale
    assert mip.solve(model, Clock(), solver=solver, stop_at="lp").bound / scale == pytest.approx(14.5)
    assert 14.499 < mip.solve(model, Clock(), solver=solver, stop_at="root").bound / scale < 15.001


@both
def test_the_root_is_not_branched_on(solver):
    root = mip.solve(market_split(), Clock(), solver=solver, stop_at="root")
    assert root.status == "stopped" and root.nodes <= 2 and root.bound < root.objective


@both
def test_infeasible_and_cut_off_are_told_apart(solver):
    model = cover()
    cut_off = mip.solve(model, Clock(), solver=solver, cutoff=4.75)
    assert (cut_off.status, cut_off.bound) == ("cutoff", 4.75)
    assert mip.solve(model, Clock(), solver=solver, cutoff=5.5).objective == 5
    model.add("few", [mip.Row([0, 1, 2], upper=1)])
    for stop_at in (None, "lp"):
        none = mip.solve(model, Clock(), solver=solver, stop_at=stop_at)
        assert (none.status, none.values, none.bound) == ("infeasible", None, None)


@both
@pytest.mark.parametrize("seed", range(4))
def test_lazy_rows_give_the_best_tour(solver, seed):
    model, subtours, best = salesman(7, seed)
    solution = mip.solve(model, Clock(), solver=solver, separate=subtours)
    assert solution.objective == pytest.approx(best) == solution.bound
    plain, cut = (mip.solve(model, Clock(), solver=solver, stop_at="lp", separate=s).bound for s in (None, subtours))
    assert plain < cut <= best + 1e-6


@both
def test_a_separator_can_refuse_every_point(solver):
    assert mip.solve(cover(), Clock(), solver=solver, separate=lambda _: [mip.Row([], lower=1)]).status == "infeasible"


@both
def test_an_exception_in_the_separator_keeps_its_traceback(solver):
    def broken(point):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        mip.solve(cover(), Clock(), solver=solver, separate=broken)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "broken"


@both
@pytest.mark.parametrize("calls", range(8))
def test_stopping_inside_the_separator_leaves_a_valid_answer(solver, calls):
    model, subtours, best = salesman(7, 1)
    points = []

    def impatient(point):
        points.append(point)
        if len(points) > calls:
            raise Stopped
        return subtours(point)

    solution = mip.solve(model, Clock(), solver=solver, separate=impatient)
    assert solution.status == ("stopped" if len(points) > calls else "optimal")
    assert solution.bound is None or solution.bound <= best + 1e-6
    assert solution.objective is None or solution.objective >= best - 1e-6


@both
@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_keeps_the_point_and_the_bound(solver, threads):
    clock = Clock(30)

    def interrupt_once_bounded(solution):
        if solution.bound is not None and solution.values is not None:
            clock.interrupt.set()

    solution = mip.solve(market_split(), clock, solver=solver, threads=threads, on_progress=interrupt_once_bounded)
    assert clock.interrupted and solution.status == "stopped" and solution.bound < solution.objective
    for worker in (thread for thread in threading.enumerate() if thread.name == "ctpr-mip"):
        worker.join(30)
        assert not worker.is_alive()


@both
def test_the_time_limit_ends_the_search(solver):
    assert mip.solve(market_split(), Clock(0.2), solver=solver).status == "stopped"


@both
def test_a_work_limit_ends_the_search_at_the_same_point_however_slow_the_listener(solver):
    def ended(pause):
        clock = Clock(work_limit=0.1)
        found = mip.solve(market_split(), clock, solver=solver, on_progress=lambda _: time.sleep(pause))
        assert found.status == "stopped" and clock.meter.is_repeatable and 0.1 <= clock.work < 0.12
        return clock.work, found.nodes, found.bound, found.values.tolist()

    assert ended(0) == ended(0.01)


@both
@pytest.mark.parametrize(("seconds", "threads"), [(0.05, 1), (None, 2)])
def test_the_wall_clock_and_threads_make_a_run_unrepeatable(solver, seconds, threads):
    clock = Clock(seconds, work_limit=None if seconds else 0.02)
    mip.solve(market_split(), clock, solver=solver, threads=threads)
    assert not clock.meter.is_repeatable


@both
@pytest.mark.parametrize("last", [1, math.nan])
def test_the_start_is_the_first_point(solver, last):
    scip = {"limits/solutions": 1, "heuristics/trivial/freq": -1}
    first_only = {"scip": scip, "gurobi": {"SolutionLimit": 1, "Presolve": 0}}
    solution = mip.solve(cover(), Clock(), solver=solver, start=np.array([0, 1, last]), parameters=first_only)
    assert solution.values.tolist() == [0, 1, 1]


@pytest.mark.parametrize("seed", [21, 60, 62])
def test_scip_prints_nothing_when_an_lp_misses_a_tight_tolerance(seed, capfd):
    random, model = np.random.default_rng(seed), mip.Model()
    x = model.add_variables("x", 12, cost=-random.random(12), upper=1)
    y = model.add_binaries("y", 6, cost=random.random(6))
    badly_scaled = 10 ** random.uniform(0, 7, (10, 18)) * random.choice([-1, 0, 1], (10, 18))
    model.add_terms(model.add_rows("row", (10, 1), upper=0), np.append(x, y), badly_scaled)
    assert mip.solve(model, Clock(), parameters={"scip": {"numerics/feastol": 1e-9}}).status == "optimal"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_has_the_same_optimum_in_gurobi(tmp_path, suffix):
    import gurobipy

    model = cover(0.01)
    model.offset = 1
    mip.export(model, path := tmp_path / f"cover{suffix}")
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as read:
        read.optimize()
        assert read.ObjVal == pytest.approx(1.05) and read.getVarByName("x_2").X == 0


def test_gurobi_problems_point_to_scip(monkeypatch):
    model = mip.Model()
    model.add_binaries("x", 2500, cost=1)
    try:
        assert mip.solve(model, Clock(), solver="gurobi").objective == 0  # under a full licence
    except InputError as error:
        assert "2,500 columns" in str(error) and "--solver scip" in str(error)
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(InputError, match=r"needs gurobipy.*--solver scip"):
        mip.solve(model, Clock(), solver="gurobi")
