"""Programs and files of each release keep working. A folder here holds what that commit wrote, and never changes."""

import csv
import inspect
import json
import pickle
import shutil
from pathlib import Path
from pkgutil import resolve_name

import click
import pytest
from click.testing import CliRunner
from public_data import ROOT

import ctpr
from ctpr.cli import main
from ctpr.cuts import Cut, RankOneCut, assert_valid
from ctpr.running.registry import load_method
from decomposition import Branching, Column, Priced, row

FIRST, SECOND = RELEASES = [Path(__file__).parent / commit for commit in ("5818729", "ef06256")]
SURFACES = {release: json.loads((release / "surface.json").read_text()) for release in RELEASES}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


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


def example(release, page):
    names = {}
    exec((release / "manual" / f"{page}.txt").read_text(), names)
    return names


def keys_of(statistics):
    """With the keys of each family's account. Which components ran, and how it branched, depends on the run."""
    return {*statistics, *((name, key) for name, own in statistics.get("cuts", {}).items() for key in own)} - {"run"}


@each_release
def test_commands_keep_their_options(release):
    assert set(SURFACES[release]["options"]) <= options_of(main)


@each_release
def test_methods_keep_their_settings(release):
    for method, names in SURFACES[release]["settings"].items():
        assert set(names) <= set(load_method(method).settings), method


@each_release
def test_python_names_keep_their_parameters_in_order(release):
    for name, released in SURFACES[release]["parameters"].items():
        named = resolve_name(name)
        if released:
            parameters = list(inspect.signature(named).parameters.values())
            positional = [p.name for p in parameters if p.kind != p.KEYWORD_ONLY][: len(released)]
            assert positional == released[: len(positional)], name
            assert set(released) <= {p.name for p in parameters}, name


def test_classes_keep_their_members():
    for name, members in SURFACES[SECOND]["members"].items():
        named = resolve_name(name)
        assert set(members) <= {*dir(named), *inspect.get_annotations(named)}, name


@each_release
def test_the_manuals_programs_run(release, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    example(release, "usage")
    example(release, "branch-price")
    assert "optimal" in capsys.readouterr().out
    instance = ctpr.read(FIRST / "instance.json")
    rows = example(release, "paper")["serve_only_at_open_stops"]
    assert ctpr.solve(instance, "rn", cuts=[rows], warm_start="none").cost == 508
    family = example(release, "add-a-cut")["separate"]
    assert_valid(family, trials=10)
    for method in ("branch-cut", "branch-price", "rn", "cg"):
        assert ctpr.solve(instance, method, cuts=[family], splits=False, warm_start="none").cost == 508


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("compare_bounds", "772.3"),
        ("own_method", "optimal"),
        ("own_pricer", "this pricer"),
        ("solve_from_python", "optimal"),
    ],
)
def test_the_example_programs_run(name, printed, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    example(SECOND, name)
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("name", ["blossoms", "odd_triples", "reach_shares"])
def test_the_example_cuts_run(name):
    instance, family = ctpr.read(FIRST / "instance.json"), example(SECOND, name)["separate"]
    assert ctpr.solve(instance, "branch-price", cuts=[family], splits=False, warm_start="none").cost == 508


def test_pickles_open():
    instance, result, plan, verdict, network, error, *rest = pickle.loads((SECOND / "values.pickle").read_bytes())
    assert (
        ctpr.check(instance, plan).cost == verdict.cost == result.cost == ctpr.solve(instance, "branch-cut").cost == 715
    )
    assert network.loads([network.stops]) and isinstance(error, ctpr.InputError)
    assert rest == [
        Cut([1, 2], {3: -1}, at_least=0),
        RankOneCut({0: 0.5, 1: 0.5, 2: 0.5}),
        ctpr.Outcome([[1]], 2.0),
        Priced([Column((1,), (0,), (1.0,))], -1.0),
        Branching.on(row.fleet(), 1.5),
    ]


@each_release
@pytest.mark.parametrize(("instance", "result"), [("instance.json", "result.json"), ("town.json", "town.result.json")])
def test_instances_and_results_open_whole(release, instance, result, tmp_path):
    ctpr.write(ctpr.read(release / instance), tmp_path / instance)
    ctpr.read_result(release / result).write(tmp_path / result)
    for name in (instance, result):
        assert json.loads((tmp_path / name).read_text()) == json.loads((release / name).read_text())
    command("check", release / instance, release / result)


@each_release
def test_a_stored_town_is_drawn(release, tmp_path):
    command("map", release / "town.json", release / "town.result.json", "--output", tmp_path / "map.html")
    page = (tmp_path / "map.html").read_text()
    assert "Tour 1: " in page and "OpenStreetMap contributors" in page.partition("<footer")[2].partition("</footer")[0]


@pytest.mark.parametrize(
    "path",
    [*sorted(FIRST.glob("run/results/instance/*.json")), *sorted(SECOND.glob("run/results/sparse*/*.json"))],
    ids=lambda path: f"{path.parents[3].name}-{path.stem}",
)
def test_statistics_and_options_keep_their_keys(path):
    stored = ctpr.read_result(path)
    [instance] = path.parents[2].glob(f"instances/*/{path.parent.name}.json")
    options = {name: stored.options[name] for name in ("warm_start", "stop_at", "cuts", "settings")}
    fresh = ctpr.solve(ctpr.read(instance), stored.method, **options)
    assert keys_of(stored.statistics) <= keys_of(fresh.statistics)
    assert set(stored.options) <= set(fresh.options)
    assert stored.options["settings"].items() <= fresh.options["settings"].items()
    share = 1e-2 if options["stop_at"] == "root" else 1e-6  # a root's separation is heuristic
    assert (fresh.lower_bound or 0) == pytest.approx(stored.lower_bound or 0, rel=share)


@each_release
def test_a_run_folder_resumes_and_reports_with_its_columns(release, tmp_path):
    copy = shutil.copytree(release, tmp_path / "copy")
    lost = copy / "run/results/instance/rn.0.json"
    bound = ctpr.read_result(lost).lower_bound
    lost.unlink()
    kept = {path: path.read_bytes() for path in (copy / "run/results").rglob("*.json")}
    command("run", copy / "suite.toml", "--output", copy / "run", "--report", "--jobs", 1)
    assert ctpr.read_result(lost).lower_bound == pytest.approx(bound)
    assert {path: path.read_bytes() for path in kept} == kept
    for table, columns in SURFACES[release]["columns"].items():
        with (copy / "run" / table).open(newline="") as file:
            assert next(csv.reader(file))[: len(columns)] == columns
