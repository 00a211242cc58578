import math
from pathlib import Path
from typing import Any

import click

from ctpr.cli.commands import solve
from ctpr.problem.overrides import OVERRIDES

_OF_A_TASK = ("method", "time_limit", "work_limit", "seed", "no_splits", "solver", "threads", "warm_start", "cuts")
_SHARED = [option for option in solve.command.params if option.name in (*_OF_A_TASK, "settings", *OVERRIDES)]
_ROUND_SECONDS = 1800.0


@click.command("spread", params=list(_SHARED))
@click.argument("instance")
@click.option("--checkpoint", required=True, metavar="FILE", help="Holds the tree between rounds; may exist already.")
@click.option("--parts", required=True, type=click.IntRange(1), metavar="N", help="The most tasks of a round.")
@click.option("--rounds", type=click.IntRange(1), metavar="N", help="The most rounds (default: until a proof).")
@click.option("--output", metavar="RESULT.json|PLAN.sol", help="Write the result here, or only its plan.")
@click.option("--partition", metavar="NAME", help="Slurm's partition.")
@click.option("--account", metavar="NAME", help="Slurm's account.")
@click.option("--memory", metavar="SIZE", help="Memory of a task, or none (default 4G).")
@click.option("--memory-per-cpu", metavar="SIZE", help="Memory for each CPU, in place of --memory.")
@click.option("--time", metavar="TIME", help="Slurm's time for a task, such as 2:00:00 (default: by its limit).")
def command(instance: str, checkpoint: str, parts: int, rounds: int | None, output: str | None, **given: Any) -> None:
    """Solve one instance on a Slurm cluster: split its tree, solve the parts, merge them, and repeat.

    The limits and --threads hold for each task of a round; without a limit, that has 1800 seconds.
    """
    from dataclasses import replace

    from ctpr.cli.overrides import given_overrides
    from ctpr.experiments.slurm import Request
    from ctpr.experiments.spreading import Spread
    from ctpr.support.system import require_posix

    require_posix("ctpr spread")
    request = Request(**{name: given[name] for name in ("partition", "account", "memory", "memory_per_cpu", "time")})
    if given["time_limit"] is None and given["work_limit"] is None:
        given["time_limit"] = _ROUND_SECONDS
    problem = solve.read_for(instance, output, given | {"checkpoint": checkpoint})
    options = {name: given[name] for name in _OF_A_TASK if name not in ("method", "no_splits")}
    options |= {"splits": not given["no_splits"], "settings": solve.pairs(given["settings"])}
    arguments = [str(Path(instance).absolute()), *_as_arguments(given)]
    spread = Spread(problem, given["method"], options, arguments, Path(checkpoint), parts, request)
    result = spread.run(rounds or math.inf)
    solve.deliver(replace(result, options=result.options | given_overrides(given)), problem, output)


def _as_arguments(given: dict[str, Any]) -> list[str]:
    words = []
    for option in _SHARED:
        value = given[option.name or ""]
        for one in value if option.multiple else [value]:
            if one is not None and one is not False:
                words.append(option.opts[0] if one is True else f"{option.opts[0]}={one}")
    return words
