"""Programs and files of each release keep working. A folder here holds what that commit wrote, and never changes."""

import csv
import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from public_data import ROOT

import ctpr
from ctpr.cli import main
from ctpr.cuts import assert_valid
from ctpr.registry import load_method

RELEASE = Path(__file__).parent / "5818729"
SURFACE = json.loads((RELEASE / "surface.json").read_text())


def command(*arguments):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def options_of(group):
    if not isinstance(group, click.Group):
        return {flag for option in group.params for flag in option.opts + option.secondary_opts}
    context = click.Context(group)
    names = group.list_commands(context)
    return {f"{name} {flag}" for name in names for flag in options_of(group.get_command(context, name))}


def example(page):
    names = {}
    exec((RELEASE / "manual" / f"{page}.txt").read_text(), names)
    return names


def test_commands_keep_their_options():
    assert set(SURFACE["options"]) <= options_of(main)


@pytest.mark.parametrize("method", SURFACE["settings"])
def test_methods_keep_their_settings(method):
    assert set(SURFACE["settings"][method]) <= set(load_method(method).settings)


@pytest.mark.parametrize("name", SURFACE["parameters"])
def test_python_names_keep_their_parameters_in_order(name):
    module, attribute = name.split(":")
    named, released = getattr(import_module(module), attribute), SURFACE["parameters"][name]
    if released:
        parameters = list(inspect.signature(named).parameters.values())
        positional = [p.name for p in parameters if p.kind != p.KEYWORD_ONLY][: len(released)]
        assert positional == released[: len(positional)]
        assert set(released) <= {p.name for p in parameters}


def test_the_manuals_programs_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    example("usage")
    example("branch-price")
    assert "optimal" in capsys.readouterr().out
    instance = ctpr.read(RELEASE / "instance.json")
    rows = example("paper")["serve_only_at_open_stops"]
    assert ctpr.solve(instance, "rn", cuts=[rows], warm_start="none").cost == 508
    family = example("add-a-cut")["separate"]
    assert_valid(family, trials=10)
    for method in ("branch-cut", "branch-price", "rn", "cg"):
        assert ctpr.solve(instance, method, cuts=[family], splits=False, warm_start="none").cost == 508


@pytest.mark.parametrize(("instance", "result"), [("instance.json", "result.json"), ("town.json", "town.result.json")])
def test_instances_and_results_open_whole(instance, result, tmp_path):
    ctpr.write(ctpr.read(RELEASE / instance), tmp_path / instance)
    ctpr.read_result(RELEASE / result).write(tmp_path / result)
    for name in (instance, result):
        assert json.loads((tmp_path / name).read_text()) == json.loads((RELEASE / name).read_text())
    command("check", RELEASE / instance, RELEASE / result)


def test_a_stored_town_is_drawn(tmp_path):
    command("map", RELEASE / "town.json", RELEASE / "town.result.json", "--output", tmp_path / "map.html")
    page = (tmp_path / "map.html").read_text()
    assert "Tour 1: " in page and "OpenStreetMap contributors" in page.partition("<footer")[2].partition("</footer")[0]


@pytest.mark.parametrize(("label", "method"), [("cut", "branch-cut"), ("price", "branch-price"), ("rn", "rn")])
def test_statistics_keep_their_keys(label, method):
    stored = ctpr.read_result(RELEASE / "run/results/instance" / f"{label}.0.json")
    options = {name: stored.options[name] for name in ("warm_start", "stop_at", "settings")}
    fresh = ctpr.solve(ctpr.read(RELEASE / "instance.json"), method, **options)
    assert set(stored.statistics) - {"run"} <= set(fresh.statistics)
    assert fresh.lower_bound == pytest.approx(stored.lower_bound, rel=1e-6)


def test_a_run_folder_resumes_and_reports_with_its_columns(tmp_path):
    copy = shutil.copytree(RELEASE, tmp_path / "copy")
    lost = copy / "run/results/instance/rn.0.json"
    lost.unlink()
    kept = {path: path.read_bytes() for path in (copy / "run/results").rglob("*.json")}
    command("run", copy / "suite.toml", "--output", copy / "run", "--report", "--jobs", 1)
    assert ctpr.read_result(lost).lower_bound == pytest.approx(280.14, abs=0.01)
    assert {path: path.read_bytes() for path in kept} == kept
    for table, columns in SURFACE["columns"].items():
        with (copy / "run" / table).open(newline="") as file:
            assert next(csv.reader(file))[: len(columns)] == columns
