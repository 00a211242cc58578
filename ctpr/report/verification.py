"""Checking every stored plan again, against the folder's copy of its instance."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import joblib

from ctpr.checker import check
from ctpr.errors import InputError
from ctpr.experiments.experiment import Case, Experiment, Run, digest, read_instance
from ctpr.experiments.records import INVALID, Record, empty_result, read_record, without_collecting
from ctpr.instance import Instance
from ctpr.report.measure import BY_SECONDS, Measure
from ctpr.report.study import Study

_RUNS_PER_PROCESS, _MOST_PROCESSES = 2000, 8  # fewer runs do not repay a process's start


def verified_study(experiment: Experiment, measure: Measure = BY_SECONDS) -> Study:
    """A result that fails the check becomes an `invalid` record, whose cost and bound count nowhere."""
    runs = defaultdict(list)
    for run in experiment.runs:
        runs[run.instance].append(run)
    processes = min(1 + len(experiment.runs) // _RUNS_PER_PROCESS, _MOST_PROCESSES, joblib.cpu_count())
    jobs = (joblib.delayed(_verified)(experiment.folder, experiment.cases[name], own) for name, own in runs.items())
    with without_collecting():
        records = {record.run.key: record for own in joblib.Parallel(processes)(jobs) for record in own}
    return Study(experiment, [records[run.key] for run in experiment.runs], measure=measure)


def _verified(folder: Path, case: Case, runs: list[Run]) -> list[Record]:
    return verified_records(folder, case, [read_record(folder, run, with_tours=True) for run in runs])


def verified_records(folder: Path, case: Case, records: list[Record]) -> list[Record]:
    """The records of one instance. They leave their tours behind, which are most of their size."""
    verified = []
    for record, fault in zip(records, _faults(folder, case, records), strict=True):
        result = empty_result(record.run, fault, record.result.seconds) if fault else replace(record.result, tours=())
        verified.append(replace(record, state=INVALID if fault else record.state, result=result))
    return verified


def _faults(folder: Path, case: Case, records: list[Record]) -> Iterator[str]:
    instance = cache(lambda: _unchanged_instance(folder, case))
    violations = {}  # methods and seeds often agree on a plan
    for record in records:
        result, splits = record.result, record.run.splits
        claim = result.tours, result.cost, result.lower_bound, result.status, splits
        try:
            if claim not in violations:
                claims_plan = result.plan is not None or result.status in ("optimal", "feasible")
                violations[claim] = check(instance(), result, splits=splits).violations if claims_plan else ()
        except InputError as error:
            yield f"cannot be checked: {error}"
        else:
            yield f"{violations[claim][0]}; delete the result to run it again" if violations[claim] else ""


def _unchanged_instance(folder: Path, case: Case) -> Instance:
    copy = folder / case.file
    if not copy.is_file() or digest(copy.read_bytes()) != copy.parent.name:
        raise InputError(f"{copy} is missing or changed; `ctpr run` restores it")
    return read_instance(folder, case)
