"""The ladder of bounds: each rung's strength beside its speed."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ctpr.report.figures.canvas import (
    CUT_SHORT,
    Chart,
    legend_above,
    logarithmic,
    panels,
    short,
    stretch_near_the_whole,
)
from ctpr.report.ladder import COMPACT, DECOMPOSITION, Comparison, Ladder, Rung
from ctpr.report.ladder_tables import counted
from ctpr.report.study import present
from ctpr.report.table import GAP, shown

_COLOURS = {COMPACT: "#0072b2", DECOMPOSITION: "#d55e00", "": "#555555"}
_LEAST_EFFORT = 0.01
_MOST_VECTOR_DOTS = 100  # a rung


def ladder_charts(ladder: Ladder) -> Iterator[Chart]:
    if not (found := next(iter(ladder.comparisons()), None)):
        return
    rungs = [rung for rung, own in ladder.steps.items() if own]
    figure, [[strength, speed]] = panels(1, 2, height=0.9 + 0.3 * len(rungs), sharey=True, width_ratios=(3, 2))
    for height, rung in enumerate(rungs):
        _strength(strength, height, rung, found)
        _speed(speed, height, rung, ladder)
    strength.set_yticks(range(len(rungs)), [short(rung.name, 44) for rung in rungs])
    strength.set_ylim(-0.6, len(rungs) - 0.3)
    stretch_near_the_whole(strength, "x", min(present(s.share for own in found.steps.values() for s in own)))
    strength.set_xlabel("bound / best plan")
    strength.set_title(f"Strength, on {counted(found.instances)}", loc="left")
    times = [max(s, _LEAST_EFFORT) for s in present(s.effort for own in ladder.steps.values() for s in own.values())]
    limits = min(times, default=1) / 1.5, max(times, default=1) * 1.5
    logarithmic(speed, ladder.measure.axis, limits, most_ticks=6)
    speed.set_xlim(limits)
    speed.set_title("Speed, on all instances", loc="left")
    speed.annotate("converged", (1.02, 1), xycoords="axes fraction", va="bottom", fontsize=8)
    names = [name for name in _COLOURS if any(rung.formulation == name for rung in rungs)]
    entries = [(name or "other", Line2D([], [], color=_COLOURS[name], marker="D", linestyle="")) for name in names]
    legend_above(figure, [*entries, ("cut short", Line2D([], [], color=_COLOURS[""], **CUT_SHORT))])
    caption = (
        "The ladder of bounds. Left: shares of the best plan, on the instances where all of these relaxations and "
        f"roots converged; the axis is stretched near 100%. Right: {ladder.measure.name}, on every instance. Dots are "
        f"instances, and diamonds are the mean share and the median {ladder.measure.noun} to converge."
    )
    yield Chart("ladder", caption, figure)


def _strength(axes: Axes, height: int, rung: Rung, found: Comparison) -> None:
    if (share := found.share(rung)) is None:
        axes.text(0.02, height, "not on all of these", transform=axes.get_yaxis_transform(), va="center", color="grey")
        return
    _dots(axes, height, rung, [(step.share, step.converged) for step in found.steps[rung]])
    axes.plot(share, height, "D", color=_COLOURS[rung.formulation], ms=6, mec="white", zorder=3)
    axes.text(1.02, height, shown(share, GAP), transform=axes.get_yaxis_transform(), va="center")


def _speed(axes: Axes, height: int, rung: Rung, ladder: Ladder) -> None:
    speed, steps = ladder.speed(rung), [step for step in ladder.steps[rung].values() if step.effort is not None]
    _dots(axes, height, rung, [(max(step.effort or 0, _LEAST_EFFORT), step.converged) for step in steps])
    if speed.median_effort is not None:
        middle = max(speed.median_effort, _LEAST_EFFORT)
        axes.plot(middle, height, "D", color=_COLOURS[rung.formulation], ms=6, mec="white", zorder=3)
    axes.text(1.02, height, f"{speed.converged} of {speed.tried}", transform=axes.get_yaxis_transform(), va="center")


def _dots(axes: Axes, height: int, rung: Rung, values: list[tuple[float | None, bool]]) -> None:
    for converged, look in ((True, {"marker": "o", "alpha": 0.3, "mew": 0, "ls": ""}), (False, CUT_SHORT)):
        places = present(value for value, flag in values if flag == converged)
        is_many = len(places) > _MOST_VECTOR_DOTS
        axes.plot(places, [height] * len(places), color=_COLOURS[rung.formulation], rasterized=is_many, **look)
