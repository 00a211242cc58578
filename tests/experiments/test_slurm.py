"""Against a real one-node Slurm. No Slurm command may run without its SLURM_CONF: it would search the network."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import exhaustive
import pytest
from long_runs import stop_after
from midsize import midsize_case
from public_data import ROOT
from tiny import assert_proves

import ctpr
from ctpr.experiments.experiment import Run
from ctpr.experiments.slurm import arrays

LOCAL_SLURM = Path(os.environ.get("CTPR_LOCAL_SLURM") or ROOT.parent / "shared" / "local-slurm")
RUN = Run("lane", "lane.json", {}, "trial", "trial", 0, True, 10, None, {}, "")

needs_slurm = pytest.mark.skipif(
    not (LOCAL_SLURM.is_file() and os.geteuid() == 0 and (shutil.which("slurmctld") or os.environ.get("CI"))),
    reason="needs root, Slurm's daemons, and ../shared/local-slurm or CTPR_LOCAL_SLURM",
)


@pytest.fixture
def cluster(lab):
    """Gives a function that runs a command against a cluster whose arrays hold two tasks at most."""
    serve = ["bash", LOCAL_SLURM, "sh", "-c", 'echo "$SLURM_CONF"; cat']
    with subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as daemons:
        configuration = Path(daemons.stdout.readline().strip())
        assert configuration.is_file(), "the cluster did not come up"
        environment = os.environ | {"SLURM_CONF": str(configuration), "CTPR_VENV": sys.prefix}

        def call(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)

        with configuration.open("a") as file:
            print("SchedulerParameters=max_array_tasks=2,batch_sched_delay=0,sched_interval=1", file=file)
        call("scontrol", "reconfigure")
        lab.wait_until(lambda: "max_array_tasks=2" in call("scontrol", "show", "config").stdout)
        yield call
        # The daemons cannot shut down while a job is still ending.
        call("scancel", "--partition=local")
        lab.wait_until(lambda: not call("squeue", "--noheader").stdout)


@needs_slurm
def test_a_cancelled_task_saves_its_plan_and_a_second_submission_completes_it(lab, cluster):
    def submit(*options):
        return cluster(
            "env", "SQUEUE_PARTITION=other", ROOT / "scripts/run_all.sh", *lab.arguments, "--slurm", *options
        )

    lab.write("seeds = [0, 1, 2]\ntime_limit = 600")
    refused = submit("--partition", "nowhere")
    assert refused.returncode == 2 and "partition" in refused.stderr

    cluster("scontrol", "update", "PartitionName=local", "MaxTime=30")
    too_long = submit("--time", "31")
    assert "asks for 31:00, but the partition local allows 00:30:00" in too_long.stderr
    cluster(*re.search(r"scancel .*", too_long.stderr)[0].split())

    lab.gate.touch()
    first = submit("--jobs", "1", "--partition", "local", "--account", "lab", "--memory", "2G", "--time", "30")
    assert first.returncode == 0 and "for ever" not in first.stderr, first.stderr
    _, array, second_array, _ = re.search(r"scancel (.*)", first.stderr)[1].split()
    asked = cluster("squeue", "--noheader", "--format=%P %a %m %l", f"--jobs={second_array}").stdout
    assert asked.split() == ["local", "lab", "2G", "30:00"]
    lab.wait_until(lab.started)
    cluster("scancel", f"{array}_0")
    lab.wait_until(lambda: lab.states()[0] != "missing")
    lab.gate.unlink()
    lab.wait_until(lambda: not cluster("squeue", "--noheader").stdout)
    assert lab.states() == ["interrupted", "done", "done"]
    assert (lab.records()[0].result.cost, lab.records()[0].result.lower_bound) == (150, 1)
    assert "Incomplete: 1 failed" in (lab.output / "report.html").read_text()

    second = submit("--wait", "--tasks", "1", "--memory-per-cpu", "2G", "--time", "30")
    assert second.returncode == 0, second.stderr
    assert "1 of 3 runs to do" in second.stderr and "Summary by method" in second.stdout
    assert lab.states() == ["done"] * 3
    assert [seed for _, seed, _ in lab.started()] == [0, 1, 2, 0]
    assert "Incomplete" not in (lab.output / "report.html").read_text()


@pytest.mark.parametrize(("most_tasks", "array_size"), [(5000, 1001), (5000, 7), (40, 7), (3, 1)])
def test_arrays_keep_to_the_limits_and_hold_each_run_once(most_tasks, array_size):
    kinds = [{}, {}, {"time_limit": 10800}, {"options": {"threads": 4}}]
    runs = [replace(RUN, seed=seed, **kinds[seed % 4]) for seed in range(2500)]
    planned = list(arrays(runs, most_tasks, array_size))
    assert max(map(len, planned)) <= array_size and sum(map(len, planned)) <= most_tasks
    assert sorted(run.seed for array in planned for task in array for run in task) == list(range(2500))
    assert all(len({(run.threads, run.time_limit) for task in array for run in task}) == 1 for array in planned)


def test_without_slurm_the_cause_is_named(lab, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    lab.write()
    refused = lab.run("--slurm", "--jobs", "1")
    assert refused.exit_code == 2 and "not on the PATH" in refused.stderr
    assert "--wait needs --slurm" in lab.run("--wait").stderr


@needs_slurm
def test_one_instance_is_spread_although_a_part_is_killed(lab, cluster, monkeypatch):
    instance = midsize_case(1, 8, 2)
    ctpr.write(instance, case := lab.root / "case.json")
    (deadly := lab.root / "deadly.py").write_text(
        "import os, pathlib\n\ndef separate(point):\n"
        f"    if os.environ.get('SLURM_ARRAY_TASK_ID') == '1' and not pathlib.Path({str(lab.gate)!r}).exists():\n"
        f"        pathlib.Path({str(lab.gate)!r}).touch()\n        os.kill(os.getpid(), 9)\n"
    )
    options = {"cuts": f"none,{deadly}", "warm_start": "none", "checkpoint": lab.root / "case.tree"}
    stop_after(monkeypatch, 2)
    begun = ctpr.solve(instance, "branch-cut", **options)
    assert begun.statistics["checkpoint"]["open_nodes"] > 1
    given = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    output = lab.root / "result.json"
    words = ["spread", case, "--method=branch-cut", "--parts=5", "--time-limit=600", "--memory=1G", "--output", output]
    spread = cluster(sys.executable, "-m", "ctpr", *words, *given)
    assert spread.returncode == 0 and "Task 1 saved nothing" in spread.stderr, spread.stderr
    assert "in 2 parts" in spread.stderr and "Round 2" in spread.stderr
    assert_proves(ctpr.read_result(output), exhaustive.optimum(instance))
