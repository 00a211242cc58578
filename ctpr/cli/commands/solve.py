import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ctpr.cli.overrides import given_overrides, override_options
from ctpr.cli.plan_files import warm_start_for
from ctpr.errors import InputError, located
from ctpr.problem.overrides import OVERRIDES
from ctpr.support.terminal import INTERRUPTED, NO_PLAN, printable

if TYPE_CHECKING:
    from ctpr.instance import Instance
    from ctpr.result import Result


@click.command("solve")
@click.argument("instance")
@click.option(
    "--method",
    default="auto",
    metavar="NAME",
    help="auto (default), search, two-phase, rn, cg, branch-cut, branch-price, or an installed one.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Wall-clock time, warm start included.")
@click.option("--work-limit", type=float, metavar="UNITS", help="Counted work; a unit is about a second.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seed of all random choices (default 0).")
@click.option("--no-splits", is_flag=True, help="At most one tour stops at a node.")
@click.option("--output", metavar="RESULT.json|PLAN.sol", help="Write the result here, or only its plan.")
@override_options
@click.option("--solver", type=click.Choice(["scip", "gurobi"]), default="scip", help="MIP solver (default scip).")
@click.option("--threads", type=int, default=1, metavar="N", help="Cores to use (default 1).")
@click.option("--warm-start", metavar="METHOD|RESULT.json|PLAN.sol|none", help="Where the first plan comes from.")
@click.option("--cuts", metavar="NAME,FILE.py,...|none", help="Cut families of an exact method.")
@click.option("--stop-at", type=click.Choice(["lp", "root"]), help="Give the bound of the relaxation or of the root.")
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="One of `ctpr settings METHOD`; repeatable."
)
@click.option("--trace", metavar="FILE.csv", help="Write a line for each LP of an exact method; see `ctpr plot`.")
@click.option("--checkpoint", metavar="FILE", help="Keep the open tree here, and go on from it if it exists.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
def command(
    instance: str, no_splits: bool, output: str | None, settings: tuple[str, ...], quiet: bool, **options: Any
) -> None:
    """Find a plan, a bound, or both."""
    from ctpr.cli.first_run import assisted_compiling
    from ctpr.cli.live import progress_display
    from ctpr.solving import solve

    problem, overrides = read_for(instance, output, options), given_overrides(options)
    options = {name: value for name, value in options.items() if name not in OVERRIDES}
    options["warm_start"] = warm_start_for(problem, options["warm_start"])
    with progress_display(quiet) as display, assisted_compiling(options["method"], quiet):
        result = solve(problem, splits=not no_splits, settings=pairs(settings), on_progress=display, **options)
    deliver(replace(result, options=result.options | overrides), problem, output)


def read_for(instance: str, output: str | None, options: dict[str, Any]) -> "Instance":
    """The instance, once it is clear that the run's files have somewhere to go."""
    from ctpr.files.sol_file import require_sol_can_hold
    from ctpr.readers import read
    from ctpr.support.files import require_writable

    if output is not None:
        require_writable(output)
        if Path(output).resolve() == Path(instance).resolve():
            raise InputError(f"{output}: the result would replace the instance")
    others = [Path(path).resolve() for path in (instance, output, options["warm_start"]) if path is not None]
    for name in (name for name in ("trace", "checkpoint") if options.get(name) is not None):
        if Path(options[name]).resolve() in others:
            raise InputError(f"{options[name]}: the {name} needs a file of its own")
        others.append(Path(options[name]).resolve())
    problem = read(instance, **given_overrides(options))
    if output is not None and _names_a_sol(output):
        with located(output):
            require_sol_can_hold(problem)
    return problem


def deliver(result: "Result", problem: "Instance", output: str | None) -> None:
    """Print and write it, and exit with its status."""
    from ctpr.files.sol_file import write_sol

    click.echo(printable(str(result)))
    if result.status in ("feasible", "unknown") and (kept := result.statistics.get("checkpoint", {})).get("saved"):
        click.echo(_advice(kept), err=True)
    if output is not None and not _names_a_sol(output):
        result.write(output)
    elif output is not None and result.cost is not None:
        write_sol(output, problem, result)
    elif output is not None:
        click.echo(printable(f"{output} is not written, since a .sol file can hold only a plan."), err=True)
    if result.interrupted:
        sys.exit(INTERRUPTED)
    if result.cost is None and not (result.options["stop_at"] and result.lower_bound is not None):
        sys.exit(NO_PLAN)


def _names_a_sol(output: str) -> bool:
    return Path(output).suffix.lower() == ".sol"


def _advice(kept: dict[str, Any]) -> str:
    if (nodes := kept["open_nodes"]) is None:
        return "The checkpoint holds the plan and the bound. It has no tree, since the run did not get beyond a root."
    advice = "The same command goes on from there." if kept["advanced"] else "This run ended before it had solved one."
    return f"The checkpoint holds {nodes:,} open node{'s' * (nodes != 1)}. {advice}"


def pairs(settings: tuple[str, ...]) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise InputError(f"--set takes KEY=VALUE, not {setting!r}")
    return dict(setting.split("=", 1) for setting in settings)
