"""Which runs may share a checkpoint: those that differ at most in limits, seed, solver, threads and warm start.

A wrong plug-in may have cut off plans for good, so the tree that it made must not outlive a change to its code.
"""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ctpr import __version__
from ctpr.cuts.files import neighbours
from ctpr.cuts.loading import load_plugins
from ctpr.errors import InputError
from ctpr.exact.checkpoint import Checkpoint, digest_of
from ctpr.files.tree_file import TreeFile
from ctpr.instance import Instance
from ctpr.method import Method, Task
from ctpr.options import Options
from ctpr.plugins.loading import file_of, listed, load_named
from ctpr.result import Result
from ctpr.settings import entries_of
from ctpr.support.fingerprints import fingerprint

_NOT_THE_PROBLEM = ("name", "crs", "meta", "nodes", "arcs")  # or taken apart
_EXACT_CODE = ("compact/branch_cut", "decomposition", "ctpr/exact", "ctpr/cuts", "ctpr/plugins", "ctpr/problem")


def with_checkpoint(task: Task, method: Method, path: str | os.PathLike[str]) -> Task:
    """The task, from the plan and the bound in `path` if that exists."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"the checkpoint must be the name of a file, not {path!r:.60}")
    if not method.resumes:
        raise InputError(f"{task.method} cannot go on from a checkpoint; auto, branch-cut and branch-price can")
    if task.options.stop_at:
        raise InputError("a checkpoint keeps the tree, and stop-at ends before that; give only one of them")
    subject = {"instance": _digest_of_instance(task.network.instance), "method": task.method}
    subject["release"] = f"{__version__} (code {_digest_of_code()})"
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


@cache
def _digest_of_code() -> str:
    """A mended cut, or a new meaning of a number in a node, need not come with a new version."""
    root = Path(__file__).parents[1]
    files = sorted(file for folder in _EXACT_CODE for file in (root / folder).rglob("*.py"))
    return digest_of([file.read_bytes() for file in files])[:8]


def _options(method: Method, options: Options) -> dict[str, str]:
    """Those that differ from the default."""
    named = {"choice of splits": "on" if options.splits else "off"}
    if options.cuts is not None:
        named["list of cuts"] = _plugins(
            options.cuts, lambda entry: [one.function for one in load_plugins([entry]) if not one.is_built_in]
        )
    for name, entry in entries_of(method.settings).items():
        if (value := options.settings[name]) != entry.default:
            load = partial(_functions_named, name.rpartition(".")[2])
            named[f"setting {name}"] = _plugins(listed(value), load) if entry.names_plugins else str(value)
    return named


def _functions_named(setting: str, entry: str) -> list[Any]:
    with suppress(InputError):  # the method has checked it, so then it is one of the method's own
        return list(load_named(setting, entry, {}).values())
    return []


def _plugins(entries: Iterable[Any], load: Callable[[str], list[Any]]) -> str:
    return ", ".join(_plugin(entry, load) for entry in entries) or "none"


def _plugin(entry: Any, load: Callable[[str], list[Any]]) -> str:
    """By its name and its code, wherever that lies."""
    if not isinstance(entry, str | os.PathLike):
        return f"{getattr(entry, '__name__', type(entry).__name__)} (code {fingerprint(entry)})"
    if found := file_of(name := os.fspath(entry)):
        path, function = found
        code = [file.read_bytes() for file in (path, *neighbours(path))]
        return f"{path.name}{f':{function}' * bool(function)} (code {digest_of(code)[:8]})"
    return f"{name} (code {fingerprint(*functions)})" if (functions := load(name)) else name
