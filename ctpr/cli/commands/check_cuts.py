import sys
from pathlib import Path

import click

from ctpr.support.terminal import NO_PLAN, printable


@click.command("check-cuts")
@click.argument("families", metavar="NAME,FILE.py,...")
@click.argument("instances", metavar="[INSTANCE]...", nargs=-1)
@click.option(
    "--against",
    multiple=True,
    metavar="RESULT.json|FOLDER",
    help="Also try the plan of this result, which belongs to an INSTANCE, or all of this run folder. Repeatable.",
)
@click.option(
    "--trials",
    type=click.IntRange(0),
    default=100,
    metavar="N",
    help="Random tiny instances (default 100). A tenth as many have 10 to 100 stops.",
)
@click.option("--seed", type=int, default=0, metavar="N", help="Seed of the instances and points (default 0).")
@click.option("--output", metavar="INSTANCE.json", help="Write the first instance on which a cut removes a plan.")
def command(
    families: str, instances: tuple[str, ...], against: tuple[str, ...], trials: int, seed: int, output: str | None
) -> None:
    """Test that cut families remove no plan, and that extra rows keep an optimum."""
    from ctpr.cuts.validation.validity import examine
    from ctpr.experiments.stored_plans import stored_plans
    from ctpr.files.instance_file import write
    from ctpr.readers import read
    from ctpr.support.files import require_writable

    if output is not None:
        require_writable(output)
    names, passed = filter(None, map(str.strip, families.split(","))), True
    stored = stored_plans(map(Path, against), [read(path) for path in instances])
    for finding in examine(names, (), trials, seed, stored):
        click.echo(printable(finding))
        passed &= bool(finding)
        if finding.removal and output is not None:
            write(finding.removal.network.instance, output)
            output = None
    if not passed:
        sys.exit(NO_PLAN)
