import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from ctpr.cli.commands.report import by_option
from ctpr.cli.overrides import given_overrides, override_options
from ctpr.support.terminal import INTERRUPTED, NO_PLAN, printable


@click.command("compare")
@click.argument("instance", type=click.Path(path_type=Path))
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help="For each run (default 20, or none with a work limit)."
)
@click.option("--work-limit", type=float, metavar="UNITS", help="For each run, in units of counted work.")
@by_option
@click.option("--method", "methods", multiple=True, metavar="NAME", help="Only these methods; may be repeated.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seed of all random choices (default 0).")
@click.option("--no-splits", is_flag=True, help="At most one tour stops at a node.")
@override_options
@click.option("--solver", type=click.Choice(["scip", "gurobi"]), help="MIP solver (default scip).")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Runs at a time (default: one for each core).")
@click.option("--output", metavar="FOLDER", type=click.Path(path_type=Path), help="Keep the results, for `report`.")
def command(
    instance: Path,
    time_limit: float | None,
    work_limit: float | None,
    by: str,
    methods: tuple[str, ...],
    seed: int,
    no_splits: bool,
    solver: str | None,
    jobs: int | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Show the ladder of compact and decomposition bounds on one instance, and each method's plan."""
    from tempfile import TemporaryDirectory

    from ctpr.experiments import session
    from ctpr.experiments.comparison import comparison_suite, usable_methods
    from ctpr.experiments.planning import Planner, check_options
    from ctpr.experiments.runner import count_workers
    from ctpr.options import Options
    from ctpr.readers import read
    from ctpr.report.measure import MEASURES
    from ctpr.report.one_instance import comparison_text
    from ctpr.report.printing import show_problems
    from ctpr.report.reference import with_reference_plans
    from ctpr.report.verification import verified_study
    from ctpr.support.system import require_posix

    require_posix("ctpr compare")
    # Checked here first, so that errors speak of the command line and not of a suite.
    Options(time_limit, seed, work_limit=work_limit)
    time_limit = time_limit or (None if work_limit else 20)
    problem = read(instance, **(overrides := given_overrides(options)))
    chosen = [name for listed in methods for name in listed.split(",")] or usable_methods(problem, work_limit)
    suite = comparison_suite(instance, overrides, chosen, seed, not no_splits, solver)
    with nullcontext(output) if output else TemporaryDirectory(prefix="ctpr-") as folder:
        planner = Planner(suite, instance, Path(folder), time_limit, work_limit=work_limit)
        experiment, workers = planner.experiment, count_workers(jobs)
        check_options(experiment.runs)
        planner.save()
        todo = session.pending(experiment, experiment.runs)
        click.echo(session.outlook(experiment, todo, len(experiment.runs), workers), err=True)
        completed = session.run_here(experiment, todo, workers)
        study = verified_study(experiment, MEASURES[by])
        study = with_reference_plans(study) if completed else study
    click.echo(printable(comparison_text(study)))
    if not completed:
        sys.exit(INTERRUPTED)
    sys.exit(NO_PLAN if show_problems(study) or all(row.cost is None for row in study.rows) else 0)
