"""Machines that lack something."""

import subprocess
import sys

import pytest
from click.testing import CliRunner
from public_data import ROOT
from tiny import CASES

import ctpr
from ctpr.cli import main
from ctpr.experiments.comparison import usable_methods
from ctpr.running.admission import admit
from ctpr.running.registry import load_method


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def without_libraries(monkeypatch):
    for name in ("hygese", "pyvrp", "gurobipy"):
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    ("line", "library"),
    [
        ("two-phase = {}", "hygese"),
        ("hygese = {}", "hygese"),
        ('search = { warm_start = "two-phase" }', "hygese"),
        ("pyvrp = {}", "pyvrp"),
        *((f'{name} = {{ solver = "gurobi" }}', "gurobipy") for name in ("rn", "branch-cut", "branch-price", "auto")),
    ],
)
def test_a_dry_run_names_a_missing_library(lab, without_libraries, line, library):
    lab.suite.write_text(f'[[instances]]\nfiles = "lane.json"\n[methods]\n{line}')
    refused = lab.run("--dry-run")
    assert refused.exit_code == 2 and f"pip install {library}" in refused.stderr


def test_the_default_suite_and_compare_do_without_hygese(without_libraries, tmp_path):
    shown = command("run", ROOT / "instances/suites/default.toml", "--output", tmp_path, "--dry-run")
    assert shown.exit_code == 0 and "two-phase is left out" in shown.stderr
    assert "branch-price" in shown.stdout and "two-phase" not in shown.stdout
    assert usable_methods(CASES["lane"]) == ["search", "rn", "cg", "branch-cut", "branch-price"]


def test_a_default_warm_start_that_lacks_its_library_gives_way_to_search(without_libraries):
    method = ctpr.Method(load_method("search").solve, warm_start="two-phase")
    assert admit("mine", method)[1] == "search"
    with pytest.raises(ctpr.InputError, match="two-phase needs hygese"):
        ctpr.solve(CASES["lane"], "two-phase")


def test_windows_is_pointed_to_wsl(lab, monkeypatch):
    lab.write()
    monkeypatch.delattr("os.killpg")
    for refused in (lab.run(), command("compare", lab.root / "lane.json")):
        assert refused.exit_code == 2 and "WSL" in refused.stderr
    assert lab.run("--dry-run").exit_code == 0 and not lab.output.exists()


def test_a_users_file_that_hides_a_package_is_named(tmp_path):
    (tmp_path / "heuristic.py").write_text("raise SystemExit('it must not even run')")
    (tmp_path / "compact").mkdir()
    (tmp_path / "compact/__init__.py").touch()
    (tmp_path / "decomposition.py").write_text(
        "import ctpr, ctpr.running.registry\n"
        "for name in ('search', 'rn', 'branch-price'):\n"
        "    try: ctpr.running.registry.load_method(name)\n"
        "    except ctpr.InputError as error: print(error)"
    )
    said = subprocess.check_output([sys.executable, tmp_path / "decomposition.py"], text=True).splitlines()
    for line, name in zip(said, ["heuristic.py", "compact", "decomposition.py"], strict=True):
        assert line.startswith(f"{tmp_path / name} hides") and "rename it" in line
