"""Which runs may share a checkpoint: those that differ at most in limits, seed, solver, threads and warm start.

A wrong plug-in may have cut off plans for good, so the tree that it made must not outlive a change to its code.
"""

import inspect
import os
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from ctpr import __version__
from ctpr.cuts.files import neighbours
from ctpr.errors import InputError
from ctpr.exact.checkpoint import Checkpoint, digest_of
from ctpr.files.tree_file import TreeFile
from ctpr.instance import Instance
from ctpr.method import Method, Task
from ctpr.options import Options
from ctpr.plugins.loading import file_of, listed
from ctpr.result import Result
from ctpr.settings import entries_of

_NOT_THE_PROBLEM = ("name", "crs", "meta", "nodes", "arcs")  # or taken apart


def with_checkpoint(task: Task, method: Method, path: str | os.PathLike[str]) -> Task:
    """The task, from the plan and the bound in `path` if that exists."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"the checkpoint must be the name of a file, not {path!r:.60}")
    if not method.resumes:
        raise InputError(f"{task.method} cannot go on from a checkpoint; auto, branch-cut and branch-price can")
    if task.options.stop_at:
        raise InputError("a checkpoint keeps the tree, and stop-at ends before that; give only one of them")
    subject = {"instance": _digest_of_instance(task.network.instance), "release": __version__, "method": task.method}
    checkpoint = Checkpoint(path, task, subject | _options(method, task.options))
    task.report(cost=checkpoint.cost, bound=checkpoint.earlier.bound)
    if not checkpoint.earlier.effort.is_repeatable:
        task.clock.mark_unrepeatable()
    return replace(task, start=checkpoint.routes, checkpoint=checkpoint)


def with_totals(result: Result, file: TreeFile) -> Result:
    """With the seconds, the work and the history of all runs that went into the checkpoint."""
    effort = file.effort
    history = [*file.history, (effort.seconds, result.cost, result.lower_bound, effort.work)]
    totals = {"work": effort.work, "history_work": [work for *_, work in history]}
    steps = tuple((seconds, cost, bound) for seconds, cost, bound, _ in history)
    return replace(result, seconds=effort.seconds, history=steps, statistics=result.statistics | totals)


def _digest_of_instance(instance: Instance) -> str:
    values = [(one.name, getattr(instance, one.name)) for one in fields(instance) if one.compare]
    others = [(name, value) for name, value in values if name not in _NOT_THE_PROBLEM]
    return digest_of([node.id for node in instance.nodes], *vars(instance.arcs).values(), others)


def _options(method: Method, options: Options) -> dict[str, str]:
    """Those that differ from the default."""
    named = {"choice of splits": "on" if options.splits else "off"}
    if options.cuts is not None:
        named["list of cuts"] = _plugins(options.cuts)
    for name, entry in entries_of(method.settings).items():
        if (value := options.settings[name]) != entry.default:
            named[f"setting {name}"] = _plugins(listed(value)) if entry.names_plugins else str(value)
    return named


def _plugins(entries: Any) -> str:
    return ", ".join(map(_plugin, entries)) or "none"


def _plugin(entry: Any) -> str:
    """By its name and its code, wherever that lies. An installed one goes by its name alone."""
    if isinstance(entry, str | os.PathLike):
        if not (found := file_of(os.fspath(entry))):
            return os.fspath(entry)
        path, function = found
        code = [file.read_bytes() for file in (path, *neighbours(path))]
        return f"{path.name}{f':{function}' * bool(function)} (code {digest_of(code)[:8]})"
    named = entry if hasattr(entry, "__name__") else type(entry)
    source: Any = getattr(getattr(named, "__code__", None), "co_code", None)
    with suppress(OSError, TypeError):
        source = inspect.getsource(named)
    return f"{named.__name__} (code {digest_of(source)[:8]})"
