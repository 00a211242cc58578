"""How far the heuristics end above the best plan."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from ctpr.report.breakdowns import heuristic_rows, problem_type
from ctpr.report.figures.canvas import Chart, add_legend, dot_look, in_percent, panels
from ctpr.report.study import RatedRun, Study, grouped, present

_TYPES = ("TSP", "CTP", "SDVRP", "m-CTP")
_FEWEST_IN_A_BOX = 5  # the quartiles of fewer points mean nothing


def heuristic_charts(study: Study) -> Iterator[Chart]:
    if not (rows := heuristic_rows(study)):
        return
    parts = sorted(grouped(rows, study.is_closed).items(), reverse=True)
    figure, [panel_row] = panels(1, len(parts), sharey=True)
    for axes, (closed, own) in zip(panel_row, parts, strict=True):
        _boxes(axes, study, own)
        axes.set_title("Optimum proven" if closed else "Optimum not proven", loc="left")
    in_percent(panel_row[0], "cost above the best plan")
    worst = max(0.001, *present(row.above_best for row in rows))
    panel_row[0].set_ylim(-0.05 * worst, 1.05 * worst)
    add_legend(figure, study, (row.label for row in rows))
    caption = "The heuristics' plans, with the number of instances in brackets. TSP and CTP have one tour, SDVRP and "
    caption += "m-CTP several; in TSP and SDVRP nobody walks. Fewer than five runs are drawn as dots."
    yield Chart("heuristics", caption, figure)


def _boxes(axes: Axes, study: Study, rows: list[RatedRun]) -> None:
    by_type = grouped(rows, lambda row: problem_type(row.case))
    types = [name for name in _TYPES if name in by_type]
    labels = sorted({row.label for row in rows}, key=study.labels.index)
    width = 0.8 / len(labels)
    for (name, label), own in grouped(rows, lambda row: (problem_type(row.case), row.label)).items():
        style, gaps = dot_look(study, label), present(row.above_best for row in own)
        place = types.index(name) - 0.4 + (labels.index(label) + 0.5) * width
        if len(gaps) < _FEWEST_IN_A_BOX:
            axes.plot([place] * len(gaps), gaps, **style, alpha=0.7)
            continue
        axes.boxplot(
            gaps,
            positions=[place],
            widths=0.8 * width,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": (style["color"], 0.3), "edgecolor": style["color"]},
            medianprops={"color": style["color"], "linewidth": 2},
            whiskerprops={"color": style["color"]},
            capprops={"color": style["color"]},
            flierprops={"marker": style["marker"], "markeredgecolor": style["color"], "markersize": 3},
        )
    axes.set_xticks(range(len(types)), [f"{name} ({len({r.case.name for r in by_type[name]})})" for name in types])
    axes.set_xlim(-0.5, len(types) - 0.5)
    axes.grid(visible=False, axis="x")
