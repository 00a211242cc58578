"""Sites with rules of their own, played by commands that submit nothing."""

import os
import re
import shutil

import pytest
from public_data import ROOT

from ctpr.experiments import slurm
from ctpr.experiments.slurm_job import granted_gigabytes


class Site:
    def __init__(self, folder):
        self.commands, self.log = shutil.copytree(ROOT / "tests/cases/slurm", folder / "bin"), folder / "calls"

    def calls(self, command):
        return [line for line in self.log.read_text().splitlines() if line.startswith(command)]

    def queue_shows(self, *listings):
        """Each call of squeue gives the next listing, and later ones none. Like the real one, it obeys filters."""
        cases = "".join(f"{at}) printf '{listing}\\n';; " for at, listing in enumerate(listings, 1))
        (self.commands / "squeue").write_text(
            '#!/bin/sh\necho "squeue $*" >>"$MOCK_LOG"\necho "CLUSTER: other"\n[ -z "$SQUEUE_STATES" ] || exit 0\n'
            f'case $(grep -c ^squeue "$MOCK_LOG") in {cases}esac\n'
        )


@pytest.fixture
def site(lab, tmp_path, monkeypatch):
    made = Site(tmp_path)
    for name in [name for name in os.environ if name.startswith(("SBATCH_", "SLURM_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", str(made.commands), prepend=os.pathsep)
    monkeypatch.setenv("MOCK_LOG", str(made.log))
    monkeypatch.setattr(slurm.time, "sleep", lambda _: None)
    lab.write("seeds = [0, 1, 2, 3, 4, 5]\nmemory_limit = 1")
    return made


@pytest.mark.parametrize(
    ("options", "variable", "asked"),
    [([], "2G", []), (["--memory", "none"], "", []), (["--memory-per-cpu", "3G"], "2G", ["--mem-per-cpu=3G"])],
)
def test_a_site_may_forbid_memory_by_node(lab, site, monkeypatch, options, variable, asked):
    monkeypatch.setenv("MOCK_NO_MEM", "1")
    monkeypatch.setenv("SBATCH_MEM_PER_CPU", variable)
    assert lab.run("--slurm", *options).exit_code == 0
    assert [re.findall(r"--mem\S+", call) for call in site.calls("sbatch")] == [asked] * 3


@pytest.mark.parametrize(("rule", "remedy"), [("MOCK_NO_MEM", "--memory-per-cpu"), ("MOCK_MAX_SUBMIT", "--tasks N")])
def test_a_refusal_names_the_option_that_helps(lab, site, monkeypatch, rule, remedy):
    monkeypatch.setenv(rule, "1")
    refused = lab.run("--slurm")
    assert refused.exit_code == 2 and remedy in refused.stderr


@pytest.mark.parametrize(
    ("variables", "megabytes"),
    [({"MEM_PER_NODE": 500}, 500), ({"MEM_PER_CPU": 500, "CPUS_PER_TASK": 3}, 1500), ({"CPUS_ON_NODE": 2}, 0)],
)
def test_a_task_knows_its_memory(site, monkeypatch, variables, megabytes):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert granted_gigabytes() == pytest.approx(megabytes * 2**20 / 1e9)


@pytest.mark.parametrize("most", [1, 2, 3, 4, 7, 8])
def test_tasks_caps_all_jobs_and_one_of_them_reports(lab, site, monkeypatch, most):
    monkeypatch.setenv("MOCK_MAX_SUBMIT", str(most))
    methods = 'trial = {}\nwide = { method = "trial", threads = 2 }\nlong = { method = "trial", time_limit = 9000 }'
    lab.suite.write_text(f'seeds = [0, 1]\n[[instances]]\nfiles = "lane.json"\n[methods]\n{methods}')
    assert lab.run("--slurm", "--tasks", str(most)).exit_code == 0
    assert site.calls("sbatch")[-1].endswith(" report")
    [listed] = lab.output.glob("slurm/*/tasks.json")
    assert listed.read_text().count("lane/") == 6


def test_waiting_follows_the_cluster_and_says_why_a_job_pends(lab, site, monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "other")
    monkeypatch.setenv("SQUEUE_STATES", "FAILED")
    site.queue_shows(*[r"101|PENDING|Priority\n103|PENDING|Dependency"] * 3, "102_1|RUNNING|None")
    said = lab.run("--slurm", "--wait").stderr
    assert "scancel --clusters=other 101 102 103" in said
    assert re.findall(r"Job .* is pending.*", said) == ["Job 101 is pending: Priority"]
    assert len(site.calls("squeue")) == 5
    assert all("--clusters=other" in call for call in site.calls("squeue") + site.calls("sbatch")[1:])


def test_a_job_over_a_limit_is_said_to_pend_for_ever(lab, site):
    site.queue_shows(*["102_[0-5]|PENDING|QOSMaxWallDurationPerJobLimit"] * 2)
    assert "QOSMaxWallDurationPerJobLimit. It will never start" in lab.run("--slurm", "--wait").stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--memory banana", "--memory takes"),
        ("--memory-per-cpu 1.5G", "--memory-per-cpu takes"),
        ("--time soon", "--time takes"),
        ("--time 0:59", "its run of good may take 60 s"),
        ("--time 5 --tasks 1", "its 6 runs may take 360 s"),
        ("--memory 900", "below the suite's memory_limit"),
        ("--memory-per-cpu 900M", "below the suite's memory_limit"),
    ],
)
def test_a_dry_run_refuses_what_cannot_work(lab, site, options, cause):
    refused = lab.run("--slurm", "--dry-run", *options.split())
    assert refused.exit_code == 2 and cause in refused.stderr


def test_a_dry_run_shows_the_jobs_that_are_then_submitted(lab, site):
    options = ["--slurm", "--time", "0-1", "--memory", "1gb", "--jobs", "2"]
    shown = lab.run(*options, "--dry-run").stdout
    assert "#!/bin/sh" in shown and "tasks 0-5" in shown and not site.log.exists() and not lab.output.exists()
    lab.run(*options)
    flags = r"--(?:array|time|mem|job-name)=[\w%-]+"
    assert re.findall(flags, shown) == re.findall(flags, site.log.read_text()) != []
    assert "Slurm may end runs early" in lab.run("--slurm", "--time", "0:30").stderr
