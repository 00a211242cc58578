"""What the jobs of a Slurm submission do: `compile`, `runs ARRAY [report]` or `report`."""

import json
import logging
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ctpr.experiments import session
from ctpr.experiments.archive import arguments_in
from ctpr.experiments.experiment import Experiment, Run, digest, read_experiment
from ctpr.experiments.locks import describe_lock, try_lock
from ctpr.report.measure import BY_SECONDS, MEASURES

_MEMORY_SHARE = 0.85  # of the task's memory, so that the run ends before Slurm kills the task


def main(home: Path, role: str, array: str = "0", then: str = "") -> int:
    logging.basicConfig(format="%(message)s")
    experiment = read_experiment(home.parents[1])
    if role == "report":
        chosen = home / "measure"  # a submission of release 0.1.0 has none
        measure = MEASURES[chosen.read_text()] if chosen.exists() else BY_SECONDS
        return session.conclude(experiment, experiment.runs, report=True, measure=measure)
    arrays = json.loads((home / "tasks.json").read_bytes())
    if role == "compile":
        _compile_once(home, _listed(experiment, [entry for array in arrays for task in array for entry in task]))
        return 0
    if not _stamp(home).exists():
        # In a process of its own, which returns the compiler's memory before the runs start.
        subprocess.run([sys.executable, "-P", "-m", "ctpr.experiments.slurm_job", home, "compile"], check=False)
    runs = _listed(experiment, arrays[int(array)][int(os.environ["SLURM_ARRAY_TASK_ID"])])
    completed = session.run_here(experiment, runs, workers=1, memory=_MEMORY_SHARE * granted_gigabytes() or None)
    if then and completed:
        return main(home, then)
    return int(bool(session.pending(experiment, runs)))


def granted_gigabytes() -> float:
    """The memory of this job, or 0 if Slurm states none."""

    def stated(name: str) -> int:
        return int(os.environ.get(f"SLURM_{name}") or 0)

    cpus = stated("CPUS_ON_NODE") or stated("CPUS_PER_TASK") or 1
    return (stated("MEM_PER_NODE") or stated("MEM_PER_CPU") * cpus) * 2**20 / 1e9


def _listed(experiment: Experiment, entries: list[list[str]]) -> list[Run]:
    """A run that the suite has changed since the submission is dropped."""
    current = {(run.key, run.fingerprint): run for run in experiment.runs}
    return [current[key, fingerprint] for key, fingerprint in entries if (key, fingerprint) in current]


def _stamp(home: Path) -> Path:
    """Numba compiles for one kind of processor."""
    from llvmlite import binding

    return home / f"compiled-{digest([binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()])}"


def _compile_once(home: Path, runs: list[Run]) -> None:
    stamp, has_waited = _stamp(home), False
    while not stamp.exists():
        with try_lock(lock := stamp.with_suffix(".lock")) as is_held:
            if not is_held:
                if not has_waited:
                    logging.getLogger("ctpr").warning("Waiting for the kernels: %s", describe_lock(lock))
                has_waited = True
                time.sleep(1)
            elif not stamp.exists():
                for run in {(run.label, run.splits): run for run in runs}.values():
                    _rehearse(home.parents[1], run)
                stamp.touch()


def _rehearse(folder: Path, run: Run) -> None:
    from ctpr.generators import sparse
    from ctpr.solving import solve

    # Settings may name files to write, and a stored plan belongs to another instance.
    options = {name: value for name, value in run.options.items() if name != "settings"}
    if os.sep in options.get("warm_start", ""):
        options["warm_start"] = "none"
    for vehicles in (1, 4):
        instance = sparse(nodes=30, share=0.5, walk=40, vehicles=vehicles, seed=1)
        with suppress(Exception):  # the run itself will record what is wrong
            arguments = arguments_in(folder, replace(run, options=options, time_limit=1, work_limit=None))
            if solve(instance, run.method, **arguments).interrupted:
                raise SystemExit(1)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), *sys.argv[2:]))
