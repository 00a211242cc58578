"""Fits the weights of ctpr/work.py, so that a unit of work is a second of this machine.

    python scripts/fit_work.py record METHOD SECONDS [--no-splits] INSTANCE... >> steps.jsonl
    python scripts/fit_work.py fit steps.jsonl

`record` cuts each run into stretches of a fifth of a second, and counts the steps in each. `fit` prints the weights
with the least squared relative errors over those stretches. Keep the machine otherwise idle.
"""

import json
import sys
import time
from collections import Counter

import numpy as np
from scipy.optimize import nnls

import ctpr
from ctpr import work

STEPS = {step: name for name, step in vars(work).items() if isinstance(step, work.Step)}
STRETCH = 0.2
INERTIA = 0.3  # draws each weight towards its present value, which matters for the steps that were rare


def record(method: str, seconds: str, *arguments: str) -> None:
    counts, began, charge = Counter[str](), [0.0], work.Meter.charge

    def counting(meter: work.Meter, step: work.Step, times: float) -> None:
        charge(meter, step, times)
        counts[STEPS.get(step, "UNIT")] += float(times) * (1 if step in STEPS else step.units)
        if (spent := time.thread_time() - began[0]) >= STRETCH:
            print(json.dumps({"run": f"{method} {instance.name}", "seconds": spent, "steps": counts}), flush=True)
            counts.clear()
            began[0] = time.thread_time()

    for path in (argument for argument in arguments if argument != "--no-splits"):
        instance, options = ctpr.read(path), {"splits": "--no-splits" not in arguments}
        start = ctpr.solve(instance, "search", work_limit=0.5, **options)
        options |= {"warm_start": start if start.tours else "none"}
        ctpr.solve(instance, method, work_limit=0.5, **options)  # loads the kernels
        counts.clear()
        work.Meter.charge, began[0] = counting, time.thread_time()
        ctpr.solve(instance, method, time_limit=float(seconds), **options)
        work.Meter.charge = charge


def fit(path: str) -> None:
    with open(path) as file:
        stretches = [json.loads(line) for line in file]
    steps = [step for step, name in STEPS.items() if any(one["steps"].get(name) for one in stretches)]
    units = np.array([[one["steps"].get(STEPS[step], 0) * step.units for step in steps] for one in stretches])
    seconds, runs = (np.array([one[key] for one in stretches]) for key in ("seconds", "run"))
    system = np.vstack([units / seconds[:, None], INERTIA * np.eye(len(steps))])
    factors = nnls(system, np.append(np.ones(len(seconds)), np.full(len(steps), INERTIA)))[0]
    for step, factor, total in zip(steps, factors, units.sum(axis=0) * factors, strict=True):
        print(f"{STEPS[step]} {step.units * factor:.1e}  # {total / seconds.sum():.1%} of all time")
    for run in dict.fromkeys(runs):
        own = runs == run
        before, after = (seconds[own].sum() / (units[own] @ by).sum() for by in (np.ones(len(steps)), factors))
        print(f"# {run}: {before:.2f} seconds a unit, and {after:.2f} with these weights")


if __name__ == "__main__":
    {"record": record, "fit": fit}[sys.argv[1]](*sys.argv[2:])
