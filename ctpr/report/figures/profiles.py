"""Performance profiles: of the effort of a proof, after Dolan and Moré, and of the final bound."""

import math
from collections.abc import Callable, Iterator

from matplotlib.axes import Axes

from ctpr.report.breakdowns import exact_rows
from ctpr.report.figures.canvas import Chart, add_legend, in_percent, line_look, logarithmic, panels
from ctpr.report.study import RatedRun, Study, grouped

_LEAST_EFFORT = 0.1  # ratios of smaller ones are noise


def time_ratios(rows: list[RatedRun]) -> dict[str, list[float]]:
    """For each run, the effort of its proof over the least one's; infinite without a proof."""

    def effort(row: RatedRun) -> float:
        proved = row.record.status in ("optimal", "infeasible")
        return max(row.effort or 0, _LEAST_EFFORT) if proved else math.inf

    def problem(row: RatedRun) -> tuple[str, int]:
        return row.case.name, row.record.run.seed

    # A failed run has no count of its work either, but it stays: it is one that its label did not prove.
    counting = {row.label for row in rows if row.effort is not None}
    rows = [row for row in rows if row.label in counting and (row.effort is not None or not row.done)]
    fastest = {key: min(map(effort, own)) for key, own in grouped(rows, problem).items()}
    return _by_label(rows, lambda row: effort(row) / fastest[problem(row)] if effort(row) < math.inf else math.inf)


def profile_charts(study: Study) -> Iterator[Chart]:
    if not (rows := exact_rows(study)):
        return
    figure, [[times, bounds]] = panels(1, 2, sharey=True)
    _curves(times, study, time_ratios(rows), 1, f"{study.measure.noun} to a proof / the fastest method's")
    shortfalls = _by_label([row for row in rows if row.best is not None], _shortfall)
    _curves(bounds, study, shortfalls, 0.01, "final bound below the best plan, in %")
    in_percent(times, "runs within this")
    times.set_ylim(-0.02, 1.02)
    add_legend(figure, study, (row.label for row in rows), markers=False)
    caption = (
        f"Performance profiles; higher is better. Efforts under {_LEAST_EFFORT} {study.measure.unit} count as equal."
    )
    yield Chart("profiles", caption, figure)


def _shortfall(row: RatedRun) -> float:
    """In percent. A run without a bound is within no distance."""
    return math.inf if row.bound_share is None else 100 * (1 - row.bound_share)


def _by_label(rows: list[RatedRun], value: Callable[[RatedRun], float]) -> dict[str, list[float]]:
    return {label: sorted(map(value, own)) for label, own in grouped(rows, lambda row: row.label).items()}


def _curves(axes: Axes, study: Study, values: dict[str, list[float]], least: float, title: str) -> None:
    most = 1.5 * max([4 * least, *(value for own in values.values() for value in own if value < math.inf)])
    for label, own in values.items():
        reached = {least: 0.0} | {max(v, least): at / len(own) for at, v in enumerate(own, 1) if v < math.inf}
        reached[most] = max(reached.values())
        axes.step(list(reached), list(reached.values()), where="post", **line_look(study, label))
    logarithmic(axes, title, (least, most))
    axes.set_xlim(least, most)
