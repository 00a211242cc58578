import os
import signal
from contextlib import suppress

import joblib
import psutil
import pytest
from tiny import CASES

import ctpr
from ctpr.experiments import runner, supervisor
from ctpr.experiments.experiment import read_experiment
from ctpr.experiments.progress import Forecast


def test_a_run_leaves_a_result_that_the_checker_accepts(lab):
    lab.write(instances='files = "lane.json"\nstop_cost = 1')
    done = lab.run()
    assert done.exit_code == 0
    assert "lane-stopcost1" in done.stdout and "142.00" in done.stdout
    result = ctpr.read_result(lab.output / "results/lane-stopcost1/good.0.json")
    assert result.options["stop_cost"] == 1
    assert ctpr.check(ctpr.read(lab.root / "lane.json", stop_cost=1), result)
    usage = result.statistics["run"]
    assert usage["cpu_seconds"] > 0 and 10 < usage["peak_memory_mb"] < 1000
    assert lab.started()[0][2] == 1, "libraries must not start a thread for each core"


def test_running_again_does_only_what_is_missing_damaged_or_changed(lab):
    lab.write("seeds = [0, 1]")
    lab.run()
    assert "all 2 runs are done" in lab.run().stderr
    assert len(lab.started()) == 2

    (lab.output / "results/lane/good.1.json").write_text('{"format": "ctpr-res')
    lab.run()
    assert [seed for _, seed, _ in lab.started()[2:]] == [1]

    ctpr.write(CASES["lane"].replace(stop_cost=0), lab.root / "lane.json")
    lab.write()
    lab.run()
    assert lab.records()[0].result.cost == 140
    [earlier] = (lab.output / "superseded/lane").glob("good.0.*")
    assert ctpr.read_result(earlier).cost == 150

    lab.run("--force")
    assert len(lab.started()) == 5


def test_a_result_comes_back_when_the_suite_changes_back(lab):
    lab.write(instances='files = "**/*.json"')
    lab.run()
    first = lab.records()
    lab.run("--time-limit", "5")
    assert lab.records()[0].result.options["time_limit"] == 5
    assert "all 1 runs are done" in lab.run().stderr
    assert lab.records() == first


def test_a_failure_costs_one_run_and_is_tried_again(lab):
    lab.write("memory_limit = 0.3", a="segfault", b="exit", c="raise", d="lie", e="hog", good="")
    done = lab.run()
    assert done.exit_code == 1
    assert lab.states() == ["crashed", "crashed", "crashed", "error", "out of memory", "done"]
    causes = ["signal 11", "exit status 3", "ZeroDivisionError: a bug", "above a checked plan", "the limit is 0.3 GB"]
    for record, cause in zip(lab.records(), causes, strict=False):
        assert cause in record.result.message and cause in done.stderr
        assert record.result.lower_bound is None
    assert "trial_methods.py" in (lab.output / "logs/lane/a.0.log").read_text()
    assert "5 of 6 runs to do" in lab.run("--dry-run").stdout


def test_a_hanging_run_is_killed(lab, monkeypatch):
    # The watch starts when the method does, however long Python takes to start.
    elapsed = supervisor._Watch.elapsed.fget
    monkeypatch.setattr(supervisor._Watch, "elapsed", property(lambda watch: elapsed(watch) * len(lab.started())))
    monkeypatch.setattr(supervisor, "START_SECONDS", 0.1)
    monkeypatch.setattr(supervisor, "SAVE_SECONDS", 0.1)
    lab.write("time_limit = 0.1", stuck="hang")
    assert lab.run().exit_code == 1
    [(pid, _, _)] = lab.started()
    assert lab.states() == ["hung"] and not psutil.pid_exists(pid)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_runner_keeps_the_best_plan_and_leaves_no_process(lab, number):
    lab.write("seeds = [0, 1]\ntime_limit = 600")
    lab.gate.touch()
    with lab.start("--jobs", "1") as process:
        lab.wait_until(lab.started)
        process.send_signal(number)
        assert process.wait() == (130 if number == signal.SIGINT else -number)
    lab.wait_until(lambda: not is_alive(lab.started()[0][0]))
    assert lab.states() == ["interrupted", "missing"]
    assert (lab.records()[0].result.cost, lab.records()[0].result.lower_bound) == (150, 1)
    assert "2 of 2 runs to do" in lab.run("--dry-run").stdout


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_two_runners_share_a_folder_and_repeat_nothing(lab):
    lab.write("seeds = [0, 1, 2]\ntime_limit = 600")
    lab.gate.touch()
    with lab.start("--jobs", "1") as first, lab.start("--jobs", "1") as second:
        lab.wait_until(lambda: len(lab.started()) == 2)
        lab.gate.unlink()
        outputs = [process.communicate()[0] for process in (first, second)]
    assert (first.returncode, second.returncode) == (0, 0)
    assert sorted(seed for _, seed, _ in lab.started()) == [0, 1, 2]
    assert all("[3/3]" in output for output in outputs)


def test_a_killed_run_is_recorded_and_its_neighbour_goes_on(lab):
    lab.write("seeds = [0, 1]\ntime_limit = 600")
    lab.gate.touch()
    with lab.start("--jobs", "1") as process:
        lab.wait_until(lab.started)
        os.kill(lab.started()[0][0], signal.SIGKILL)
        lab.gate.unlink()
        assert "signal 9" in process.communicate()[0]
    assert lab.states() == ["crashed", "done"]


@pytest.mark.parametrize(("threads", "most_at_once"), [(1, 4), (2, 2), (3, 1), (9, 1)])
def test_runs_never_take_more_cores_than_there_are(lab, monkeypatch, threads, most_at_once):
    running, counts = set(), []

    def pretend(folder, run, memory, stop):
        running.add(run.seed)
        counts.append(len(running))
        lab.wait_until(lambda: max(counts) >= most_at_once)
        stop.asked.wait(0.02)
        running.remove(run.seed)
        return runner.records.read_record(folder, run)

    monkeypatch.setattr(joblib, "cpu_count", lambda **_: 4)
    monkeypatch.setattr(runner, "supervise", pretend)
    method = f"[methods]\ntrial = {{ threads = {threads} }}"
    lab.suite.write_text(f'seeds = [0, 1, 2, 3, 4, 5]\n[[instances]]\nfiles = "lane.json"\n{method}')
    lab.run("--jobs", "64")
    assert (len(counts), max(counts)) == (6, most_at_once)


def test_the_forecast_learns_how_much_of_its_limit_a_method_uses(lab, monkeypatch):
    monkeypatch.setattr(runner.Runner, "run", lambda *_: None)
    lab.write("seeds = [0, 1, 2, 3, 4]\ntime_limit = 100")
    lab.run()
    runs = read_experiment(lab.output).runs
    forecast = Forecast(runs, workers=2)
    assert forecast.seconds_left(now=0) == 250
    forecast.started(runs[0], now=0)
    forecast.finished(runs[0], now=10)
    assert forecast.seconds_left(now=10) == 20
