import sys
from pathlib import Path
from typing import Any

import click

from ctpr.cli.town_options import Number, Several, WalkingDistance, given_options, surveyed, tiles_option, town_options
from ctpr.errors import InputError
from ctpr.support.terminal import NO_PLAN, printable


@click.command("savings")
@click.argument("sources", nargs=-1, required=True, metavar="OSM_FILE|SWISS.dat...")
@click.option(
    "--output", "folder", required=True, type=click.Path(path_type=Path), metavar="FOLDER", help="For the report."
)
@click.option("--walk", type=Several(WalkingDistance()), metavar="METRES,...", help="Default 50,100,150.")
@click.option("--vehicles", type=Several(click.IntRange(1)), metavar="M,...", help="Numbers of tours (default 1).")
@town_options
@click.option(
    "--hour-cost", type=Number(0, 1e9, True), default=100, metavar="MONEY", help="Of a truck and its crew (100)."
)
@click.option("--method", default="auto", metavar="NAME", help="As in ctpr solve (default auto).")
@click.option("--time-limit", type=Number(0, 1e9, True), metavar="SECONDS", help="For each plan (default: by size).")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, metavar="N", help="Default 0.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Plans at a time (default: one for each core).")
@tiles_option
def command(
    sources: tuple[str, ...],
    folder: Path,
    walk: tuple[float, ...] | None,
    vehicles: tuple[int, ...] | None,
    hour_cost: float,
    method: str,
    time_limit: float | None,
    seed: int,
    jobs: int | None,
    tiles: str | None,
    **town: Any,
) -> None:
    """Report what walking saves against door-to-door collection, in time, kilometres and money.

    Give one OpenStreetMap file, or the paper's Swiss files: several, a folder, or one for its whole network.
    """
    from ctpr.running.registry import load_method
    from ctpr.savings import report, study
    from ctpr.savings.scenarios import are_swiss, swiss_scenarios, town_scenarios
    from ctpr.support.files import require_writable
    from ctpr.support.system import require_posix

    require_posix("ctpr savings")
    require_writable(folder / report.REPORT)
    load_method(method)
    facts: list[str] = []
    if are_swiss(sources):
        for name in list(given_options(town))[:1]:
            raise InputError(f"--{name.replace('_', '-')} applies only to an OpenStreetMap file")
        scenarios = swiss_scenarios(sources, walk or (), vehicles or ())
    elif len(sources) > 1:
        raise InputError(f"give one OpenStreetMap file, not also {sources[1]!r}; lists take commas: --walk 50,100")
    else:
        # The fewest tours need the heaviest truck. All plans keep to its roads, so all serve the same homes.
        place, service = surveyed(sources[0], town, min(vehicles) if vehicles else None)
        scenarios, facts = town_scenarios(place, service, walk, vehicles, folder / study.PLANS)
        click.echo(printable("\n".join(facts)))
    results = study.solve_all(scenarios, folder, method, time_limit, seed, jobs)
    click.echo("Drawing the maps.", err=True)
    findings = study.compared(
        [study.assess(*pair, folder, tiles, hour_cost) for pair in zip(scenarios, results, strict=True)]
    )
    longest = max(result.seconds for result in results)
    money = f"Costs count {hour_cost:g} for an hour of a truck (--hour-cost), with its fixed costs and cost factor."
    made = f"Plans by {method}, seed {seed}, in up to {longest:.0f} s each."
    path = report.write_report(findings, [*facts, money, made], folder)
    tables = (f"\n{table.text()}" for table in report.tables(findings))
    click.echo(printable("\n".join([*tables, "", *report.conclusions(findings), money, f"Report: {path}"])))
    if any(finding.problem for finding in findings):
        sys.exit(NO_PLAN)
