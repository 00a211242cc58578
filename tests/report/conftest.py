from dataclasses import replace

import pytest
from tiny import CASES

import ctpr
from ctpr.experiments.planning import Planner
from ctpr.experiments.records import DONE, empty_result, write_record
from ctpr.experiments.suite import Suite
from ctpr.network import Network
from ctpr.problem.routes import to_plan
from ctpr.report.verification import verified_study

# Plans by their stops and cost, for instances of one tour and of two.
INSTANCES = {"lane": CASES["lane"], "pair": CASES["lane"].replace(capacity=4)}
PLANS = {"lane": {85: [[1]], 145: [[2]], 150: [[1, 2]]}, "pair": {170: [[1], [1]], 230: [[1], [2]]}}


class Folder:
    """A folder of runs whose results the test dictates. `names` renames the instances."""

    def __init__(self, root, methods, known=None, names=None, **overrides):
        self.path, self.names = root / "out", {name: name for name in INSTANCES} | (names or {})
        for name, instance in INSTANCES.items():
            ctpr.write(instance, root / f"{self.names[name]}.json")
        group = {"files": [f"{name}.json" for name in self.names.values()], "group": self.names["pair"]} | overrides
        if known:
            (root / "known.csv").write_text(known)
            group["known"] = "known.csv"
        (root / "mine.py").write_text("")
        lines = {label: {"method": "rn"} | options for label, options in methods.items()}
        suite = Suite.model_validate({"name": self.names["pair"], "instances": group, "methods": lines})
        planner = Planner(suite, root / "suite.toml", self.path)
        planner.save()
        self.experiment = planner.experiment
        self.suffix = "".join(f"-{key.replace('_', '')}{value}" for key, value in overrides.items())

    def put(self, instance, label, cost=None, bound=None, state=DONE, seconds=1.0, claimed=None, **fields):
        """Store the plan that costs `cost`, as if it cost `claimed`."""
        name = self.names[instance] + self.suffix
        [run] = (run for run in self.experiment.runs if (run.instance, run.label) == (name, label))
        tours = to_plan(Network(INSTANCES[instance]), PLANS[instance][cost]).tours if cost else ()
        status = "unknown" if cost is None else "optimal" if cost == bound else "feasible"
        values = {"status": status, "cost": claimed or cost, "lower_bound": bound, "tours": tours}
        values |= {"history": ((seconds / 2, cost, None), (seconds, cost, bound)), "versions": {"ctpr": "9.9"}}
        result = replace(empty_result(run, seconds=seconds), **values | fields)
        write_record(self.path, run, state, result, {"hardware": "abacus"})

    def study(self):
        return verified_study(self.experiment)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return lambda *arguments, **options: Folder(tmp_path_factory.mktemp("folder"), *arguments, **options)
