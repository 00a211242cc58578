import sys
from pathlib import Path
from typing import Any

import click

from ctpr.cli.plan_files import read_with_plan
from ctpr.cli.town_options import Number
from ctpr.errors import InputError, located
from ctpr.support.terminal import INTERRUPTED, NO_PLAN, printable


@click.command("revise")
@click.argument("old_instance", metavar="OLD_INSTANCE")
@click.argument("old_plan", metavar="OLD_RESULT.json|STOPS.csv")
@click.argument("new_instance", metavar="NEW_INSTANCE")
@click.option("--output", required=True, metavar="RESULT.json", help="Write the new plan here.")
@click.option("--moves", metavar="FILE.csv", help="List the homes that get another point or tour.")
@click.option(
    "--move-cost", type=Number(0, 1e6), default=600, metavar="SECONDS", help="For each home that moves (600)."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Wall-clock time of the search.")
@click.option("--work-limit", type=float, metavar="UNITS", help="Counted work; a unit is about a second.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seed of all random choices (default 0).")
@click.option("--quiet", is_flag=True, help="Show no progress.")
def command(
    old_instance: str, old_plan: str, new_instance: str, output: str, moves: str | None, quiet: bool, **options: Any
) -> None:
    """Fit a town's plan to new inputs, and move few homes."""
    from ctpr.cli.live import progress_display
    from ctpr.maps.exports import spreadsheet
    from ctpr.plan import Plan
    from ctpr.readers import read
    from ctpr.support.files import write_atomically
    from ctpr.town.outputs import require_new
    from ctpr.town.plans.moves import Edition, move_rows, required_details, summary
    from ctpr.town.plans.revision import revise

    for path in filter(None, (output, moves)):
        require_new(path, inputs=[old_instance, old_plan, new_instance])
    if moves and Path(moves).resolve() == Path(output).resolve():
        raise InputError(f"{moves}: two outputs have this name")
    (before, solution), after = read_with_plan(old_instance, old_plan, {}), read(new_instance)
    for path, instance in ((old_instance, before), (new_instance, after)):
        with located(path):
            required_details(instance)
    with located(old_plan):
        old = Edition(before, Plan(solution.tours))
    with progress_display(quiet) as display:
        result = revise(old, after, on_progress=display, **options)
    click.echo(printable(str(result)))
    result.write(output)
    if result.plan is not None:
        click.echo(printable(summary(old, new := Edition(after, result.plan))))
        if moves:
            write_atomically(moves, spreadsheet(move_rows(old, new)))
    if result.interrupted or result.plan is None:
        sys.exit(INTERRUPTED if result.interrupted else NO_PLAN)
