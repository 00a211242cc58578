"""The bounds of the labels that stop at one stage, against demands per tour."""

import math
from collections.abc import Iterator
from statistics import fmean, geometric_mean

from matplotlib.axes import Axes

from ctpr.report.figures.canvas import (
    CUT_SHORT,
    Chart,
    add_legend,
    dot_look,
    logarithmic,
    look,
    panels,
    short,
    stretch_near_the_whole,
)
from ctpr.report.label_tables import BOUND_NAMES
from ctpr.report.ladder import Ladder
from ctpr.report.lines import Line
from ctpr.report.stages import FINAL
from ctpr.report.study import Study, grouped, present

_MOST_GROUPS, _MOST_VECTOR_DOTS = 3, 100


def bound_charts(study: Study, stage: str, ladder: Ladder, lines: list[Line]) -> Iterator[Chart]:
    if not (shares := present(step.share for own in ladder.steps.values() for step in own.values())):
        return
    drawn = {name for own in ladder.steps.values() for name, step in own.items() if step.share is not None}
    lines = [line for line in lines if line.instance in drawn]
    groups = grouped(lines, lambda line: line.group)
    groups = groups if len(groups) <= _MOST_GROUPS else {"": lines}
    figure, [row] = panels(1, len(groups), sharey=True)
    for axes, (group, own) in zip(row, groups.items(), strict=True):
        lengths = {line.instance: max(line.demands / line.tours, 0.1) for line in own}
        _dots(axes, study, ladder.on(own), lengths)
        _means(axes, study, ladder.on(own), lengths)
        limits = min(lengths.values()) / 1.6, max(lengths.values()) * 1.6
        logarithmic(axes, "demands per tour", limits)
        axes.set_xlim(limits)
        axes.set_title(short(group), loc="left")
    stretch_near_the_whole(row[0], "y", min(shares))
    row[0].set_ylabel(f"{BOUND_NAMES[stage]} / best plan")
    add_legend(figure, study, (rung.label for rung in ladder.steps))
    caption = (
        f"The {BOUND_NAMES[stage]} as a share of the best plan, on an axis that is stretched near 100%. Dots are "
        "instances, and hollow triangles bounds that were cut short. Lines join means over similar instances on which "
        f"all labels with a line {'gave a bound' if stage == FINAL else 'converged'}."
    )
    yield Chart(f"bounds-{stage}", caption, figure)


def _dots(axes: Axes, study: Study, ladder: Ladder, lengths: dict[str, float]) -> None:
    for rung, own in ladder.steps.items():
        shown = ((name, step) for name, step in own.items() if step.share is not None)
        for converged, steps in grouped(shown, lambda pair: pair[1].converged).items():
            style = dot_look(study, rung.label) | ({"alpha": 0.25, "ms": 3} if converged else CUT_SHORT)
            places, shares = [lengths[name] for name, _ in steps], present(step.share for _, step in steps)
            axes.plot(places, shares, **style, rasterized=len(own) > _MOST_VECTOR_DOTS)


def _means(axes: Axes, study: Study, ladder: Ladder, lengths: dict[str, float]) -> None:
    if not (found := ladder.widest_comparison()):
        return
    octaves = grouped(found.instances, lambda name: math.floor(math.log2(lengths[name])))
    for rung in found.steps:
        means = sorted(
            (
                geometric_mean(lengths[name] for name in names),
                fmean(ladder.steps[rung][name].share or 0 for name in names),
            )
            for names in octaves.values()
        )
        axes.plot(*zip(*means, strict=True), **look(study, rung.label), zorder=3)
