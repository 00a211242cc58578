"""The plots of one run's trace."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ctpr.report.figures.canvas import Chart, numbered_look, short
from ctpr.trace import TraceEvent

_NAMES = {
    "root": "compact LP",
    "lp": "compact LP",
    "shares": "with shares",
    "rounding": "with triple and Gomory cuts",
    "plain": "plain master",
    "master": "master",
}


def trace_chart(events: Sequence[TraceEvent], by: str) -> Chart:
    """A row for each question that the trace can answer. `by` is "work" or "seconds". Call it within `drawing`."""
    before, in_tree = ([event for event in events if (event.node > 0) == own] for own in (False, True))
    accounts = _accounts(events)
    rows = [(_convergence, before), (_families, accounts), (_tree, in_tree)]
    figure = Figure(figsize=(9, 0.4 + 2.9 * sum(bool(data) for _, data in rows)), layout="constrained")
    drawn: list[Any] = [row for row in rows if row[1]]
    for (draw, data), axes in zip(drawn, figure.subplots(len(drawn), 2, squeeze=False), strict=True):
        draw(*axes, data, by)
    return Chart("trace", "", figure)


def _convergence(whole: Axes, near: Axes, events: Sequence[TraceEvent], by: str) -> None:
    """The values of early masters are far too high, and their bounds far too low. So the second panel zooms in."""
    series: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for event in events:
        series[_NAMES.get(event.phase, event.phase)].append((getattr(event, by), event.value))
    bounds = [(getattr(event, by), event.lagrangian) for event in events if event.lagrangian is not None]
    for axes in (whole, near):
        for at, (name, points) in enumerate(series.items()):
            axes.plot(*zip(*points, strict=True), label=name, color=numbered_look(at)["color"], marker=".", ms=2, lw=1)
        if bounds:
            axes.plot(*zip(*bounds, strict=True), "^", color=numbered_look(4)["color"], label="Lagrangian bound")
        _standing(axes, events, by)
    last = events[-1]
    bound = last.bound or last.value
    top = max(bound, last.value, last.cost or 0) if last.value < 1.5 * bound else max(bound, last.cost or 0)
    span = max(top - bound, 0.003 * bound) or 1
    near.set_ylim(bound - 2 * span, top + span)
    values = [
        value for points in (*series.values(), bounds) for _, value in points if 0.5 * bound <= value <= 1.2 * top
    ]
    low, high = min([bound - 2 * span, *values]), max([top + span, *values])
    whole.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    whole.set(title="Before the tree: the LP's value and the bound", ylabel="cost")
    near.set(title="The same, near the end")
    whole.legend(fontsize=8)


def _standing(axes: Axes, events: Sequence[TraceEvent], by: str) -> None:
    for name, label, dashes in (("cost", "best plan", ":"), ("bound", "proven bound", "--")):
        if points := [(getattr(one, by), getattr(one, name)) for one in events if getattr(one, name) is not None]:
            axes.step(*zip(*points, strict=True), dashes, where="post", color="#333333", lw=1, label=label)
    axes.set_xlabel("units of work" if by == "work" else by)
    axes.ticklabel_format(axis="y", useOffset=False)


def _accounts(events: Sequence[TraceEvent]) -> dict[str, Counter[str]]:
    """A family has an account in each model, and in each stage of `auto`, since each starts from its own bound."""
    accounts: dict[str, Counter[str]] = defaultdict(Counter)
    has_methods, has_models = (len({getattr(event, key) for event in events}) > 1 for key in ("method", "model"))
    for event in events:
        place = ", ".join([event.method] * has_methods + [event.model] * has_models)
        for family, own in event.families.items():
            accounts[short(family, 24) + f" ({place})" * bool(place)].update(own)
    return accounts


def _families(gains: Axes, times: Axes, accounts: dict[str, Counter[str]], by: str) -> None:
    places = np.arange(len(accounts))
    for axes, key, title in (
        (gains, "gain", "Bound gained before branching"),
        (times, "seconds", "Seconds separating"),
    ):
        bars = axes.barh(places, [own[key] for own in accounts.values()], color=numbered_look(0)["color"])
        labels = (f"{own['gain']:,.4g}" if key == "gain" else f"cuts: {own['cuts']:,.0f}" for own in accounts.values())
        axes.bar_label(bars, list(labels), padding=3, fontsize=8)
        axes.set_yticks(places, list(accounts) if key == "gain" else [""] * len(places))
        axes.set(title=f"{title}, by cut family", xlim=(0, 1.25 * max(own[key] for own in accounts.values()) or 1))
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)


def _tree(bounds: Axes, nodes: Axes, events: Sequence[TraceEvent], by: str) -> None:
    _standing(bounds, events, by)
    bounds.set(title="The tree's bound", ylabel="cost")
    if bounds.lines:
        bounds.legend(fontsize=8)
    for at, (name, label) in enumerate((("node", "nodes solved"), ("open_nodes", "open nodes"))):
        efforts, counts = ([getattr(event, key) for event in events] for key in (by, name))
        nodes.step(efforts, counts, where="post", label=label, color=numbered_look(at)["color"])
    nodes.set(title="The tree's size", xlabel=bounds.get_xlabel(), ylim=(0, None))
    nodes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    nodes.legend(fontsize=8, loc="upper left")
