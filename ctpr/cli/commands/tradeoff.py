import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ctpr.cli.overrides import given_overrides, override_options
from ctpr.cli.town_options import Number, Several
from ctpr.errors import InputError, located
from ctpr.support.terminal import INTERRUPTED, NO_PLAN, printable

if TYPE_CHECKING:
    from ctpr.report.table import Table
    from ctpr.tradeoff.curve import Curve, Row

_SECONDS = 10


@click.command("tradeoff")
@click.argument("instance")
@click.option(
    "--against",
    type=click.Choice(["points", "walking"]),
    default="points",
    help="Limit the number of open points (default), or the longest walk.",
)
@click.option("--rows", type=click.IntRange(2, 1000), default=8, metavar="N", help="Rows, at most (default 8).")
@click.option("--at", "limits", type=Several(Number(0)), metavar="LIMIT,...", help="Your own limits, for the rows.")
@click.option("--output", metavar="FOLDER", type=click.Path(path_type=Path), help="For the table, plot and plans.")
@click.option("--method", default="auto", metavar="NAME", help="As in ctpr solve (default auto).")
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help=f"For each row (default {_SECONDS}, or none with a work limit)."
)
@click.option("--work-limit", type=float, metavar="UNITS", help="For each row, in units of counted work.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seed of all random choices (default 0).")
@click.option("--no-splits", is_flag=True, help="At most one tour stops at a node.")
@override_options
def command(
    instance: str, against: str, rows: int, limits: tuple[float, ...] | None, output: Path | None, **options: Any
) -> None:
    """Show how the cost depends on the number of points, or on the walk, with a proven gap for each plan."""
    from ctpr.readers import read
    from ctpr.running.admission import admit
    from ctpr.running.registry import load_method
    from ctpr.town.outputs import require_new
    from ctpr.tradeoff.axes import PointsAxis, WalkingAxis
    from ctpr.tradeoff.curve import Curve
    from ctpr.tradeoff.output import causes, curve_table, limit_text
    from ctpr.tradeoff.walks import walks_of

    if output is not None:
        require_new(output / f"{against}.csv", [instance])
        if Path(instance).resolve() in [path.resolve() for path in output.glob(f"{against}-*.json")]:
            raise InputError(f"{instance}: a plan could replace it; give --output another folder")
    problem = read(instance, **(overrides := given_overrides(options)))
    with located(instance):
        if not problem.demands:
            raise InputError("it has no demands, so there is nothing to trade")
        if (walks := walks_of(problem)) is None and against == "walking":
            raise InputError("its walks are not known: the demands have no costs, and no arcs lead to all their stops")
    axis = WalkingAxis(walks) if walks and against == "walking" else PointsAxis(problem)
    with located("--at"):
        valid = [axis.valid(limit) for limit in limits or ()]
    shared = {key: options[key] for key in ("time_limit", "work_limit", "seed")}
    shared["splits"] = not options["no_splits"]
    if shared["time_limit"] is None and shared["work_limit"] is None:
        shared["time_limit"] = _SECONDS
    admit(
        options["method"],
        load_method(options["method"]),
        ["max_points"] * (against == "points"),
        warm_start="none",
        **shared,
    )

    def show(row: "Row") -> None:
        how = f"{row.result.seconds:.1f} s" if row.is_solved else "from the other rows"
        click.echo(f"{axis.title} {limit_text(row)}: {row.result.status}, {how}", err=True)

    curve = Curve(problem, axis, method=options["method"], **shared)
    found = curve.trace(valid, rows, show)
    table = curve_table(curve, found, walks)
    click.echo(printable("\n".join([table.text(), *causes(curve, found)])))
    if output is not None:
        _keep(output, curve, found, table, overrides)
    sys.exit(INTERRUPTED if curve.interrupted else NO_PLAN if found[-1].result.cost is None else 0)


def _keep(folder: Path, curve: "Curve", rows: "list[Row]", table: "Table", overrides: dict[str, Any]) -> None:
    from ctpr.report.figures.canvas import drawing
    from ctpr.support.files import write_atomically
    from ctpr.tradeoff.chart import curve_chart
    from ctpr.tradeoff.output import kept_results

    names, results = [f"{curve.axis.name}.csv"], dict(kept_results(curve, rows, overrides))
    write_atomically(folder / names[0], table.csv())
    for name, result in results.items():
        result.write(folder / name)
    if results:
        names += [f"{curve.axis.name}.png", f"{curve.axis.name}-LIMIT.json for each plan"]
        with drawing():
            write_atomically(folder / names[1], curve_chart(curve, rows).render("png"))
    click.echo(printable(f"In {folder}: {', '.join(names)}."))
