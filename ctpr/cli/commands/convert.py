from pathlib import Path
from typing import Any

import click

from ctpr.cli.overrides import given_overrides, override_options
from ctpr.errors import InputError
from ctpr.support.terminal import printable


@click.command("convert")
@click.argument("instance")
@click.option("--output", required=True, metavar="INSTANCE.json", help="Write the instance here.")
@override_options
def command(instance: str, output: str, **overrides: Any) -> None:
    """Write any readable instance as ctpr-instance/1, or as /2 if it needs that."""
    from ctpr.files.instance_file import write
    from ctpr.readers import read

    if Path(output).resolve() == Path(instance).resolve():
        raise InputError(f"{output}: the output would replace the file that it is made from")
    problem = read(instance, **given_overrides(overrides))
    write(problem, output)
    click.echo(printable(f"{output}: {len(problem.nodes)} nodes, {len(problem.demands)} demands"))
