import sys
from typing import Any

import click

from ctpr.cli.overrides import given_overrides, override_options
from ctpr.cli.plan_files import faults_of, is_table, read_with_plan
from ctpr.support.terminal import NO_PLAN, printable

_MOST_SHOWN = 20


@click.command("check")
@click.argument("instance")
@click.argument("result", metavar="RESULT.json|PLAN.sol|STOPS.csv")
@click.option("--no-splits", is_flag=True, help="Forbid splits, whatever the result was solved with.")
@override_options
def command(instance: str, result: str, no_splits: bool, **overrides: Any) -> None:
    """Check a result, a plan in CVRPLIB's format or a town's table of stops against every rule."""
    from ctpr.checker import check
    from ctpr.files.sol_file import check_sol, is_sol
    from ctpr.readers import read

    splits = False if no_splits else None
    if not is_table(result) and is_sol(result):
        verdict = check_sol(result, read(instance, **given_overrides(overrides)), splits)
        faults = list(map(str, verdict.violations))
    else:
        problem, solution = read_with_plan(instance, result, overrides)
        verdict = check(problem, solution, splits=splits)
        faults = [] if verdict else faults_of(problem, solution, verdict)
    if verdict:
        click.echo(printable(f"{result}: {verdict}"))
        return
    click.echo(printable(f"{result}: not valid"))
    for fault in faults[:_MOST_SHOWN]:
        click.echo(printable(f"  {fault}"))
    if len(faults) > _MOST_SHOWN:
        click.echo(f"  and {len(faults) - _MOST_SHOWN} more")
    sys.exit(NO_PLAN)
