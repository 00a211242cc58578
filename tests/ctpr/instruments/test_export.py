import re

import highspy
import pyscipopt
import pytest
import tiny
from click.testing import CliRunner
from public_data import ROOT

import ctpr
from ctpr.cli import main
from ctpr.cuts import extra_rows
from ctpr.instruments.model_files import export_whole_model
from ctpr.mip.files import legal_names

SMALL = ROOT / "instances" / "small" / "sparse-n16-d8-w40-m3-s1.json"
ODD_IDS = tiny.build(
    [(0, "Rue d'Été", 2), (0, 1, 3), (1, "1", 1), ("1", -4, 2), (-4, "a\nEnd", 1)],
    [(4, ["Rue d'Été", 0]), (4, [1, "1"]), (4, ["a\nEnd", -4])],
    2,
    6,
    1,
    name="two\nlines",
)


def read_by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    return scip


def optima(path):
    import gurobipy

    highs, scip = highspy.Highs(), read_by_scip(path)
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    scip.optimize()
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as gurobi:
        gurobi.optimize()
        return [highs.getObjectiveValue(), scip.getObjVal(), gurobi.ObjVal]


def export(*arguments):
    return CliRunner().invoke(main, ["export", *map(str, arguments), "--quiet", "--warm-start", "none"])


@pytest.mark.parametrize("splits", [True, False])
@pytest.mark.parametrize("step", ["lp", "root"])
@pytest.mark.parametrize("method", ["rn", "cg", "branch-cut", "branch-price"])
def test_three_solvers_reach_the_value_of_a_step(tmp_path, method, step, splits):
    instance = ctpr.read(SMALL) if method.startswith("branch") else tiny.CASES["depot-is-a-stop"]
    relaxation = ctpr.relax(instance, method, step, splits=splits, warm_start="none")
    for name in ("model.lp", "model.mps"):
        relaxation.export(tmp_path / name)
        assert optima(tmp_path / name) == pytest.approx([relaxation.value] * 3)
    assert relaxation.value == pytest.approx(relaxation.result.statistics[f"{step}_bound"], rel=5e-4)


def test_the_root_of_rn_has_the_cuts_of_scip(tmp_path):
    root, plain = (ctpr.relax(ctpr.read(SMALL), "rn", step, work_limit=0.5) for step in ("root", "lp"))
    root.export(tmp_path / "root.mps")
    assert root.cuts["scip"] and plain.value + 50 < root.value < root.result.lower_bound + 1
    assert optima(tmp_path / "root.mps") == pytest.approx([root.value] * 3)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("method", ["rn", "branch-cut", "branch-price"])
def test_values_and_duals_are_in_the_costs_of_the_instance(method, factor):
    plain = tiny.CASES["full-fleet"]
    scaled = plain.replace(arcs=[(u, v, cost * factor) for u, v, cost in plain.arc_list()], stop_cost=factor)
    first, second = (ctpr.relax(instance, method, "lp", warm_start="none") for instance in (plain, scaled))
    assert second.value / factor == pytest.approx(first.value)
    assert 0.1 < max(map(abs, second.duals.values())) / factor < 10 * first.value


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("method", "instance", "splits", "blocks"),
    [
        ("rn", ODD_IDS, True, 2),
        ("cg", tiny.CASES["full-fleet"], True, 2),
        ("rn", tiny.CASES["zero-amounts"], False, 1),
        ("rn", tiny.CASES["spare-vehicles"].replace(capacity=1, vehicles=3, max_duration=50), False, 3),
        ("cg", tiny.CASES["spare-vehicles"].replace(max_stops=2), False, 1),
    ],
)
def test_a_whole_model_has_our_optimum_and_true_blocks(tmp_path, method, instance, splits, blocks, suffix):
    export_whole_model(instance, method, path := tmp_path / f"model{suffix}", splits=splits)
    assert optima(path) == pytest.approx(
        [ctpr.solve(instance, "branch-cut", splits=splits, warm_start="none").cost] * 3
    )
    scip = read_by_scip(path)
    columns_of = {row.name: set(scip.getValsLinear(row)) for row in scip.getConss()}
    head, *parts = (part.split() for part in re.split(r"BLOCK \d+|MASTERCONSS", (tmp_path / "model.dec").read_text()))
    assert head == ["PRESOLVED", "0", "NBLOCKS", str(len(parts) - 1)] and len(parts) - 1 >= blocks
    assert sorted(row for part in parts for row in part) == sorted(columns_of)
    for vehicle, rows in enumerate(parts[:-1], 1):
        columns = set().union(*map(columns_of.get, rows))
        assert columns and all(f"_k{vehicle}_" in column for column in columns)
    scip.readProblem(str(tmp_path / "model.dec"))


def test_the_rows_of_a_plug_in_are_written_whatever_their_name(tmp_path):
    @extra_rows
    def both_drive(m):
        m.add_row((1, m.y), at_least=2, at_most=3, name="2 to 3: stops")

    export_whole_model(tiny.CASES["lane"], "rn", path := tmp_path / "model.lp", cuts=[both_drive])
    assert optima(path) == pytest.approx([150] * 3)


def test_names_are_legal_and_distinct():
    names = ["x_1", "x_1", "x_1.2", "inflow", "free", "3a", "a b"]
    assert legal_names(names) == ["x_1", "x_1.2", "x_1.2.2", "_inflow", "_free", "_3a", "a_b"]


def test_the_command_writes_a_whole_model_with_the_ids_in_its_names(tmp_path):
    ctpr.write(tiny.CASES["string-ids"], instance := tmp_path / "instance.json")
    result = export(instance, "--method", "rn", "--vehicles", 3, "--capacity", 2, "--output", tmp_path / "m.lp")
    assert result.exit_code == 0 and "m.dec with 3 blocks" in result.output
    assert "carry_k3_a_b: - 2 x_k3_a_b + f_k3_a_b <= 0" in (tmp_path / "m.lp").read_text()


def test_the_command_says_that_it_writes_the_root(tmp_path):
    result = export(SMALL, "--method", "branch-cut", "--output", tmp_path / "m.mps")
    value = float(re.search(r"LP value ([\d.]+)", result.output)[1])
    assert "the LP of the root" in result.output and optima(tmp_path / "m.mps") == pytest.approx([value] * 3)
    assert not (tmp_path / "m.dec").exists()


def test_the_command_refuses_another_format(tmp_path):
    result = export(SMALL, "--method", "rn", "--output", tmp_path / "m.txt")
    assert result.exit_code == 2 and "ends in .lp or .mps" in result.output


@pytest.mark.parametrize("method", ["rn", "branch-cut", "branch-price"])
def test_a_relaxation_with_points_reaches_its_value(tmp_path, method):
    town = ctpr.generators.sparse(nodes=12, share=0.7, walk=70, vehicles=2, seed=1, walk_cost=0.1)
    rule = {"nodes": town.demands[0].prefers, "at_least": len(town.demands[0].prefers)}
    instance = town.replace(point_cost=20, point_capacity=15, max_points=7, point_rules=[rule])
    relaxation = ctpr.relax(instance, method, "lp", warm_start="none")
    relaxation.export(tmp_path / "model.lp")
    assert optima(tmp_path / "model.lp") == pytest.approx([relaxation.result.statistics["lp_bound"]] * 3, rel=5e-4)
    assert "open_at_" in (text := (tmp_path / "model.lp").read_text()) or "quota" in text
