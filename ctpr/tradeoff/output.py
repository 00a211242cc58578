"""A curve as a table, and its plans as results."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ctpr.readers.garage import garage_of
from ctpr.report.table import COST, COUNT, GAP, SECONDS, Cell, Heading, Table
from ctpr.result import Result
from ctpr.tradeoff.axes import PointsAxis, points_of
from ctpr.tradeoff.curve import Curve, Row, with_bound
from ctpr.tradeoff.walks import Walks

_PARTS = ("for tours", "for points", "for demands")


def limit_text(row: Row) -> str:
    return "none" if math.isinf(row.limit) else f"{row.limit:.12g}"


def curve_table(curve: Curve, rows: Sequence[Row], walks: Walks | None) -> Table:
    """The terminal leaves out the parts of the cost if only the tours cost. The CSV file always has all columns."""
    columns = [Heading(curve.axis.title, "g"), Heading("status"), Heading("cost", COST), Heading("bound", COST)]
    columns += [Heading("gap", GAP), Heading("points", COUNT), Heading("longest walk", ".1f")]
    columns += [Heading("mean walk", ".1f"), *(Heading(title, COST) for title in _PARTS), Heading("seconds", SECONDS)]
    cells = [_cells(curve, row, walks) for row in rows]
    notes = [curve.axis.problem, "Its bound and gap hold for that problem."]
    if walks:
        weights = "; the mean is weighted by amount" * (curve.instance.total_amount > 0)
        notes.append(f"A walk is {walks.meaning}{', in metres' * bool(walks.unit)}{weights}.")
    if len(rows) == 1 and rows[0].result.cost is not None and not curve.interrupted:
        notes.append("No lower limit leaves a plan.")
    title = f"{curve.instance.name}: cost against {curve.axis.name}"
    whole = Table(curve.axis.name, title, columns, cells, " ".join(notes))
    is_paid = {part: any(row.result.cost_parts.get(part) for row in rows) for part in ("points", "demands")}
    hidden = [
        title
        for title, is_shown in zip(_PARTS, [any(is_paid.values()), *is_paid.values()], strict=True)
        if not is_shown
    ]
    shown = whole.with_columns(column.title for column in columns if column.title not in hidden)
    return replace(shown.without_empty_columns(), stored=whole)


def _cells(curve: Curve, row: Row, walks: Walks | None) -> list[Cell]:
    result, limit = row.result, "none" if math.isinf(row.limit) else row.limit
    of_the_plan: list[Cell] = [None] * 6
    if (plan := result.plan) is not None:
        parts = result.cost_parts
        walked = [walks.longest(plan), walks.mean(plan)] if walks else [None, None]
        paid = [parts["travel"] + parts["stops"], parts["points"], parts["demands"]]
        of_the_plan = [points_of(curve.instance, plan), *walked, *paid]
    return [limit, result.status, result.cost, result.lower_bound, result.gap, *of_the_plan, result.seconds]


def causes(curve: Curve, rows: Sequence[Row]) -> Iterator[str]:
    """Why rows have no plan."""
    for row in (row for row in rows if row.result.cost is None):
        cause = "no plan was found, nor a proof that there is none; a longer run may settle it"
        if row.result.status == "infeasible":
            cause = "no plan exists" + f": {row.result.message}" * bool(row.result.message)
            if "max_points" in cause and garage_of(curve.instance) is not None:
                cause += " (these numbers count the garage)"
        yield f"{curve.axis.title} {limit_text(row)}: {cause}"


def kept_results(curve: Curve, rows: Sequence[Row], overrides: Mapping[str, Any]) -> Iterator[tuple[str, Result]]:
    """File names, with results whose claims hold for the instance as their own options change it."""
    for row in (row for row in rows if row.result.cost is not None):
        result = replace(row.result, options={**row.result.options, **overrides})
        if math.isfinite(row.limit) and isinstance(curve.axis, PointsAxis):
            result = replace(result, options=result.options | {"max_points": int(row.limit)})
        elif math.isfinite(row.limit):  # no option cuts lists, so the row's bound would be read as the instance's
            message = f"found under a walk limit of {limit_text(row)}; the bound is that of the instance without it"
            result = with_bound(
                replace(result, message=message, history=(), statistics={}), rows[-1].result.lower_bound
            )
        yield f"{curve.axis.name}-{limit_text(row)}.json", result
