"""The options of `ctpr solve` that `draw` and `export` share, since they shape the last LP."""

from collections.abc import Mapping
from typing import Any

import click

from ctpr.cli.commands import solve
from ctpr.problem.overrides import OVERRIDES

LP_METHODS = ("rn", "cg", "branch-cut", "branch-price")
_SHARED = ("time_limit", "work_limit", "seed", "no_splits", "solver", "warm_start", "cuts", "settings", "quiet")


def solve_options(command: click.Command) -> click.Command:
    """Add them, and the instance's overrides."""
    command.params += [option for option in solve.command.params if option.name in (*_SHARED, *OVERRIDES)]
    return command


def keywords_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """For `ctpr.solve`."""
    plain = {name: options[name] for name in _SHARED if name not in ("no_splits", "quiet")}
    return plain | {"splits": not options["no_splits"], "settings": solve.pairs(options["settings"])}
