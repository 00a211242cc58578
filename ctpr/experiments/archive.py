"""A run folder's copies of its suite, plug-ins and warm starts, with which it repeats anywhere."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ctpr.errors import InputError
from ctpr.experiments.experiment import MANIFEST, Experiment, Run, digest, read_experiment
from ctpr.experiments.records import restore, set_aside
from ctpr.support.files import require_writable, write_atomically

ARCHIVE = "archive"
SUITE_COPY = f"{ARCHIVE}/suite.toml"
DIGEST_PATTERN = "[0-9a-f]" * 16


def contents_of(path: Path) -> dict[str, bytes]:
    """The file, and the modules that a plug-in imports from beside it. By their places in a run folder."""
    from ctpr.cuts.files import neighbours

    files = [(path.name, path)]
    if path.suffix == ".py":
        files += [(file.relative_to(path.resolve().parent).as_posix(), file) for file in neighbours(path)]
    try:
        contents = [(name, file.read_bytes()) for name, file in files]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read: {error.strerror}") from None
    whole = digest(b"".join(content for _, content in contents))
    return {f"{ARCHIVE}/{whole}/{name}": content for name, content in contents}


def digest_in(copy: str) -> str:
    return Path(copy).parent.name


def with_files(options: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A run's options, with `change` applied to the path of each plug-in and stored warm start."""

    def changed(entry: Any) -> Any:
        if not isinstance(entry, str) or not os.path.isabs(entry):
            return entry
        path, _, function = entry.rpartition(":")
        return f"{change(path)}:{function}" if path.endswith(".py") else change(entry)

    def each(value: Any) -> Any:
        return list(map(changed, value)) if isinstance(value, list) else value

    changes = {"cuts": each, "warm_start": changed, "settings": lambda own: {k: each(v) for k, v in own.items()}}
    return {name: changes[name](value) if name in changes else value for name, value in options.items()}


def arguments_in(folder: Path, run: Run) -> dict[str, Any]:
    """Those of `ctpr.solve`. A file that is gone or was edited gives way to its copy.

    An unchanged one runs in its own place, where it finds any data beside it.
    """

    def usable(original: str) -> str:
        if not (copy := run.copies.get(original)):
            return original
        for path in (Path(original), folder.absolute() / copy):
            with suppress(InputError):
                if copy in contents_of(path):
                    return str(path)
        raise InputError(f"{original} is missing or changed, and so is its copy {folder / copy}")

    return with_files(run.arguments, usable)


def stored_inputs(folder: Path) -> dict[str, bytes]:
    """All of a folder's copies, by their places in it."""
    patterns = (f"instances/{DIGEST_PATTERN}/*", f"{ARCHIVE}/**/*")
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def prepare(experiment: Experiment, copies: Mapping[str, bytes], forget: Sequence[Run] = ()) -> None:
    """Make the folder ready, and set aside the results of the runs to `forget`."""
    folder = experiment.folder
    for file, content in copies.items():
        copy = folder / file
        if not copy.is_file() or copy.read_bytes() != content:
            write_atomically(copy, content)
    experiment.save()
    for run in experiment.runs:
        restore(folder, run)
    for run in forget:
        set_aside(folder, run)
        run.checkpoint_file(folder).unlink(missing_ok=True)


class Repetition:
    """The runs of a folder, to be done there or in `output`. It stands in for a `Planner`."""

    def __init__(self, folder: Path, output: Path) -> None:
        stored = read_experiment(folder)
        require_writable(output / MANIFEST)
        self._copies = stored_inputs(folder)
        self.experiment = replace(stored, folder=output)
        for case in stored.cases.values():
            if digest(self._copies.get(case.file, b"")) != digest_in(case.file):
                raise InputError(f"{folder / case.file} is missing or changed; running the suite's file restores it")
        for run in {run.label: run for run in stored.runs}.values():
            if lacking := [file for file in files_of(run) if file.endswith(".py") and file not in run.copies]:
                raise InputError(f"{folder} has no copy of {lacking[0]}; run the suite's file once, which adds it")

    def save(self, forget: Sequence[Run] = ()) -> None:
        prepare(self.experiment, self._copies, forget)


def portable_options(run: Run) -> dict[str, Any]:
    """With each file's place in the folder, which follows its content and is the same on every machine."""
    return with_files(run.options, lambda path: run.copies.get(path, path))


def files_of(run: Run) -> list[str]:
    found: dict[str, str] = {}
    with_files(run.options, lambda path: found.setdefault(path, path))
    return list(found)
