import csv
import math
import random
from dataclasses import replace

import exhaustive
import pytest
from click.testing import CliRunner
from samples import CTP, DAT
from tiny import LINE, build
from towns import Sketch, lat_lon
from with_points import random_points_case

import ctpr
from ctpr.cli import main
from ctpr.running.registry import load_method
from ctpr.tradeoff.axes import PointsAxis, WalkingAxis
from ctpr.tradeoff.curve import Curve
from ctpr.tradeoff.walks import Walks, walks_of

# LINE is 0 -4- 1 -3- 2 -2- 3. Each further point saves the walk more than it costs the tour.
STREET = build(LINE, [(2, [3, 2, 1]), (2, [2, 1]), (2, [1])], 1, 10, 1)
STREET = STREET.replace(
    demands=[(3, 2, [3, 2, 1], [0, 10, 25]), (2, 2, [2, 1], [0, 15]), (1, 2, [1])], meta={"walk": 5}
)


def traced(instance, axis, limits=(), method="branch-cut", **options):
    return Curve(instance, axis, method=method, work_limit=0.2, **options).trace(limits, 4, lambda row: None)


def optimum_where(instance, allows, monkeypatch):
    """Of the instance as it is, over the sets of open stops that are allowed."""
    plain = exhaustive.points_cost
    with monkeypatch.context() as patch:
        patch.setattr(
            exhaustive, "points_cost", lambda case, opened: plain(case, opened) if allows(opened) else math.inf
        )
        return exhaustive.optimum(instance)


@pytest.mark.parametrize("seed", range(24))
def test_each_row_equals_enumeration(seed, monkeypatch):
    instance, rng = random_points_case(seed), random.Random(seed)
    lengths = [[rng.randint(0, 2 + 3 * at) for at in range(len(demand.prefers))] for demand in instance.demands]

    def is_near(opened, limit):
        for demand, own in zip(instance.demands, lengths, strict=True):
            first = next((at for at, stop in enumerate(demand.prefers) if stop in opened), 0)
            if max(own[: first + 1]) > limit:
                return False
        return True

    axes = {PointsAxis(instance): lambda opened, limit: len(opened) <= limit}
    axes[WalkingAxis(Walks(instance, lengths, ""))] = is_near
    for axis, allows in axes.items():
        for row in traced(instance, axis):
            best = optimum_where(instance, lambda opened: allows(opened, row.limit), monkeypatch)  # noqa: B023
            assert row.result.status == ("infeasible" if best is None else "optimal")
            assert row.result.cost == pytest.approx(best)


def test_a_rule_can_still_open_a_stop_that_is_too_far_for_everyone():
    instance = build(LINE, [(1, [1, 3])], 1, 5).replace(point_rules=[{"nodes": [3], "at_least": 1}])
    row, _ = traced(instance, WalkingAxis(Walks(instance, [[0, 5]], "")), [0])
    assert (row.result.cost, sorted(visit.node for visit in row.result.tours[0].stops)) == (18, [1, 3])


def test_plans_go_up_the_curve_and_bounds_go_down():
    starts = {}

    def solve(task):
        most = task.network.instance.max_points
        starts[most] = task.start
        if most == 1:
            return replace(load_method("branch-cut").solve(task), bound=None)
        return ctpr.Outcome(bound=20 if most is None else None)

    method = ctpr.Method(solve, supports=frozenset({"max_points", "costs"}), counts_work=True)
    method = replace(method, settings=load_method("branch-cut").settings)
    rows = traced(STREET, PointsAxis(STREET), [1, 2], method)
    assert [bool(starts[most]) for most in (None, 1, 2)] == [False, False, True]
    assert [row.result.cost for row in rows] == [49, 49, 49]
    assert [(row.result.lower_bound, row.result.status) for row in rows[1:]] == [(20, "feasible")] * 2


def test_a_row_that_others_settle_is_not_solved():
    rows = traced(STREET, PointsAxis(STREET), [2, 3])
    assert [(row.result.cost, row.result.status, row.is_solved) for row in rows] == [
        (26, "optimal", True),
        (21, "optimal", False),
        (21, "optimal", True),
    ]


def test_the_walk_is_the_best_measure_that_the_instance_has(run, tmp_path):
    assert walks_of(STREET).lengths == [[0, 2, 5], [0, 3], [0]]
    assert walks_of(STREET.replace(meta={})).lengths == [(0, 10, 25), (0, 15), [0]]
    assert walks_of(ctpr.read("swiss.dat")).lengths == [[0, 28], [0], [0]]
    sketch = Sketch(tmp_path)
    sketch.road((0, -30), (0, 0), (150, 0))
    sketch.house(60, -15)
    for start, nearest in (("kerb", 0), ("door", pytest.approx(12, abs=4))):
        town = sketch.build("--depot", lat_lon(0, -30), "--walk-from", start, walk=60)
        assert walks_of(town).lengths[0][0] == nearest


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ctpr.write(STREET, "street.json")
    (tmp_path / "swiss.dat").write_text(DAT)
    (tmp_path / "cover.txt").write_text(CTP)
    return lambda command: CliRunner().invoke(main, command.split(), catch_exceptions=False)


def columns(path, *names):
    with path.open() as file:
        return [[row[name] for name in names] for row in csv.DictReader(file)]


def test_the_curve_against_points_is_kept_with_plans_that_pass_the_check(run, tmp_path):
    assert run("tradeoff street.json --method branch-cut --point-cost 1 --output out").exit_code == 0
    assert columns(tmp_path / "out/points.csv", "most points", "cost", "gap", "points", "for demands") == [
        ["1", "50.0", "0.0", "1", "40.0"],
        ["2", "28.0", "0.0", "2", "10.0"],
        ["none", "24.0", "0.0", "3", "0.0"],
    ]
    assert (tmp_path / "out/points.png").read_bytes().startswith(b"\x89PNG")
    assert "--max-points 2" in run("check street.json out/points-2.json").stderr
    assert all(run(f"check street.json out/points-{limit}.json").exit_code == 0 for limit in (1, 2, "none"))


def test_a_plan_under_a_walk_limit_claims_no_more_than_holds_for_its_instance(run, tmp_path):
    assert run("tradeoff swiss.dat --against walking --method branch-cut --vehicles 1 --output out").exit_code == 0
    assert columns(tmp_path / "out/walking.csv", "walk limit (m)", "status", "points", "longest walk") == [
        ["0.0", "optimal", "2", "0.0"],
        ["none", "optimal", "1", "28.0"],
    ]
    near, free = (ctpr.read_result(f"out/walking-{limit}.json") for limit in (0, "none"))
    assert (near.status, near.lower_bound) == ("feasible", free.lower_bound)
    assert run("map swiss.dat out/walking-0.json --output map.geojson").exit_code == 0


def test_rows_without_a_plan_say_why(run):
    shown = run("tradeoff street.json --method branch-cut --point-capacity 2 --at 2")
    assert (shown.exit_code, "most points 2: no plan exists" in shown.stdout) == (0, True)
    shown = run("tradeoff street.json --method branch-cut --capacity 1 --output out")
    assert (shown.exit_code, "no plan exists: the fleet is too small" in shown.stdout) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("street.json --at 1.5", "--at: a number of points must be a whole number"),
        ("street.json --max-points 2 --at 3", "from 1 to 2"),
        ("cover.txt --against walking", "its walks are not known"),
        ("swiss.dat --method two-phase", "cannot honour max_points"),
        ("street.json --time-limit 0", "the time limit must be"),
        ("street.json --output swiss.dat", "cannot write"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(run, arguments, message):
    refused = run(f"tradeoff {arguments}")
    assert (refused.exit_code, message in refused.stderr, "none:" in refused.stderr) == (2, True, False)
