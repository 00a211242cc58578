"""Plug-ins in suites, and folders that repeat elsewhere or join others."""

import json
import shutil
from dataclasses import replace

import pytest
from click.testing import CliRunner

import ctpr
from ctpr.cli import main
from ctpr.experiments.archive import arguments_in
from ctpr.experiments.experiment import read_experiment
from ctpr.experiments.joining import join
from ctpr.experiments.planning import Planner, check_options
from ctpr.experiments.records import DONE, empty_result, read_record, write_record
from ctpr.experiments.suite import read_suite
from ctpr.report.lines import lines_of
from ctpr.report.provenance import notices
from ctpr.report.verification import verified_study

LANE = '[[instances]]\nfiles = "lane.json"\n[methods]\n'


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def saved(lab, text, output=None):
    lab.suite.write_text(text)
    (planner := Planner(read_suite(lab.suite), lab.suite, output or lab.output)).save()
    return planner.experiment


@pytest.fixture
def rule(lab):
    (lab.root / "rule.py").write_text("from aids import idle\n\ndef branch(point):\n    return idle.NOTHING\n")
    (lab.root / "aids").mkdir()
    (lab.root / "aids/__init__.py").touch()
    (neighbour := lab.root / "aids/idle.py").write_text("NOTHING = []")
    return neighbour


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        ("branch-cut", 'branching = "rule.py"'),
        ("branch-price", 'branching = "stops, rule.py:branch"'),
        ("branch-price", 'pricer = ["rule:branch"]'),
        ("auto", 'branch_cut.heuristics = "rule.py"'),
    ],
)
def test_a_plugin_beside_the_suite_is_found_and_followed(lab, rule, method, setting):
    text = f"{LANE}{method} = {{ settings = {{ {setting} }} }}"
    [before] = saved(lab, text).runs
    check_options([before])
    assert saved(lab, text).runs == [before]
    rule.write_text("NOTHING = ()")
    assert saved(lab, text).runs[0].fingerprint != before.fingerprint
    # A run that was planned before the edit gets the file as it was.
    assert "/archive/" in str(arguments_in(lab.output, before)) and "/archive/" not in str(before.arguments)


def test_a_folder_repeats_without_its_originals(lab, rule, tmp_path):
    (lab.root / "family.py").write_text("def separate(point):\n    return []")
    label = 'branch-cut = { cuts = "family.py", warm_start = "none", settings = { branching = "rule.py" } }'
    saved(lab, LANE + label)
    moved = shutil.copytree(lab.output, tmp_path / "else, where")
    shutil.rmtree(lab.root)
    assert label in (moved / "archive/suite.toml").read_text()
    assert command("run", moved, "--report").exit_code == 0
    assert "branch-cut,rule,branching rule,1," in (moved / "tables/plugins.csv").read_text()
    assert "branching=rule.py; cuts=family.py" in (moved / "results.csv").read_text()
    assert "all 1 runs are done" in command("run", moved, "--dry-run").stdout
    assert "1 of 1 runs to do" in command("run", moved, "--output", tmp_path / "again", "--dry-run").stdout
    assert "name the suite's file" in command("run", moved, "--time-limit", 3).stderr
    next(moved.glob("archive/*/aids/idle.py")).write_text("NOTHING = 0")
    assert "and so is its copy" in command("run", moved, "--force").stderr


def finish(experiment, seeds, seconds=1.0, machine="abacus", release="1"):
    for run in experiment.runs:
        if run.seed in seeds:
            result = replace(empty_result(run, seconds=seconds), versions={"ctpr": release})
            write_record(experiment.folder, run, DONE, result, {"hardware": machine})
    return experiment.folder


def test_folders_join_and_keep_apart_what_differs(lab, tmp_path):
    text = f'seeds = [0, 1]\n{LANE}trial = {{}}\n[[ablations]]\nbase = "trial"\nvary.gate = "x"'
    first = finish(saved(lab, text, tmp_path / "first"), [0])
    second = finish(saved(lab, text, tmp_path / "second"), [1], machine="slate", release="2")
    study = verified_study(join([first, second, shutil.copytree(first, tmp_path / "copy")], tmp_path / "all"))
    assert (study.labels, len(study.done), study.missing) == (["trial", "trial: gate=x"], 4, [])
    assert [text.split(" made")[0] for text in notices(study)[1:]] == ["Mixed releases", "Mixed machines"]

    finish(read_experiment(second), [0], seconds=2)
    study = verified_study(join([first, second], tmp_path / "all"))
    assert {(line.label, line.base, line.seconds) for line in lines_of(study) if line.seed == 0} == {
        (f"{name}/trial{variant}", f"{name}/trial" * bool(variant), seconds)
        for name, seconds in (("first", 1), ("second", 2))
        for variant in ("", ": gate=x")
    }
    assert "kept apart" in notices(study)[1] and not study.experiment.foreign_results()


def test_instances_of_one_name_are_kept_apart_and_no_folder_is_overwritten(lab, tmp_path):
    first = finish(saved(lab, LANE + "trial = {}", tmp_path / "a/out"), [0])
    ctpr.write(ctpr.read(lab.root / "lane.json").replace(stop_cost=77), lab.root / "lane.json")
    second = finish(saved(lab, LANE + "trial = {}", tmp_path / "b/out"), [0])
    joined = join([first, second], tmp_path / "all")
    assert [(run.instance, read_record(joined.folder, run).state) for run in joined.runs] == [
        ("a/out/lane", DONE),
        ("b/out/lane", DONE),
    ]
    assert "needs --output" in command("report", first, second).stderr
    assert "holds runs of its own" in command("report", first, "--output", second).stderr
    assert "named twice" in command("report", first, first, "--output", tmp_path / "new").stderr
    assert len(json.loads((second / "experiment.json").read_text())["runs"]) == 1
