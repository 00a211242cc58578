import exhaustive
import numpy as np
import pytest
import tiny
from public_data import DATA, needs_data

import ctpr
from compact.euler import euler_walk
from compact.paper.rows import build
from compact.paper.size import estimate
from compact.paper.start import cancel_split_cycles, point_of
from compact.paper.tours import routes_of
from ctpr import mip
from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.network import Network
from ctpr.problem.routes import is_feasible, to_plan

models = pytest.mark.parametrize("method", ["rn", "cg"])
solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])
variants = pytest.mark.parametrize(("on_roads", "splits"), [(True, True), (True, False), (False, True), (False, False)])


@tiny.every_case
@models
@solvers
def test_equals_enumeration(case, splits, method, solver):
    tiny.assert_proves(ctpr.solve(tiny.CASES[case], method, splits=splits, solver=solver), tiny.optimum(case, splits))


@tiny.every_limited_case
@models
def test_equals_enumeration_under_limits(case, splits, method):
    result = ctpr.solve(tiny.LIMITED_CASES[case], method, splits=splits, solver="gurobi" if splits else "scip")
    tiny.assert_proves(result, tiny.optimum(case, splits))


@pytest.mark.parametrize("splits", [True, False])
@models
def test_a_tour_within_the_solvers_tolerance_of_the_limit_is_no_plan(method, splits):
    instance = tiny.build(tiny.STAR, tiny.ZEROS[:2], 2, 1).replace(max_duration=21 - 1e-7)  # one tour would take 21
    tiny.assert_proves(ctpr.solve(instance, method, splits=splits), 40)


@variants
def test_a_plan_under_limits_is_a_point_of_the_model(on_roads, splits):
    network = Network(tiny.LIMITED_CASES["tours-meet"].replace(max_stops=2))
    m = build(network, Clock(), on_roads=on_roads, splits=splits, split_count=True)
    arrays, values = m.model.arrays(), point_of(m, [(1, 2), (3,), (4,)], m.model.num_columns)
    sides = arrays.matrix @ values
    assert np.all(sides >= arrays.row_lower - 1e-9) and np.all(sides <= arrays.row_upper + 1e-9)


@pytest.mark.parametrize("case", tiny.CASES)
@models
def test_the_split_count_never_changes_the_optimum(case, method):
    result = ctpr.solve(tiny.CASES[case], method, solver="gurobi", settings={"split_count": False})
    tiny.assert_proves(result, tiny.optimum(case, True))


@pytest.mark.parametrize(
    ("method", "splits", "split_count", "columns", "rows"),
    [("rn", True, False, 32, 42), ("rn", True, True, 35, 49), ("rn", False, True, 32, 40), ("cg", False, True, 22, 25)],
)
def test_the_lane_has_the_papers_rows_and_no_others(method, splits, split_count, columns, rows):
    # RN-wS: (1b) 2, (1c) 8, (1d) 2, (1e) 2, (1f) 4, (1g) 6, (1h) 4, (1i) 2, (1m) 4, (1n) 8.
    result = ctpr.solve(tiny.CASES["lane"], method, splits=splits, settings={"split_count": split_count})
    assert (result.statistics["columns"], result.statistics["rows"]) == (columns, rows)


@solvers
def test_the_relaxation_worked_by_hand(solver):
    # 7 of 10 units need 0.7 of a stop and 0.7 of the way there and back.
    result = ctpr.solve(tiny.CASES["lane"], "rn", solver=solver, stop_at="lp", settings={"split_count": False})
    assert result.cost is None and result.lower_bound == pytest.approx(0.7 * 85) == result.statistics["lp_bound"]
    assert 0.7 * 85 < ctpr.solve(tiny.CASES["lane"], "rn", solver=solver, stop_at="root").lower_bound <= 85


@models
@solvers
@pytest.mark.parametrize("splits", [True, False])
@pytest.mark.parametrize(
    ("amounts", "capacity"),
    [
        ((5, 5.0000002, 5), 10),
        ((5, 5 + 5e-9, 5), 10),
        ((1e-7, 1, 1e-7), 10),
        ((1, 2, 3), 1e12),
        ((5e11, 5e11, 6e11), 1e12),
        ((5e-9, 5e-9, 6e-9), 1e-8),
    ],
)
def test_amounts_at_the_edge_of_the_tolerances(method, solver, splits, amounts, capacity):
    roads = [(0, 1, 10), (1, 2, 1), (0, 3, 20), (3, 4, 0)]
    instance = tiny.build(roads, list(zip(amounts, ([1], [2], [4]), strict=True)), 2, capacity, 1)
    tiny.assert_proves(ctpr.solve(instance, method, splits=splits, solver=solver), exhaustive.optimum(instance, splits))


def test_a_load_that_fits_only_by_the_tolerance():
    case = tiny.random_case(185, most_stops=4)  # with Q as it stands, SCIP's presolver gave the bound 48
    instance = tiny.build([], [demand[1:] for demand in case.demands], 1, 15 - 7.5e-9, case.stop_cost, case.arc_list())
    tiny.assert_proves(ctpr.solve(instance, "rn", splits=False), 38)


@models
@pytest.mark.parametrize("splits", [True, False])
def test_a_garage_is_visited_without_a_second_flow(method, splits):
    demands = [(0, [4]), (3, [1]), (3, [3, 2])]
    instance = tiny.build(tiny.LINE, demands, 2, 4, 1, one_way=[(0, 4, 7), (4, 1, 1), (4, 3, 0)])
    assert len(build(Network(instance), Clock(), on_roads=True, splits=splits, split_count=True).commodities) == 1
    tiny.assert_proves(ctpr.solve(instance, method, splits=splits), exhaustive.optimum(instance, splits))


@variants
def test_every_plan_is_a_point_of_the_model(on_roads, splits):
    random, tried = np.random.default_rng(0), 0
    for instance in (instance for instance in tiny.CASES.values() if instance.demands):
        network = Network(instance)
        m = build(network, Clock(), on_roads=on_roads, splits=splits, split_count=True)
        arrays = m.model.arrays()
        for _ in range(30):
            sizes = random.integers(0, network.num_stops + 1, instance.vehicles)
            routes = [random.permutation(network.stops)[:size].tolist() for size in sizes]
            if is_feasible(network, routes, splits):
                tried += 1
                point = point_of(m, routes, m.model.num_columns)
                assert np.all((arrays.lower - 1e-9 <= point) & (point <= arrays.upper))
                activity = arrays.matrix @ point
                assert np.all((arrays.row_lower - 1e-6 <= activity) & (activity <= arrays.row_upper + 1e-6))
                assert network.cost(routes_of(m, point)) - 1e-9 <= arrays.cost @ point <= network.cost(routes) + 1e-9
    assert tried > 100


def test_a_cycle_of_splits_loses_a_visit_and_keeps_all_loads():
    assert cancel_split_cycles([{1: 3, 2: 2}, {1: 1, 2: 4}]) == [{2: 5}, {1: 4, 2: 1}]


@models
@solvers
def test_a_plan_with_needless_splits_is_a_warm_start(method, solver, monkeypatch):
    """A solver would ignore a start that breaks a row, and prove the optimum all the same."""
    instance, solve, fits = tiny.CASES["full-fleet"], mip.solve, []

    def solve_from(model, clock, start, **options):
        arrays = model.arrays()
        sides = arrays.matrix @ start
        fits.append(np.all((arrays.row_lower - 1e-6 <= sides) & (sides <= arrays.row_upper + 1e-6)))
        return solve(model, clock, start=start, **options)

    monkeypatch.setattr(mip, "solve", solve_from)
    result = ctpr.solve(instance, method, solver=solver, warm_start=to_plan(Network(instance), [[1, 2, 3], [3, 2, 1]]))
    tiny.assert_proves(result, tiny.optimum("full-fleet", True))
    assert fits == [True]


def test_the_euler_walk_leaves_out_stray_and_repeated_cycles():
    tails, heads = np.array([(0, 1), (1, 0), (1, 2), (2, 1), (3, 4), (4, 3)]).T
    assert euler_walk(tails, heads, np.array([1, 1, 1e9, 1e9, 1, 1])) == [0, 1, 2, 1, 0]
    assert euler_walk(tails, heads, np.array([0, 0, 1, 1, 1, 1])) == [0]


@variants
def test_the_size_is_known_before_building(on_roads, splits):
    network = Network(sparse(nodes=60, walk=40, vehicles=3))
    matrix = build(network, Clock(), on_roads=on_roads, splits=splits, split_count=True).model.arrays().matrix
    assert estimate(network, on_roads, splits) == pytest.approx((*matrix.shape[::-1], matrix.nnz), rel=0.15)


def test_a_model_that_does_not_fit_is_refused():
    instance = sparse(nodes=300, share=1, walk=0, vehicles=6)
    with pytest.raises(ctpr.InputError, match=r"1,0\d\d,\d\d\d columns.* where 1 GB .* --method rn or branch-cut"):
        ctpr.solve(instance, "cg", settings={"memory": 1})


@needs_data
def test_cg_is_refused_at_600_households():
    with pytest.raises(ctpr.InputError, match=r"98,\d\d\d,\d\d\d columns"):
        ctpr.solve(ctpr.read(DATA / "swiss" / "600-300-6.dat"), "cg")


@needs_data
@solvers
def test_a_published_optimum(solver):
    tiny.assert_proves(ctpr.solve(ctpr.read(DATA / "stsp" / "STSP_50-1over3.sttsp"), "rn", solver=solver), 789)


def test_export(tmp_path):
    ctpr.solve(tiny.CASES["lane"], "rn", settings={"export": str(tmp_path / "lane.lp")})
    assert "capacity_1: +1 q_1_1 +1 q_1_2 <= +10" in (tmp_path / "lane.lp").read_text()
    with pytest.raises(ctpr.InputError, match=r"ends in \.lp or \.mps"):
        ctpr.solve(tiny.CASES["lane"], "rn", settings={"export": str(tmp_path / "lane.txt")})


@models
@solvers
def test_many_dear_arcs_do_not_hide_the_cheap_ones(method, solver):
    plain, far = tiny.CASES["far-cycle"], range(91, 97)
    roads = [(stop, node.id, 1e10) for stop in far for node in plain.nodes]
    demands = [(demand.amount, [*demand.prefers, *far]) for demand in plain.demands]
    instance = tiny.build(roads, demands, 2, 10, 0, list(plain.arc_list()))
    tiny.assert_proves(ctpr.solve(instance, method, solver=solver), tiny.optimum("far-cycle", True))
