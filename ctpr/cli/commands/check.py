import sys
from typing import Any

import click

from ctpr.cli.overrides import given_overrides, override_options, read_as_solved
from ctpr.support.terminal import NO_PLAN, printable

_MOST_SHOWN = 20


@click.command("check")
@click.argument("instance")
@click.argument("result", metavar="RESULT.json|PLAN.sol")
@click.option("--no-splits", is_flag=True, help="Forbid splits, whatever the result was solved with.")
@override_options
def command(instance: str, result: str, no_splits: bool, **overrides: Any) -> None:
    """Check a result, or a plan in CVRPLIB's format, against every rule of the problem."""
    from ctpr.checker import check
    from ctpr.files.sol_file import check_sol, is_sol
    from ctpr.readers import read
    from ctpr.result import read_result

    splits = False if no_splits else None
    if is_sol(result):
        verdict = check_sol(result, read(instance, **given_overrides(overrides)), splits)
    else:
        solution = read_result(result)
        verdict = check(read_as_solved(instance, solution, overrides), solution, splits=splits)
    if verdict:
        click.echo(printable(f"{result}: {verdict}"))
        return
    click.echo(printable(f"{result}: not valid"))
    for violation in verdict.violations[:_MOST_SHOWN]:
        click.echo(printable(f"  {violation}"))
    if len(verdict.violations) > _MOST_SHOWN:
        click.echo(f"  and {len(verdict.violations) - _MOST_SHOWN} more")
    sys.exit(NO_PLAN)
