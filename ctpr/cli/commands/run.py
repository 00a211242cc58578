import sys
from pathlib import Path
from typing import Any

import click

from ctpr.cli.commands.report import by_option
from ctpr.errors import InputError, located
from ctpr.support.terminal import INTERRUPTED


@click.command("run")
@click.argument("suite", metavar="SUITE.toml|FOLDER", type=click.Path(path_type=Path))
@click.option("--output", metavar="FOLDER", type=click.Path(path_type=Path), help="For results (default runs/SUITE).")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Runs at a time (default: one for each core).")
@click.option("--instance", "instances", multiple=True, metavar="PATTERN", help="Only these instances or groups.")
@click.option("--method", "labels", multiple=True, metavar="PATTERN", help="Only the methods with these labels.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Replace every time limit of the suite.")
@click.option("--time-scale", type=float, default=1.0, metavar="FACTOR", help="Multiply every time limit by this.")
@click.option("--work-limit", type=float, metavar="UNITS", help="Give every run this limit on counted work.")
@click.option("--force", is_flag=True, help="Also repeat runs that are done, as after a change to a method's code.")
@click.option("--dry-run", is_flag=True, help="Check and show the runs to do, and Slurm's jobs; do nothing.")
@click.option("--report", is_flag=True, help="Write the report at the end.")
@by_option
@click.option("--slurm", is_flag=True, help="Submit job arrays, and a job for the report.")
@click.option("--wait", is_flag=True, help="With --slurm: wait for the jobs, and print the tables.")
@click.option("--partition", metavar="NAME", help="With --slurm: the partition.")
@click.option("--account", metavar="NAME", help="With --slurm: the account.")
@click.option(
    "--memory", metavar="SIZE", help="With --slurm: memory of a task, or none (default: by the suite, or 4G)."
)
@click.option("--memory-per-cpu", metavar="SIZE", help="With --slurm: memory for each CPU, in place of --memory.")
@click.option("--time", metavar="TIME", help="With --slurm: time of a task, such as 2:00:00 (default: by its runs).")
@click.option("--tasks", type=click.IntRange(1), metavar="N", help="With --slurm: queue at most N jobs in all.")
def command(
    suite: Path,
    output: Path | None,
    jobs: int | None,
    instances: tuple[str, ...],
    labels: tuple[str, ...],
    time_limit: float | None,
    time_scale: float,
    work_limit: float | None,
    force: bool,
    dry_run: bool,
    report: bool,
    by: str,
    slurm: bool,
    wait: bool,
    **cluster: Any,
) -> None:
    """Run a suite of instances, methods and seeds; again, only what is missing.

    A FOLDER of runs stands for the suite that ran in it, and needs no file from elsewhere.
    """
    from ctpr.experiments import session
    from ctpr.experiments.archive import Repetition
    from ctpr.experiments.planning import Planner, check_options, select
    from ctpr.experiments.runner import count_workers
    from ctpr.experiments.slurm import Request
    from ctpr.experiments.suite import read_suite
    from ctpr.report.measure import MEASURES
    from ctpr.support.system import require_posix

    for name, value in (cluster | {"wait": wait}).items():
        if value and not slurm:
            raise InputError(
                f"--{name.replace('_', '-')} needs --slurm" + "; did you mean --time-limit?" * (name == "time")
            )
    request = Request(at_once=jobs, by=by, **cluster)
    if not dry_run:
        require_posix("ctpr run")
    planner: Planner | Repetition
    if not suite.is_dir():
        folder = output or Path("runs") / suite.stem
        planner = Planner(read_suite(suite), suite, folder, time_limit, time_scale, work_limit)
    elif (time_limit, time_scale, work_limit) == (None, 1, None):
        planner = Repetition(suite, output or suite)
    else:
        raise InputError(f"{suite} repeats with the limits that it has; for others, name the suite's file")
    experiment, workers = planner.experiment, count_workers(jobs)
    runs = select(experiment, instances, labels)
    todo = session.pending(experiment, runs, force)
    with located(suite):
        check_options(todo, suite if suite.is_dir() else experiment.folder)
    if dry_run:
        session.show_plan(experiment, todo, request if slurm else None)
    click.echo(session.outlook(experiment, todo, len(runs), jobs if slurm else workers), err=not dry_run)
    if dry_run:
        return
    planner.save(forget=todo if force else ())
    if slurm and todo:
        session.run_on_slurm(experiment, todo, request, wait)
        sys.exit(session.conclude(experiment, runs, report=False, measure=MEASURES[by]) if wait else 0)
    if not session.run_here(experiment, todo, workers):
        click.echo("Interrupted. What was found is saved; running again does the rest.", err=True)
        sys.exit(INTERRUPTED)
    sys.exit(session.conclude(experiment, runs, report or slurm, MEASURES[by]))
