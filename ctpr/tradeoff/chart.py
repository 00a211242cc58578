"""A curve as a picture."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ctpr.report.figures.canvas import Chart, numbered_look, short
from ctpr.result import Result
from ctpr.tradeoff.axes import PointsAxis
from ctpr.tradeoff.curve import Curve, Row

_MOST_LABELS = 14
_BOUND_LOOK: dict[str, Any] = {**numbered_look(1), "marker": "_", "markersize": 11}


def curve_chart(curve: Curve, rows: Sequence[Row]) -> Chart:
    """Some row has a plan."""
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    placed = sorted(((_place(curve, row), row) for row in rows), key=lambda pair: pair[0])
    plans = [(x, row) for x, row in placed if row.result.cost is not None]
    xs = [x for x, _ in plans]
    costs = [row.result.cost or 0 for _, row in plans]
    axes.plot(xs, costs, label="best plan", zorder=3, **numbered_look(0))
    bounds = [_drawn_bound(row.result) for _, row in plans]
    if not all(map(math.isnan, bounds)):
        axes.plot(xs, bounds, label="proven bound", **_BOUND_LOOK)
        axes.fill_between(xs, bounds, costs, color=_BOUND_LOOK["color"], alpha=0.12, linewidth=0)
    for (x, row), cost in zip(plans, costs, strict=True):
        words = ["no limit"] * math.isinf(row.limit)
        if row.result.gap is not None and len(plans) <= _MOST_LABELS:
            words.append("optimal" if row.result.status == "optimal" else f"gap {row.result.gap:.2%}")
        axes.annotate("\n".join(words), (x, cost), xytext=(3, 6), textcoords="offset points", fontsize=8)
    for status, marker, label in (("infeasible", "x", "no plan exists"), ("unknown", ".", "no plan found")):
        if missing := [x for x, row in placed if row.result.status == status]:
            at_the_top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": "#333333", "linestyle": ""}
            axes.plot(missing, [0.97] * len(missing), marker=marker, markersize=7, label=label, **at_the_top)
    if isinstance(curve.axis, PointsAxis):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(x=0.12, y=0.14)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=curve.axis.title, ylabel="cost")
    axes.set_title(f"{short(curve.instance.name)}: cost against {curve.axis.name}", loc="left")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return Chart(curve.axis.name, curve.axis.problem, figure)


def _drawn_bound(result: Result) -> float:
    """A flat curve would magnify the rounding between an optimum and its bound."""
    bound = result.cost if result.status == "optimal" else result.lower_bound
    return math.nan if bound is None else bound


def _place(curve: Curve, row: Row) -> float:
    """The row without a limit stands at the limit that its plan needs, where its bound holds too."""
    return curve.axis.needed_by(row.result.plan) if math.isinf(row.limit) and row.result.plan else row.limit
