"""From a suite file to the runs of an experiment."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ctpr.errors import InputError, MissingLibraryError, did_you_mean, located
from ctpr.experiments.archive import SUITE_COPY, arguments_in, prepare
from ctpr.experiments.experiment import MANIFEST, Case, Experiment, Run, digest, read_experiment
from ctpr.experiments.known import Known, look_up, read_known, ring_star_name
from ctpr.experiments.labels import Label
from ctpr.experiments.locations import locate
from ctpr.experiments.sources import Source, sources
from ctpr.experiments.suite import Group, Limit, MethodLine, Suite
from ctpr.experiments.variants import variants_of
from ctpr.files.sol_file import is_sol
from ctpr.options import Options
from ctpr.problem.features import features_of
from ctpr.result import read_result
from ctpr.running.admission import admit
from ctpr.running.registry import load_method, method_names
from ctpr.support.files import require_writable
from ctpr.tolerance import tours_needed

_DEFAULT_SECONDS = 60.0  # for a run without any limit


class Planner:
    """Reads only instances that the folder has not seen, and writes nothing before `save`."""

    def __init__(
        self,
        suite: Suite,
        path: Path,
        folder: Path,
        time_limit: float | None = None,
        time_scale: float = 1.0,
        work_limit: float | None = None,
    ) -> None:
        Options(time_limit, work_limit=work_limit)  # validates them
        if not 1e-6 <= time_scale <= 1e6:
            raise InputError(f"the time scale must be a factor from 1e-06 to 1e+06, not {time_scale:g}")
        require_writable(folder / MANIFEST)
        self._time_scale = time_scale
        self._suite, self._path, self._home = suite, path, path.resolve().parent
        given = {"time_limit": time_limit, "work_limit": work_limit}
        self._given = {kind: Limit(at_least=min(limit, 1e9)) for kind, limit in given.items() if limit}
        self._copies: dict[str, bytes] = {}
        self._seen: dict[str, Case] = {}
        self._runs: dict[tuple[str, str, int], Run] = {}
        with suppress(InputError):
            earlier = read_experiment(folder)
            self._seen = {digest([case.file, case.overrides]): case for case in earlier.cases.values()}
        self.experiment = Experiment(suite.name or path.stem, folder, {}, [])
        with located(path):
            variants = variants_of(suite)
            self._bases = {label: variant.base for label, variant in variants.items()}
            self._labels: dict[str, Label] = {}
            for name, line in (suite.methods | {name: variant.line for name, variant in variants.items()}).items():
                with located(f"methods.{name}"):
                    self._labels[name] = Label(name, line, self._home)
                self._copies |= self._labels[name].contents
            self._left_out = {name for name, label in self._labels.items() if label.line.optional and self._lacks(name)}
            self._known = self._tables(suite.known)
            for at, group in enumerate(suite.instances):
                with located(f"instances[{at}]"):
                    self._add_group(group)
        self.experiment.runs.extend(self._runs.values())

    def save(self, forget: Sequence[Run] = ()) -> None:
        """Make the folder ready, and set aside the results of the runs to `forget`."""
        prepare(self.experiment, self._copies | self._suite_copy(), forget)

    def _suite_copy(self) -> dict[str, bytes]:
        """A suite that a command made has no file, and the path is then its instance's."""
        if self._path.suffix != ".toml" or not self._path.is_file():
            return {}
        return {SUITE_COPY: self._path.read_bytes()}

    def _lacks(self, label: str) -> bool:
        """Whether a library that the label needs is missing. `check_options` judges the splits of each of its runs."""
        own = self._labels[label]
        splits = own.line.splits and all(all(group.splits) for group in self._suite.instances)
        with located(f"methods.{label}"):
            try:
                admit(own.method, load_method(own.method), splits=splits, **own.options)
            except MissingLibraryError as error:
                logging.getLogger("ctpr").warning("The label %s is left out, since %s", label, error)
                return True
        return False

    def _tables(self, files: list[str] | None) -> list[dict[str, Known]]:
        return [read_known(Path(*locate(file, self._home))) for file in files or ()]

    def _add_group(self, group: Group) -> None:
        chosen = _matching("method", group.methods or (), {label: (label,) for label in self._suite.methods})
        chosen -= self._left_out
        labels = [own for own in self._labels if self._bases.get(own, own) in chosen and own not in self._left_out]
        own_tables = self._tables(group.known)
        for source in sources(group, self._home, self.experiment.folder.resolve()):
            described = self._describe(source)
            for splits in group.splits:
                name = source.name + "-nosplits" * (not splits)
                names = [*source.published_names, name]
                if "ring_star" in source.overrides:  # another problem than the file's, with a value for each alpha
                    names = [ring_star_name(source.stem, source.overrides["ring_star"]), name]
                # The suite's values are those of unchanged instances; a group's own hold under its overrides.
                known = look_up(own_tables, names) if own_tables else None
                known = known or look_up(self._known, names if name == source.stem else [name])
                case = replace(described, name=name, group=group.group or "", known=known)
                self._add_case(case, self._runs_of(case, group, labels, splits))

    def _add_case(self, case: Case, runs: Iterator[Run]) -> None:
        first = self.experiment.cases.setdefault(case.name, case)
        if (first.file, first.overrides) != (case.file, case.overrides):
            raise InputError(f"two different instances are called {case.name!r}")
        for run in runs:
            if self._runs.setdefault((run.instance, run.label, run.seed), run) != run:
                raise InputError(f"{run} is listed twice, with different limits; leave it out of one group")

    def _describe(self, source: Source) -> Case:
        file = source.copy
        self._copies[file] = source.content
        if (key := digest([file, source.overrides])) not in self._seen:
            instance = source.read()
            lists = [demand.prefers for demand in instance.demands]
            walk = source.overrides.get("walk", instance.meta.get("walk"))
            if not isinstance(walk, int | float):
                walk = 0 if all(len(listed) == 1 for listed in lists) else None
            sizes = len(instance.nodes), len(lists), len({stop for listed in lists for stop in listed})
            tours = max(1, tours_needed(instance.total_amount, instance.capacity))
            self._seen[key] = Case("", "", file, source.overrides, *sizes, tours, walk, limits=features_of(instance))
        return self._seen[key]

    def _runs_of(self, case: Case, group: Group, labels: list[str], group_splits: bool) -> Iterator[Run]:
        for label in labels:
            own = self._labels[label]
            line, method, essence = own.line, own.method, own.essence
            seconds, work = (self._limit(kind, case, line, group) for kind in ("time_limit", "work_limit"))
            if seconds or not work:
                seconds = self._time_scale * (seconds or _DEFAULT_SECONDS)
            # A run without a work limit has the fingerprint that release 0.1.0 gave it.
            limits, splits = [seconds, work] if work else [seconds], group_splits and line.splits
            for seed in line.seeds or self._suite.seeds:
                yield Run(
                    instance=case.name,
                    file=case.file,
                    overrides=case.overrides,
                    label=label,
                    method=method,
                    seed=seed,
                    splits=splits,
                    time_limit=seconds,
                    memory_limit=self._suite.memory_limit,
                    options=own.options,
                    fingerprint=digest([case.file, case.overrides, method, essence, seed, splits, *limits]),
                    limits=case.limits,
                    work_limit=work,
                    base=self._bases.get(label, ""),
                    copies=own.copies,
                )

    def _limit(self, kind: str, case: Case, line: MethodLine, group: Group) -> float | None:
        stated = [self._given.get(kind), *(getattr(section, kind) for section in (line, group, self._suite))]
        return next((limit.scaled_to(case.nodes, case.demands) for limit in stated if limit), None)


def select(experiment: Experiment, instances: Sequence[str], labels: Sequence[str]) -> list[Run]:
    """The runs whose instance or group matches a pattern of `instances`, and whose label one of `labels`."""
    cases = {name: (name, case.group) for name, case in experiment.cases.items()}
    chosen_cases = _matching("instance or group", instances, cases)
    chosen_labels = _matching("method", labels, {run.label: (run.label,) for run in experiment.runs})
    return [run for run in experiment.runs if run.instance in chosen_cases and run.label in chosen_labels]


def _matching(kind: str, patterns: Sequence[str], spellings: dict[str, Any]) -> set[str]:
    chosen = set() if patterns else set(spellings)
    for pattern in patterns:
        found = {key for key, names in spellings.items() if any(n == pattern or fnmatchcase(n, pattern) for n in names)}
        if not found:
            raise InputError(f"no {kind} of the suite matches {pattern!r}{did_you_mean(pattern, spellings)}")
        chosen |= found
    return chosen


def longest_first(experiment: Experiment, run: Run) -> tuple[float, int]:
    """A key for sorting. Among equal limits, a larger instance is likelier to use all of its own."""
    case = experiment.cases[run.instance]
    return -run.planned_seconds * run.threads, -case.demands * case.tours


def check_options(runs: Sequence[Run], folder: Path = Path()) -> None:
    """Refuse now what a run would refuse before it solves. `folder` has the copies of files that are gone."""
    for run in {(run.label, run.splits, bool(run.work_limit), *run.limits): run for run in runs}.values():
        with located(f"methods.{run.label}" + f", on {run.instance}" * bool(run.limits)):
            method = load_method(run.method)
            options, start = admit(run.method, method, run.limits, **arguments_in(folder, run))
            # The numbers in a .sol file mean nothing without an instance.
            if start not in ("none", *method_names()) and not is_sol(start) and read_result(start).plan is None:
                raise InputError(f"the warm start {start} holds no plan")
            if options.cuts:  # a method from another package may not look at them in `validate`
                from ctpr.cuts.loading import load_plugins

                load_plugins(options.cuts)
