"""What `check-rules` and `check-pricers` share."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import click

from ctpr.errors import InputError
from ctpr.support.terminal import NO_PLAN, printable


def trial_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.argument("plugins", metavar="FILE.py,..."),
        click.argument("instances", metavar="[INSTANCE]...", nargs=-1),
        click.option("--trials", type=click.IntRange(0), default=60, metavar="N", help="Tiny instances (default 60)."),
        click.option("--seed", type=int, default=0, metavar="N", help="Seed of the instances (default 0)."),
        click.option("--output", metavar="INSTANCE.json", help="Write the first instance on which one is wrong."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def report_trials(
    plugins: Mapping[str, Any],
    test: Callable[[str, Any, list[Any]], Any],
    instances: tuple[str, ...],
    trials: int,
    seed: int,
    output: str | None,
) -> None:
    """`test` gives the verdict on one named plug-in."""
    from ctpr.files.instance_file import write
    from ctpr.plugins.trials import small_instances
    from ctpr.readers import read
    from ctpr.support.files import require_writable

    if not plugins:
        raise InputError("name a plug-in to test")
    if output is not None:
        require_writable(output)
    cases, passed = [*small_instances(trials, seed), *map(read, instances)], True
    for name, function in plugins.items():
        click.echo(printable(verdict := test(name, function, cases)))
        passed &= bool(verdict)
        if verdict.instance and output is not None:
            write(verdict.instance, output)
            output = None
    if not passed:
        sys.exit(NO_PLAN)
