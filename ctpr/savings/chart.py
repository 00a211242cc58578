"""The paper's bar chart of the time saved, and what the number of collection points is traded for."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ctpr.maps.picture import as_png
from ctpr.savings.study import ScenarioResult, walks_from
from ctpr.town.messages.wording import counted

Colours = dict[str, Any]  # by the label of a scenario
_SITES = "#e68a00"
_TRADED = {
    "Hours that residents walk": "hours_walked",
    "Hours that trucks work": "hours",
    "Kilometres that trucks drive": "kilometres",
    "Cost of trucks and points": "total_cost",
}


def savings_chart(findings: Sequence[ScenarioResult]) -> bytes:
    """By fleet and walking distance, with the number of collection points on top."""
    networks = list(dict.fromkeys(finding.scenario.network for finding in findings))
    walks = dict(sorted((f.scenario.walk, f.scenario.label) for f in findings if f.scenario.walk)).values()
    colours: Colours = {f.scenario.label: _SITES for f in findings if f.scenario.sites}
    colours |= zip(walks, map(tuple, colormaps["Blues"](np.linspace(0.95, 0.4, len(walks))[::-1])), strict=True)
    columns = min(2, len(networks))
    rows = math.ceil(len(networks) / columns)
    figure = Figure(figsize=(4 + 3.5 * columns, 0.9 + 3.2 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, network in zip(panels, networks, strict=False):
        _panel(axes, [finding for finding in findings if finding.scenario.network == network], colours)
    for unused in panels[len(networks) :]:
        unused.remove()
    key = [Patch(color=colour, label=label) for label, colour in colours.items()]
    title = f"Longest walk allowed, from the {walks_from(findings)}. Above each bar: the number of collection points."
    figure.legend(handles=key, title=title, loc="outside lower center", ncols=min(6, len(key)), frameon=False)
    figure.supylabel("Time saved against door to door", fontsize=10)
    return as_png(figure, dpi=130)


def tradeoff_chart(findings: Sequence[ScenarioResult]) -> bytes:
    """Against the number of points, with a line for each fleet. Empty unless a town has a plan."""
    if not (findings := [finding for finding in findings if finding.whole_walks]):
        return b""
    figure = Figure(figsize=(10, 6), layout="constrained")
    fleets = sorted({finding.scenario.tours for finding in findings})
    for axes, (title, name) in zip(figure.subplots(2, 2, sharex=True).ravel(), _TRADED.items(), strict=True):
        for tours in fleets:
            own = [finding for finding in findings if finding.scenario.tours == tours]
            line, today = (
                [(f.points, getattr(f, name)) for f in own if f.scenario.sites == flag] for flag in (False, True)
            )
            [drawn] = axes.plot(*np.array(line).reshape(-1, 2).T, "o-", label=_fleet(tours))
            axes.plot(*np.array(today).reshape(-1, 2).T, "D", color=_SITES, mec=drawn.get_color())
        for f in (finding for finding in findings if finding.scenario.tours == fleets[0]):
            at = f.points or 0, getattr(f, name)
            axes.annotate(f.scenario.label, at, (0, 7), textcoords="offset points", ha="center", fontsize=8)
        axes.set_title(title, fontsize=10)
        axes.set_ylim(0, 1.2 * max(getattr(finding, name) for finding in findings) or 1)
        axes.margins(x=0.1)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(linestyle=":")
        axes.spines[["top", "right"]].set_visible(False)
    if len(fleets) > 1:
        axes.legend(frameon=False, fontsize=8)
    figure.supxlabel("Collection points", fontsize=10)
    return as_png(figure, dpi=130)


def _fleet(tours: int) -> str:
    return counted(tours, "tour") if tours else "your fleet"


def _panel(axes: Axes, findings: Sequence[ScenarioResult], colours: Colours) -> None:
    fleets, width = sorted({finding.scenario.tours for finding in findings}), 0.8 / len(colours)
    for at, (label, colour) in enumerate(colours.items()):
        shown = [f for f in findings if f.scenario.label == label and f.percent_saved is not None]
        places = [fleets.index(f.scenario.tours) - 0.4 + (at + 0.5) * width for f in shown]
        bars = axes.bar(places, [f.percent_saved or 0 for f in shown], 0.92 * width, color=colour, zorder=2)
        axes.bar_label(bars, [f"{f.points:,}" for f in shown], fontsize=8, padding=2)
    points = sorted({f.points for f in findings if f.scenario.is_base and f.points is not None})
    span = " to ".join(dict.fromkeys(f"{count:,}" for count in points[:1] + points[-1:]))
    base = f" (door to door: {span} collection points)" if points else ""
    axes.set_title(f"{findings[0].scenario.title[:40]}{base}", fontsize=10, parse_math=False)
    axes.set_xticks(range(len(fleets)), list(map(_fleet, fleets)))
    axes.set_xlim(-0.6, len(fleets) - 0.4)
    axes.margins(y=0.1)
    axes.yaxis.set_major_formatter(PercentFormatter(100))
    axes.grid(axis="y", linestyle=":")
    axes.spines[["top", "right"]].set_visible(False)
