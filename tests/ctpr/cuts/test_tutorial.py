"""Runs the code and the commands of docs/add-a-cut.md."""

import csv
import re
import runpy
import shlex
from functools import partial
from pathlib import Path

import pytest
from click.testing import CliRunner
from public_data import ROOT
from tiny import CASES, assert_proves, optimum

import ctpr
import ctpr.cuts
from ctpr.cli import main

PAGE = (ROOT / "docs" / "add-a-cut.md").read_text()


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.S)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in blocks("python"):
        Path(code.split()[1]).write_text(code)


def test_the_family_is_the_example_and_its_test_runs(monkeypatch):
    assert (
        Path("large_demands.py").read_text().split("\n", 1)[1] in (ROOT / "examples/cuts/large_demands.py").read_text()
    )
    monkeypatch.setattr(
        ctpr.cuts, "assert_valid", partial(ctpr.cuts.assert_valid, trials=5)
    )  # the page's command runs all
    runpy.run_path("test_large_demands.py")["test_no_plan_is_removed"]()


def test_the_commands_raise_the_bound_as_the_page_says():
    for command in "".join(blocks("sh")).splitlines():
        run = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
        assert run.exit_code == 0, run.output
    before, after = ctpr.read_result("before.json"), ctpr.read_result("after.json")
    assert f"rises from {before.lower_bound:g} to {after.lower_bound:g}" in PAGE
    gain = after.statistics["cuts"]["large_demands"]["bound_gained"]
    assert gain == pytest.approx(after.lower_bound - before.lower_bound, abs=1) and gain > 1
    ablation = re.search("ctpr (ablate .*)", PAGE)[1].replace("tight-*", "tight") + " --seeds 1 --jobs 1"
    run = CliRunner().invoke(main, ablation.split(), catch_exceptions=False)
    assert run.exit_code == 0 and Path("runs/ablate-large_demands/tables/ablation.tex").exists()
    [row] = csv.DictReader(Path("runs/ablate-large_demands/tables/ablation.csv").read_text().splitlines())
    assert row["verdict"] in blocks("text")[1] and set(row) <= set(re.split(r"\s\s+|\n", blocks("text")[1]))
    closed = (after.lower_bound - before.lower_bound) / (before.cost - before.lower_bound)
    assert float(row["gap closed"]) == pytest.approx(closed, abs=0.01)


def test_the_mistake_is_caught_as_the_page_shows():
    right, wrong = re.search("Replace `(.*?)` by `(.*?)`", PAGE).groups()
    path = Path("large_demands.py")
    path.write_text(path.read_text().replace(right, wrong))
    run = CliRunner().invoke(main, ["check-cuts", str(path)])
    assert (run.exit_code, run.stdout) == (1, blocks("text")[0])


@pytest.mark.parametrize("method", ["branch-cut", "branch-price", "rn", "cg"])
def test_the_family_runs_in_every_exact_method(method):
    result = ctpr.solve(CASES["far-cycle"], method, splits=False, cuts="large_demands.py", warm_start="none")
    assert_proves(result, optimum("far-cycle", False))
    assert "large_demands" in result.statistics["cuts"]
