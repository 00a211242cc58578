"""A stopped run of a suite goes on where it was, within what is left of its limit."""

import pytest
from long_runs import stop_after
from midsize import midsize_case

import ctpr
from ctpr.experiments.experiment import read_experiment
from ctpr.experiments.planning import Planner
from ctpr.experiments.resuming import solve_run
from ctpr.experiments.suite import read_suite

INSTANCE = midsize_case(5, 8, 3)


@pytest.fixture
def stopped(lab, monkeypatch):
    """The only run of the lab's suite, and what it had when it was interrupted."""
    ctpr.write(INSTANCE, lab.root / "case.json")
    (lab.root / "case.csv").write_text("instance,cost\ncase,10000\n")
    label = 'cut = { method = "branch-cut", cuts = "none", settings = { graph = "roads" } }'
    lab.suite.write_text(
        f'work_limit = 0.5\nknown = "case.csv"\n[[instances]]\nfiles = "case.json"\n[methods]\n{label}'
    )
    Planner(read_suite(lab.suite), lab.suite, lab.output, None, 1, None).save()
    [run] = read_experiment(lab.output).runs
    with monkeypatch.context() as patch:
        stop_after(patch, 5)
        return run, solve_run(lab.output, run, INSTANCE)


def test_the_run_goes_on_and_reports_its_whole_effort(lab, stopped):
    run, first = stopped
    assert first.interrupted and first.statistics["work"] < 0.45
    assert lab.run().exit_code == 0
    [record] = lab.records()
    statistics = record.result.statistics
    assert record.state == "done" and statistics["checkpoint"]["runs"] == 2 and not statistics["repeatable"]
    assert 0.5 <= statistics["work"] < 0.55 and record.result.options["work_limit"] == 0.5
    assert statistics["nodes"] > first.statistics["nodes"] and record.result.seconds > first.seconds
    assert record.result.history[0] == first.history[0] and not run.checkpoint_file(lab.output).exists()


def test_a_damaged_checkpoint_is_set_aside(lab, stopped):
    path = (run := stopped[0]).checkpoint_file(lab.output)
    path.write_bytes(damaged := path.read_bytes()[:-5])
    assert "checkpoint" not in solve_run(lab.output, run, INSTANCE).statistics
    assert path.with_suffix(".refused").read_bytes() == damaged
