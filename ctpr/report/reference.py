"""Reference plans. A bound's share of a poor plan, such as a warm start, would make every method look weak.

An instance with bounds gets one from `search`, unless it has a known cost, a proof, or a run of `search` or `auto` that
had as much time: a second for every 20 demands, and at most 30 s. The folder keeps the plan.
"""

import logging
from pathlib import Path

import joblib

from ctpr.errors import InputError
from ctpr.experiments.experiment import Case, Experiment, Run, digest, read_instance
from ctpr.experiments.records import DONE, read_record, write_record
from ctpr.report.study import RatedRun, Study, grouped
from ctpr.report.verification import verified_records
from ctpr.running.registry import load_method

_FOLDER = "reference"
_ITERATIONS_A_DEMAND = 2000
_SECONDS_IN_TURN = 20  # less work than this does not repay starting processes


def most_reference_seconds(experiment: Experiment) -> float:
    """What the reference plans may take, as far as the suite tells before it has run."""
    cases, runs = experiment.cases, experiment.runs
    bounded = {run.instance for run in runs if load_method(run.method).exact}
    searched = {run.instance for run in runs if _is_a_thorough_search(run, cases[run.instance])}
    return sum(_seconds(cases[name]) for name in bounded - searched if cases[name].known.cost is None)


def with_reference_plans(study: Study) -> Study:
    """Give each problem that has bounds but no good plan one from `search`. The folder keeps it for the next time."""
    folder, cases = study.experiment.folder, study.experiment.cases
    problems = grouped(study.rows, lambda row: (row.case.name, row.record.run.splits))
    runs = [_search_run(rows[0]) for rows in problems.values() if _lacks_a_good_plan(study, rows)]
    if todo := [run for run in runs if read_record(folder / _FOLDER, run).state != DONE]:
        seconds = sum(run.planned_seconds for run in todo)
        notice = "Getting a good plan from search, to compare bounds with: %d to do, in at most %.0f s of one core."
        logging.getLogger("ctpr").warning(notice, len(todo), seconds)
        processes = joblib.cpu_count(only_physical_cores=True) if seconds > _SECONDS_IN_TURN else 1
        joblib.Parallel(processes)(joblib.delayed(_search)(folder, run) for run in todo)
    stored = (read_record(folder / _FOLDER, run, with_tours=True) for run in runs)
    references = [verified_records(folder, cases[record.run.instance], [record])[0] for record in stored]
    return Study(study.experiment, study.records, references, study.measure) if runs else study


def _lacks_a_good_plan(study: Study, rows: list[RatedRun]) -> bool:
    """A plan is good if it is known, proved optimal, or from a run of `search` or `auto` that had enough time."""
    first = rows[0]
    is_known = first.case.known.cost is not None and study.known_applies(first.record)
    is_settled = study.is_closed(first) or any(row.record.status == "infeasible" for row in rows)
    is_searched = any(row.done and _is_a_thorough_search(row.record.run, row.case) for row in rows)
    return any(row.bound for row in rows) and not (is_known or is_settled or is_searched)


def _is_a_thorough_search(run: Run, case: Case) -> bool:
    is_whole = not {"stop_at", "settings"} & set(run.options)
    return run.method in ("search", "auto") and is_whole and run.planned_seconds >= _seconds(case)


def _seconds(case: Case) -> float:
    return min(30.0, max(1.0, case.demands / 20))


def _search_run(row: RatedRun) -> Run:
    case, splits = row.case, row.record.run.splits
    return Run(
        instance=case.name,
        file=case.file,
        overrides=case.overrides,
        label="the reference search" + " without splits" * (not splits),
        method="search",
        seed=0,
        splits=splits,
        time_limit=_seconds(case),
        memory_limit=None,
        options={"settings": {"iterations": _ITERATIONS_A_DEMAND * max(1, case.demands)}},
        fingerprint=digest([case.file, case.overrides, splits]),
    )


def _search(folder: Path, run: Run) -> None:
    from ctpr.solving import solve

    try:
        instance = read_instance(folder, run)
    except InputError as error:
        logging.getLogger("ctpr").warning("%s gets no reference plan: %s", run.instance, error)
        return
    result = solve(instance, run.method, **run.arguments)
    if result.interrupted:
        raise KeyboardInterrupt
    write_record(folder / _FOLDER, run, DONE, result, {})
