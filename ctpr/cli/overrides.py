"""The options that change an instance as it is read."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from ctpr.problem.overrides import OVERRIDES, RECORD_OVERRIDES
from ctpr.support.terminal import printable

if TYPE_CHECKING:
    from ctpr.instance import Instance
    from ctpr.result import Result


def override_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --vehicles, --capacity and the other options of `OVERRIDES`."""
    for name, (kind, metavar, text) in reversed(OVERRIDES.items()):
        command = click.option(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)(command)
    return command


def given_overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments for `ctpr.read` among `options`."""
    return {name: options[name] for name in OVERRIDES if options.get(name) is not None}


def read_as_solved(path: str, result: "Result", options: Mapping[str, Any]) -> "Instance":
    """Read an instance with the overrides that `result` was solved with, unless `options` give others."""
    from ctpr.readers import read

    given = given_overrides(options)
    recorded = {name: value for name, value in given_overrides(result.options).items() if name not in given}
    if recorded:
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in recorded.items())
        click.echo(f"The result was solved with {printable(flags)}, which applies here too.", err=True)
    for name in (name for name in RECORD_OVERRIDES if result.options.get(name) is not None):
        click.echo(f"The result was solved with its suite's {name}, which applies here too.", err=True)
        recorded[name] = result.options[name]
    return read(path, **recorded, **given)
