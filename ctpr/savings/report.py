"""The savings as tables, and as one page with the chart and the maps."""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

from ctpr.report.table import Cell, Heading, Table
from ctpr.savings.chart import savings_chart, tradeoff_chart
from ctpr.savings.study import PLANS, PLOTLY, WALKING_SPEED, ScenarioResult, mean_saving, walks_from
from ctpr.support.files import write_atomically
from ctpr.town.details import CREDIT
from ctpr.town.messages.wording import counted, duration, quantity

REPORT = "report.html"


def write_report(findings: Sequence[ScenarioResult], facts: Sequence[str], folder: Path) -> Path:
    """`facts` say what the figures rest on."""
    chart = savings_chart(findings)
    write_atomically(folder / "savings.png", chart)
    if tradeoff := tradeoff_chart(findings):
        write_atomically(folder / "tradeoff.png", tradeoff)
    write_atomically(folder / "savings.csv", _exact_table(findings).csv())
    write_atomically(folder / PLANS / PLOTLY, get_plotlyjs())
    template = Environment(loader=PackageLoader("ctpr.savings", "."), autoescape=True).get_template("report.html.j2")
    page = template.render(
        tables=tables(findings),
        findings=findings,
        conclusions=conclusions(findings),
        facts=facts,
        chart=base64.b64encode(chart).decode(),
        tradeoff=base64.b64encode(tradeoff).decode(),
        walking_speed=WALKING_SPEED,
        plans=PLANS,
        credit=CREDIT,
    )
    write_atomically(folder / REPORT, page)
    return folder / REPORT


def tables(findings: Sequence[ScenarioResult]) -> list[Table]:
    """What is saved, and what it is traded for; and in a town, what residents and crews would notice."""
    networks = dict.fromkeys(finding.scenario.title for finding in findings)
    keys = [Heading("network"), Heading("tours", "d"), Heading("walk", "s")]
    saved = [Heading("time", "s"), Heading("time saved", "s"), Heading("saving", ".1%")]
    saved += [Heading("collection points", ",d"), Heading("mean walk", "s"), Heading("longest walk", "s")]
    noticed = [Heading("longest walk from the door", "s"), Heading("homes beyond the walk from the door", ",d")]
    noticed += [Heading("largest load at a point", "s"), Heading("tours driven", "d"), Heading("truck-days", "d")]
    traded = [Heading("points", ",d"), Heading("containers", ",d"), Heading("walked km", ",.1f")]
    traded += [Heading("walked h", ",.1f"), Heading("truck km", ",.1f"), Heading("truck h", ",.2f")]
    traded += [Heading(title, ",.0f") for title in ("trucks cost", "points cost", "total cost")]

    def table(title: str, columns: list[Heading], cells: Callable[[ScenarioResult], list[Cell]]) -> Table:
        rows = [
            [f.scenario.title * (len(networks) > 1), f.scenario.tours or None, f.scenario.label, *cells(f)]
            for f in findings
        ]
        return Table("savings", title, keys + columns, rows).without_empty_columns()

    where = f" in {next(iter(networks))}" if len(networks) == 1 and findings[0].scenario.file.suffix != ".dat" else ""
    found = [
        table(
            f"Collection time saved by walking{where}, with walks counted from the {walks_from(findings)}",
            saved,
            _saved,
        ),
        table(
            "Points, walking and driving, for one collection",
            [*traded, Heading("proven gap", ".1%")],
            partial(_traded, with_parts=any(f.point_cost for f in findings)),
        ),
    ]
    return found + [table("Whole walks, loads and shifts", noticed, _noticed)] * any(f.whole_walks for f in findings)


def _saved(f: ScenarioResult) -> list[Cell]:
    return [
        "no plan" if f.seconds is None else duration(f.seconds),
        None if f.scenario.is_base or f.seconds_saved is None else duration(f.seconds_saved),
        None if f.scenario.is_base or f.percent_saved is None else f.percent_saved / 100,
        f.points,
        _metres(f.mean_walk),
        _metres(f.longest_walk),
    ]


def _traded(f: ScenarioResult, with_parts: bool) -> list[Cell]:
    work = f.points, f.containers, f.kilometres_walked, f.hours_walked, f.kilometres, f.hours
    costs = (f.truck_cost, f.point_cost) if with_parts else (None, None)
    return [*work, *costs, f.total_cost, "no bound" if f.gap is None and not f.problem else f.gap]


def _noticed(f: ScenarioResult) -> list[Cell]:
    load = None if f.largest_load is None else quantity(f.largest_load, f.unit)
    beyond = f.homes_beyond_walk if f.scenario.walk else None
    return [_metres(f.longest_whole_walk), beyond, load, f.tours_driven, f.truck_days]


def conclusions(findings: Sequence[ScenarioResult]) -> list[str]:
    lines = [f"No plan for {finding.scenario.file.stem}: {finding.problem}" for finding in findings if finding.problem]
    if (mean := mean_saving(findings)) is not None:
        count = sum(1 for finding in findings if finding.scenario.walk and finding.percent_saved is not None)
        lines.insert(0, f"Mean saving against door to door: {mean:.2f}% over {counted(count, 'plan')}.")
    walks = sorted({finding.scenario.walk for finding in findings} - {0})
    for today in [finding for finding in findings if finding.scenario.sites and finding.whole_walks and walks][:1]:
        counts = ", ".join(f"{today.homes_beyond(walk):,} beyond {walk:g} m" for walk in walks)
        lines.append(f"Homes by their walk from the door to your sites: {counts}.")
    # A plan for a short walk also serves a longer one, so this can only be a search that ended too early.
    for shorter, longer in combinations([finding for finding in findings if not finding.scenario.sites], 2):
        less, more = (finding.total_cost or finding.seconds for finding in (shorter, longer))
        pays_no_points = shorter.scenario.is_base and longer.has_point_terms
        if shorter.scenario[:2] == longer.scenario[:2] and less and more and more > 1.001 * less and not pays_no_points:
            names = longer.scenario.file.stem, shorter.scenario.file.stem
            verb = "costs more" if longer.point_cost else "takes more time"
            lines.append(f"{names[0]} {verb} than {names[1]}, so it needs a longer --time-limit.")
    return lines


def _metres(metres: float | None) -> str | None:
    return None if metres is None else f"{metres:.0f} m"


def _exact_table(findings: Sequence[ScenarioResult]) -> Table:
    figures = ["seconds", "seconds_saved", "percent_saved", "points", "mean_walk", "longest_walk"]
    figures += ["longest_whole_walk", "homes_beyond_walk", "largest_load", "tours_driven", "truck_days"]
    later = [
        "containers",
        "kilometres_walked",
        "hours_walked",
        "kilometres",
        "hours",
        "truck_cost",
        "point_cost",
        "total_cost",
    ]
    rows: list[list[Cell]] = []
    for f in findings:
        network, tours, walk, _, sites = f.scenario
        values = [None if (value := getattr(f, name)) is None else round(value, 2) for name in figures + later]
        values[len(figures) : len(figures)] = int(sites), int(f.walk_from == "door")
        rows.append([network, tours or None, None if sites else walk, *values, None if f.gap is None else 100 * f.gap])
    names = "network", "tours", "walk", *figures, "sites", "from_door", *later, "percent_gap"
    return Table("savings", "", [Heading(name) for name in names], rows)
