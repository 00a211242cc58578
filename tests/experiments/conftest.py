import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner
from tiny import CASES

import ctpr
from ctpr.cli import main
from ctpr.experiments.experiment import read_experiment
from ctpr.experiments.records import read_record
from ctpr.running import registry


class Lab:
    """A folder with the instance `lane.json` and a suite. Its name would trip careless quoting."""

    def __init__(self, root):
        self.root = root / "my 'lab' $HOME 100%j"
        self.suite, self.output = self.root / "suite.toml", self.root / "out"
        self.gate, self.trace = root / "gate", root / "trace"
        self.arguments = [str(self.suite), "--output", str(self.output)]
        ctpr.write(CASES["lane"], self.root / "lane.json")
        self.trace.touch()

    def write(self, top="", instances='files = "lane.json"', **mischief):
        """A suite with a `trial` method for each label of `mischief`."""
        (self.root / "lane.csv").write_text("instance,cost\nlane,85\n")  # spares the search for a reference plan
        lines = [top, 'known = "lane.csv"' * ("known" not in top), "[[instances]]", instances, "[methods]"]
        for label, kind in (mischief or {"good": ""}).items():
            settings = f'mischief = "{kind}", gate = "{self.gate}", trace = "{self.trace}"'
            lines.append(f'{label} = {{ method = "trial", settings = {{ {settings} }} }}')
        self.suite.write_text("\n".join(lines))

    def run(self, *options):
        return CliRunner().invoke(main, ["run", *self.arguments, *options], catch_exceptions=False)

    def start(self, *options):
        command = [sys.executable, "-m", "ctpr", "run", *self.arguments, *options]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    def records(self):
        return [read_record(self.output, run) for run in read_experiment(self.output).runs]

    def states(self):
        return [record.state for record in self.records()]

    def started(self):
        """The process, seed and thread count of each run that reached its method."""
        return [tuple(map(int, line.split())) for line in self.trace.read_text().splitlines()]

    @staticmethod
    def wait_until(condition):
        give_up = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < give_up, "waited in vain"
            time.sleep(0.05)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    package = tmp_path / "site" / "trial-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: trial\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[ctpr.methods]\ntrial = trial_methods:TRIAL\n")
    shutil.copy(Path(__file__).with_name("trial_methods.py"), package.parent)
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)
    registry._registered.cache_clear()
    made = Lab(tmp_path)
    yield made
    made.gate.unlink(missing_ok=True)
    registry._registered.cache_clear()
