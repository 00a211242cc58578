"""Several run folders as one. What has the same name in two of them, and is not the same, keeps its folder's name."""

import os
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ctpr.errors import InputError
from ctpr.experiments.archive import SUITE_COPY, portable_options, stored_inputs
from ctpr.experiments.experiment import MANIFEST, Experiment, Run, digest, file_name, read_experiment
from ctpr.experiments.known import best_of
from ctpr.experiments.records import MISSING, read_record, set_aside
from ctpr.support.files import require_writable, write_atomically

_MOST_NAMED = 5


def join(folders: Sequence[Path], output: Path) -> Experiment:
    """Copy the folders' runs into `output`, which becomes a run folder itself."""
    parts = dict(zip(_tags(folders), map(read_experiment, folders), strict=True))
    _require_free(output, folders)
    results = {tag: dict(_results(part)) for tag, part in parts.items()}
    cases = (case for part in parts.values() for case in part.cases.values())
    instances = _ambiguous((case.name, (), digest([case.file, case.overrides])) for case in cases)
    labels = _ambiguous(claim for tag, part in parts.items() for claim in _claims(tag, part, results[tag], instances))
    joined = Experiment(" + ".join(dict.fromkeys(part.name for part in parts.values())), output, {}, [])
    runs: dict[str, Run] = {}
    for tag, part in parts.items():
        for case in part.cases.values():
            first = joined.cases.get(name := _named(tag, case.name, instances), case)
            joined.cases[name] = replace(first, name=name, known=best_of([first.known, case.known]))
        # A variant goes where its base goes.
        apart = labels | {run.label for run in part.runs if run.base in labels}
        for run in part.runs:
            label, base = (_named(tag, name, apart) for name in (run.label, run.base))
            moved = replace(run, instance=_named(tag, run.instance, instances), label=label, base=base)
            if run.key in results[tag]:
                runs[moved.key] = moved
                _copy_result(results[tag][run.key], moved, output)
                _copy(run.log_file(part.folder), moved.log_file(output))
            runs.setdefault(moved.key, moved)
        _copy_inputs(tag, part.folder, output)
    joined.runs.extend(runs.values())
    joined.notes.extend(_notes(parts, labels, instances))
    if (output / MANIFEST).exists():
        for run in read_experiment(output).runs:
            if run.key not in runs:
                set_aside(output, run)
    joined.save()
    return joined


def _tags(folders: Sequence[Path]) -> list[str]:
    """The shortest names that tell the folders apart."""
    paths = [folder.resolve() for folder in folders]
    if len(set(paths)) < len(paths):
        raise InputError(f"{max(paths, key=paths.count)} is named twice")
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [os.path.relpath(p, os.path.commonpath(paths)) for p in paths]


def _require_free(output: Path, folders: Sequence[Path]) -> None:
    is_read = output.resolve() in map(Path.resolve, folders)
    if is_read or ((output / MANIFEST).exists() and not read_experiment(output).notes):
        raise InputError(f"{output} holds runs of its own; give --output a new folder")
    require_writable(output / MANIFEST)


def _results(part: Experiment) -> Iterator[tuple[str, Path]]:
    tried = (run for run in part.runs if read_record(part.folder, run).state != MISSING)
    return ((run.key, run.result_file(part.folder)) for run in tried)


def _claims(
    tag: str, part: Experiment, results: dict[str, Path], instances: set[str]
) -> Iterator[tuple[str, Hashable, str]]:
    """A label has one set of options, one set of limits on an instance, and one result there with a seed."""
    for run in part.runs:
        instance = _named(tag, run.instance, instances)
        yield run.label, (), digest([run.method, portable_options(run)])
        if run.key in results:
            yield run.label, (instance,), digest([run.splits, run.time_limit, run.work_limit])
            yield run.label, (instance, run.seed), digest(results[run.key].read_bytes())


def _ambiguous(claims: Iterable[tuple[str, Hashable, str]]) -> set[str]:
    """The names that give two answers to one question."""
    answers = defaultdict(set)
    for name, question, answer in claims:
        answers[name, question].add(answer)
    return {name for (name, _), own in answers.items() if len(own) > 1}


def _named(tag: str, name: str, ambiguous: set[str]) -> str:
    return f"{tag}/{name}" if name in ambiguous else name


def _copy_result(source: Path, run: Run, output: Path) -> None:
    target = run.result_file(output)
    if target.exists() and target.read_bytes() != source.read_bytes():
        set_aside(output, run)
    _copy(source, target)


def _copy(source: Path, target: Path) -> None:
    if source.is_file():
        write_atomically(target, source.read_bytes())


def _copy_inputs(tag: str, folder: Path, output: Path) -> None:
    """With the reference plans, which are kept only where their fingerprints fit."""
    for name, content in stored_inputs(folder).items():
        place = output / name
        write_atomically(place.with_stem(f"suite-{file_name(tag)}") if name == SUITE_COPY else place, content)
    for path in folder.glob("reference/results/*/*.json"):
        _copy(path, output / path.relative_to(folder))


def _notes(parts: dict[str, Experiment], labels: set[str], instances: set[str]) -> Iterator[str]:
    def some(names: Iterable[str]) -> str:
        listed = sorted(names)
        return ", ".join(listed[:_MOST_NAMED]) + ", ..." * (len(listed) > _MOST_NAMED)

    yield f"This report joins the folders {', '.join(parts)}."
    if labels:
        yield (
            "These labels have other options, or other results of the same run, in two folders. "
            f"They are kept apart as FOLDER/LABEL: {some(labels)}."
        )
    if instances:
        yield f"These instances differ between folders, and are kept apart as FOLDER/NAME: {some(instances)}."
    for tag, part in parts.items():
        if foreign := part.foreign_results():
            yield f"{tag} has {len(foreign)} results of no run of its suite, which are left out: {some(foreign)}."
