import signal

import exhaustive
import pytest
from public_data import DATA, ROOT, needs_data
from tiny import (
    CASES,
    LIMITED_CASES,
    LINE,
    STAR,
    assert_proves,
    build,
    every_case,
    every_limited_case,
    optimum,
    random_case,
)

import ctpr
from ctpr.generators import sparse

EXACT = ROOT / "tests/cases/exact"
graphs = pytest.mark.parametrize("graph", ["roads", "legs"])


def solve(instance, graph="auto", **options):
    return ctpr.solve(instance, "branch-cut", settings={"graph": graph}, **{"warm_start": "none", **options})


@every_case
@graphs
def test_proves_the_optimum_without_a_warm_start(case, splits, graph):
    assert_proves(solve(CASES[case], graph, splits=splits), optimum(case, splits))


@every_case
def test_proves_it_on_gurobi_without_capacity_cuts(case, splits, monkeypatch):
    pytest.importorskip("gurobipy")
    monkeypatch.setattr("ctpr.exact.solvers.highs.HighsProgram", None)  # so that using HiGHS fails
    assert_proves(solve(CASES[case], "roads", splits=splits, solver="gurobi", cuts="none"), optimum(case, splits))


@pytest.mark.parametrize("seed", range(100, 130))
def test_improves_on_a_poor_start(seed):
    """The start is optimal for other costs, so arcs are fixed against a plan that is not the best."""
    instance, splits = random_case(seed), bool(seed % 2)
    reversed_costs = instance.replace(arcs=[(tail, head, 20 - cost) for tail, head, cost in instance.arc_list()])
    tours = [ctpr.Tour(tour.stops) for tour in solve(reversed_costs, splits=splits).tours]
    result = solve(instance, "roads", splits=splits, warm_start=ctpr.Plan(tuple(tours)) if tours else "none")
    assert_proves(result, exhaustive.optimum(instance, splits))


@graphs
def test_no_vehicle_stops_on_a_detached_cycle(graph):
    assert_proves(solve(CASES["far-cycle"], graph, splits=False, cuts="none"), 406)


@graphs
@pytest.mark.parametrize("cuts", [None, "none"])
@pytest.mark.parametrize(("excess", "cost"), [(1e-10, 41), (1e-8, 43)])
def test_loads_have_the_problems_tolerance_and_not_the_solvers(graph, cuts, excess, cost):
    roads = [(0, 1, 10), (0, 2, 10), (0, 3, 10), (1, 2, 1), (2, 3, 3)]
    instance = build(roads, [(0.5 + excess, [1]), (0.5, [2]), (0.4, [3])], 2, 1)
    assert_proves(solve(instance, graph, splits=False, cuts=cuts), cost)


@pytest.mark.parametrize("unit", [1e-9, 1e11])
def test_the_unit_of_cost_does_not_matter(unit):
    plain = CASES["full-fleet"]
    scaled = plain.replace(arcs=[(a, b, cost * unit) for a, b, cost in plain.arc_list()], stop_cost=unit)
    result = solve(scaled, "roads")
    assert (result.status, result.cost / unit) == ("optimal", pytest.approx(optimum("full-fleet", True)))


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize("dear", [1e9, 1e12])
def test_many_dear_arcs_do_not_hide_the_cheap_ones(solver, dear):
    plain, far = CASES["far-cycle"], range(91, 97)
    roads = [(stop, node.id, dear) for stop in far for node in plain.nodes]
    demands = [(demand.amount, [*demand.prefers, *far]) for demand in plain.demands]
    assert_proves(solve(build(roads, demands, 2, 10, 0, list(plain.arc_list())), solver=solver), 206)


@pytest.mark.parametrize("cheap", [1e-12, 1e-310])
def test_many_cheap_arcs_do_not_hide_the_dear_ones(cheap):
    roads = [(0, 1, 1e6), (1, 2, cheap), (2, 3, cheap), (1, 3, cheap)]
    assert_proves(solve(build(roads, [(4, [1]), (4, [2]), (4, [3])], 2, 6), "roads", cuts="none"), 4e6)


def test_capacity_may_force_an_arc_far_dearer_than_any_round_trip():
    instance = build([(0, 1, 1), (0, 2, 1e13)], [(6, [1]), (6, [2, 1])], 2, 10)
    assert_proves(solve(instance, "roads", splits=False), 2e13 + 2)


def test_a_slight_overload_is_excluded_for_all_choices_of_stops():
    lists = [[2, 3], [4, 5], [6, 7], [8, 9]]
    roads = [(0, 1, 10), *((1, stop, 1) for listed in lists for stop in listed)]
    instance = build(roads, list(zip([5.00001, 5.00001, 5.00001, 4.9], lists, strict=True)), 2, 10, 1)
    assert_proves(solve(instance), 55)


def test_a_tour_may_drive_through_the_depot():
    assert_proves(solve(build([(0, 1, 1), (0, 2, 1), (0, 3, 1)], [(1, [1]), (1, [2]), (1, [3])], 1, 3), "roads"), 6)


def test_bounds_rise_from_the_relaxation_to_the_root_to_the_optimum():
    instance = sparse(nodes=30, vehicles=2, seed=1)
    lp, root = (solve(instance, stop_at=stage) for stage in ("lp", "root"))
    best = ctpr.solve(instance, "branch-cut")
    assert best.status == "optimal"
    assert lp.lower_bound < 0.95 * best.cost < root.lower_bound <= best.cost
    assert root.statistics["lp_bound"] == pytest.approx(lp.lower_bound)
    gain = root.statistics["cuts"]["capacity"]["bound_gained"]
    assert gain == pytest.approx(root.statistics["root_bound"] - lp.lower_bound, abs=1e-4)


@pytest.mark.parametrize(("work", "searches"), [(1e6, False), (0, True)])
def test_the_warm_start_runs_only_if_a_first_try_fails(work, searches):
    result = ctpr.solve(CASES["far-cycle"], "branch-cut", splits=False, settings={"first_try": work})
    assert_proves(result, 406)
    assert ("warm_start" in result.statistics) == searches


def test_roads_and_legs_agree_where_arcs_enter_by_price():
    instance = sparse(nodes=60, vehicles=1, walk=20, seed=2)
    roads, legs = (solve(instance, graph) for graph in ("roads", "legs"))
    assert_proves(legs, roads.cost)
    assert roads.status == "optimal"
    assert roads.statistics["arcs"]["model"] < legs.statistics["arcs"]["model"]


@pytest.mark.parametrize("reports", [1, 3, 8])
def test_an_interrupted_run_gives_a_valid_bound(reports):
    instance, seen = sparse(nodes=30, vehicles=2, seed=1), []

    def interrupt(progress):
        seen.append(progress)
        if len(seen) == reports:
            signal.raise_signal(signal.SIGINT)

    result = solve(instance, on_progress=interrupt)
    assert result.interrupted and 0 < result.lower_bound < solve(instance).cost


@every_limited_case
@graphs
def test_proves_the_optimum_under_limits(case, splits, graph):
    assert_proves(solve(LIMITED_CASES[case], graph, splits=splits), optimum(case, splits))


@graphs
@pytest.mark.parametrize(("excess", "tours"), [(5e-10, 1), (1e-8, 2)])
def test_durations_have_the_problems_tolerance_and_not_the_solvers(graph, excess, tours):
    instance = build(STAR, [(1, [1]), (1, [2])], 2, 9).replace(max_duration=21 / (1 + excess))
    result = solve(instance, graph)
    assert (result.status, len(result.tours)) == ("optimal", tours)


def test_gurobi_does_not_stop_before_the_proof():
    pytest.importorskip("gurobipy")
    instance, start = ctpr.read(EXACT / "gurobi-early.json"), EXACT / "gurobi-early.start.json"
    assert_proves(solve(instance, "roads", splits=False, solver="gurobi", warm_start=start), 415177)


@pytest.mark.parametrize("stage", ["lp", "root"])
def test_a_step_says_whether_it_ran_to_its_end(stage):
    instance = sparse(nodes=60, vehicles=2, seed=1)
    whole, short = (solve(instance, stop_at=stage, time_limit=seconds) for seconds in (None, 1e-3))
    assert whole.statistics[f"{stage}_converged"] and not whole.message
    assert not short.statistics[f"{stage}_converged"] and "Stopped early" in short.message


def test_an_unknown_graph_is_refused():
    with pytest.raises(ctpr.InputError, match="auto, roads, legs"):
        solve(build(LINE, [(1, [1])], 1, 1), "rails")


@needs_data
@pytest.mark.parametrize(
    ("file", "cost"), [("swiss/100-300-1.dat", 4225.21), ("swiss/200-50-1.dat", 14443.93), ("tsplib/ftv33.atsp", 1286)]
)
def test_proves_published_optima(file, cost):
    result = solve(ctpr.read(DATA / file))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=0.01))
