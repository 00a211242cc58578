"""The paper's bar chart: time saved by fleet and walking distance, with the number of collection points on top."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ctpr.maps.picture import as_png
from ctpr.savings.study import ScenarioResult, walks_from

Colours = dict[str, Any]  # by the label of a scenario
_SITES = "#e68a00"


def savings_chart(findings: Sequence[ScenarioResult]) -> bytes:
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
    axes.set_xticks(range(len(fleets)), [f"{tours} tour{'s' * (tours != 1)}" for tours in fleets])
    axes.set_xlim(-0.6, len(fleets) - 0.4)
    axes.margins(y=0.1)
    axes.yaxis.set_major_formatter(PercentFormatter(100))
    axes.grid(axis="y", linestyle=":")
    axes.spines[["top", "right"]].set_visible(False)
