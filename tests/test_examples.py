"""The programs in examples/. Those in examples/cuts have their tests beside the cuts' own."""

import re
import runpy

from public_data import ROOT

FOLDER = ROOT / "examples"


def run(name):
    """The program's variables, at its end."""
    return runpy.run_path(str(FOLDER / f"{name}.py"))


def test_each_program_has_a_test_and_a_link():
    for path in FOLDER.glob("*.py"):
        assert f"test_{path.stem}" in globals()
        assert f"(../examples/{path.name})" in (ROOT / "docs" / "usage.md").read_text()


def test_solve_from_python(capsys):
    run("solve_from_python")
    assert re.findall(r"optimal, cost (\d+)", capsys.readouterr().out) == ["2180", "1520"]


def test_compare_bounds(capsys):
    best = run("compare_bounds")["best"]
    lines = re.findall(r"^(\S+) +(lp|root) +([\d.]+) +[\d.]+%$", capsys.readouterr().out, re.MULTILINE)
    bound = {(method, step): float(value) for method, step, value in lines}
    assert len(bound) == 6 and best.status == "optimal"
    assert bound["rn", "lp"] < bound["branch-price", "lp"] < bound["branch-price", "root"] <= best.cost
    assert bound["branch-cut", "lp"] < bound["branch-cut", "root"] <= bound["branch-price", "root"]


def test_own_method():
    names = run("own_method")
    first, best = names["first"], names["best"]
    assert (first.status, best.status) == ("feasible", "optimal")
    assert best.history[0][1] == first.cost > best.cost
