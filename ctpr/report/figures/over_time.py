"""Cost and bound over time or work: over all instances, and on the hardest ones."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ctpr.report.figures.canvas import Chart, add_legend, in_percent, line_look, logarithmic, panels, short
from ctpr.report.measure import BY_SECONDS, Measure
from ctpr.report.study import RatedRun, Study, grouped

_COST, _BOUND = 1, 2  # places in an entry of a result's history
_HARDEST = 6


def shares_at(
    row: RatedRun, value: int, times: NDArray[np.float64], measure: Measure = BY_SECONDS
) -> NDArray[np.float64]:
    """The run's cost or bound at each time, as a share of the best plan; NaN before it has one."""
    history = np.array([(-1, None, None), *measure.history(row.record.result)], float)
    return history[np.searchsorted(history[:, 0], times, side="right") - 1, value] / (row.best or math.nan)


def time_charts(study: Study) -> Iterator[Chart]:
    rows = [row for row in study.done if row.best and study.measure.history(row.record.result)]
    if rows := [row for row in rows if row.stage is None] or rows:
        yield _medians(study, rows)
        yield _hardest(study, rows)


def _times(rows: list[RatedRun]) -> NDArray[np.float64]:
    last = max(1, 1.1 * max(row.effort or 0 for row in rows))
    return np.geomspace(max(0.05, last / 1000), last, 150)


def _medians(study: Study, rows: list[RatedRun]) -> Chart:
    times, has_bounds = _times(rows), any(row.bound for row in rows)
    figure, [axes] = panels(1, 1 + has_bounds)
    for label, own in grouped(rows, lambda row: row.label).items():
        costs = np.nan_to_num([shares_at(row, _COST, times, study.measure) for row in own], nan=np.inf)
        median = np.median(costs, axis=0)
        axes[0].step(times, np.where(median < np.inf, median - 1, np.nan), where="post", **line_look(study, label))
        if any(row.bound for row in own):
            bounds = np.array([shares_at(row, _BOUND, times, study.measure) for row in own])
            median = np.median(np.where(bounds > 0, bounds, -np.inf), axis=0)
            axes[1].step(times, np.where(median > 0, median, np.nan), where="post", **line_look(study, label))
    for panel, title in zip(axes, ("median cost above the best plan", "median bound / best plan"), strict=False):
        _label(panel, study.measure, times, title)
    top = min(0.5, max(0.001, axes[0].get_ylim()[1]))
    axes[0].set_ylim(-0.04 * top, top)
    add_legend(figure, study, (row.label for row in rows), markers=False)
    caption = f"Cost and bound over {study.measure.noun}, over all instances. "
    caption += "A line starts once most runs have a plan, or a bound."
    return Chart("over-time", caption, figure)


def _hardest(study: Study, rows: list[RatedRun]) -> Chart:
    def difficulty(own: list[RatedRun]) -> tuple[float, float]:
        return round(1 - max(row.bound_share or 0 for row in own), 5), sum(row.effort or 0 for row in own)

    chosen = sorted(grouped(rows, lambda row: row.case.name).values(), key=difficulty, reverse=True)[:_HARDEST]
    figure, grid = panels(math.ceil(len(chosen) / 3), min(3, len(chosen)), height=2.4)
    for axes, own in zip(grid.flat, chosen, strict=False):
        times = _times(own)
        for label, [row, *_] in grouped(own, lambda row: row.label).items():
            for value in (_COST, _BOUND):
                axes.step(times, shares_at(row, value, times, study.measure), where="post", **line_look(study, label))
        _label(axes, study.measure, times, "share of the best plan" if axes.get_subplotspec().is_first_col() else "")
        low, high = axes.get_ylim()
        axes.set_ylim(max(0, min(low, 0.999)), min(1.25, max(high, 1.001)))
        axes.set_title(short(own[0].case.name), loc="left")
    for axes in grid.flat[len(chosen) :]:
        axes.set_visible(False)
    add_legend(figure, study, (row.label for own in chosen for row in own), markers=False)
    caption = "The hardest instances, with each method's first seed: costs come from above, and bounds from below."
    return Chart("hardest", caption, figure)


def _label(axes: Axes, measure: Measure, times: NDArray[np.float64], title: str) -> None:
    logarithmic(axes, measure.axis, (times[0], times[-1]))
    axes.set_xlim(times[0], times[-1])
    in_percent(axes, title)
