"""The gaps that exact methods leave, by the number of tours."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from ctpr.report.breakdowns import exact_rows, open_gap
from ctpr.report.figures.canvas import Chart, add_legend, dot_look, in_percent, panels
from ctpr.report.study import RatedRun, Study, grouped, mean


def gap_charts(study: Study) -> Iterator[Chart]:
    if not (rows := [row for row in exact_rows(study) if open_gap(row) is not None]):
        return
    figure, [[axes]] = panels(1, 1)
    _bars(axes, study, rows)
    axes.set_xlabel("tours")
    in_percent(axes, "mean gap")
    add_legend(figure, study, (row.label for row in rows))
    caption = "Mean gap of the runs that end with a plan and a bound, but no proof. Methods leave different instances "
    yield Chart("gaps", caption + "open, so read it with the counts.", figure)


def _bars(axes: Axes, study: Study, rows: list[RatedRun]) -> None:
    values = sorted({row.case.tours for row in rows})
    methods = grouped(rows, lambda row: row.label)
    width = 0.8 / len(methods)
    for at, label in enumerate(sorted(methods, key=study.labels.index)):
        cells, style = grouped(methods[label], lambda row: row.case.tours), dot_look(study, label)
        places = [values.index(value) - 0.4 + (at + 0.5) * width for value in cells]
        gaps = [mean(map(open_gap, cell)) or 0 for cell in cells.values()]
        axes.bar(places, gaps, 0.9 * width, color=style["color"], alpha=0.6)
        axes.plot(places, gaps, **style, clip_on=False)
    step = 1 + len(values) // 13
    axes.set_xticks(range(0, len(values), step), [f"{value:g}" for value in values[::step]])
    axes.grid(visible=False, axis="x")
