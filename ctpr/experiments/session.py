"""What `ctpr run` does once the runs are planned."""

from collections.abc import Sequence

import click

from ctpr.experiments.experiment import Experiment, Run
from ctpr.experiments.planning import longest_first
from ctpr.experiments.progress import display, duration
from ctpr.experiments.records import DONE, can_restore, read_record, read_records
from ctpr.experiments.runner import Runner, stop_on_signals
from ctpr.experiments.slurm import Request, Submission, wait_for, warn_of_limits
from ctpr.report.measure import BY_SECONDS, Measure
from ctpr.report.printing import show, show_problems
from ctpr.report.reference import with_reference_plans
from ctpr.report.study import Study
from ctpr.report.table import Heading, Table
from ctpr.report.verification import verified_study
from ctpr.support.terminal import NO_PLAN, printable


def pending(experiment: Experiment, runs: Sequence[Run], force: bool = False) -> list[Run]:
    """The runs to do, longest first."""
    folder = experiment.folder
    wanted = (run for run in runs if force or not (can_restore(folder, run) or read_record(folder, run).state == DONE))
    return sorted(wanted, key=lambda run: longest_first(experiment, run))


def show_plan(experiment: Experiment, todo: Sequence[Run], request: Request | None = None) -> None:
    """With the jobs of `request`, if the runs are for Slurm."""
    jobs = Submission(experiment, request).preview(todo) if request and todo else ""
    columns = [
        Heading("instance"),
        Heading("method"),
        Heading("seed", "d"),
        Heading("limit in s", "g"),
        Heading("limit in units", "g"),
        Heading("so far"),
    ]
    rows = [
        (r.instance, r.label, r.seed, r.time_limit, r.work_limit, read_record(experiment.folder, r).state) for r in todo
    ]
    if rows:
        click.echo(Table("plan", "Runs to do, longest first", columns, rows).without_empty_columns().text() + "\n")
    if jobs:
        click.echo(printable(jobs))


def outlook(experiment: Experiment, todo: Sequence[Run], total: int, workers: int | None) -> str:
    if not todo:
        return printable(f"{experiment.name}: all {total} runs are done.")
    seconds = sum(run.planned_seconds * run.threads for run in todo)
    text = f"{experiment.name}: {len(todo)} of {total} runs to do. Worst case: {seconds / 3600:.2f} core hours"
    if workers:
        wall = max(sum(run.planned_seconds for run in todo) / workers, *(run.planned_seconds for run in todo))
        text += f", or {duration(wall)} on {workers} worker{'s' * (workers != 1)}"
    return printable(f"{text}.")


def run_here(experiment: Experiment, todo: Sequence[Run], workers: int, memory: float | None = None) -> bool:
    """False if interrupted."""
    with stop_on_signals() as stop, display(todo, workers) as listener:
        Runner(experiment.folder, workers, listener, stop, memory).run(todo)
    return not stop.asked.is_set()


def run_on_slurm(experiment: Experiment, todo: Sequence[Run], request: Request, wait: bool) -> None:
    submission = Submission(experiment, request)
    submission.submit(todo)
    jobs = submission.jobs
    lines = [
        f"Submitted {submission.tasks} task{'s' * (submission.tasks != 1)}; the logs go to {submission.home}",
        f"Job {jobs.ids[-1]} then checks every plan again, and writes {experiment.folder / 'report.html'}",
        f"To cancel: {jobs.cancel_command}",
    ]
    click.echo(printable("\n".join(lines)), err=True)
    warn_of_limits(jobs)
    if wait:
        try:
            wait_for(jobs)
        except KeyboardInterrupt:
            click.echo(printable(f"The jobs go on. To cancel them: {jobs.cancel_command}"), err=True)
            raise


def conclude(experiment: Experiment, runs: Sequence[Run], report: bool, measure: Measure = BY_SECONDS) -> int:
    """Print the tables of `runs`, or write and print the report on all runs. Returns the exit status."""
    if report:
        from ctpr.report.writing import write_report

        study = with_reference_plans(verified_study(experiment, measure))
        show(study)
        click.echo(printable(f"\nReport: {write_report(study)}"))
    else:
        study = with_reference_plans(Study(experiment, read_records(experiment.folder, runs), measure=measure))
        show(study)
    unfinished = {run.key for run in runs} & {run.key for run in study.missing}
    return NO_PLAN if show_problems(study) or unfinished else 0
