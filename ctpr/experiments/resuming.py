"""A run of a suite that was stopped goes on from its checkpoint, with what is left of its limits."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from ctpr.checkpointing import with_totals
from ctpr.experiments.archive import arguments_in
from ctpr.experiments.experiment import Run
from ctpr.files.tree_file import Effort, UnfitCheckpoint, read_tree
from ctpr.instance import Instance
from ctpr.result import Result
from ctpr.running.registry import load_method
from ctpr.solving import solve

_NEXT_TO_NOTHING = 1e-6


def solve_run(folder: Path, run: Run, instance: Instance) -> Result:
    arguments, path = arguments_in(folder, run), run.checkpoint_file(folder)
    if not load_method(run.method).resumes or run.options.get("stop_at"):
        return solve(instance, run.method, **arguments)
    try:
        return _resumed(instance, run, arguments, path)
    except UnfitCheckpoint as error:
        aside = path.replace(path.with_suffix(".refused"))
        logging.getLogger("ctpr").warning("%s, as %s. The run starts anew.", error, aside.name)
        return _resumed(instance, run, arguments, path)


def _resumed(instance: Instance, run: Run, arguments: dict[str, Any], path: Path) -> Result:
    earlier = read_tree(path).effort if path.exists() else Effort()
    limits = {"time_limit": run.time_limit, "work_limit": run.work_limit}
    spent = {"time_limit": earlier.seconds, "work_limit": earlier.work}
    left: dict[str, Any] = {
        name: max(limit - spent[name], _NEXT_TO_NOTHING) for name, limit in limits.items() if limit and earlier.runs
    }
    result = solve(instance, run.method, checkpoint=path, **arguments | left)
    if not earlier.runs:
        return replace(result, statistics={key: one for key, one in result.statistics.items() if key != "checkpoint"})
    result = with_totals(result, read_tree(path))
    return replace(result, options=result.options | limits, statistics=result.statistics | {"repeatable": False})
