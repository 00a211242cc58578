"""What all figures share: one look for each method, and the way to a file."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ctpr.report.study import Study
from ctpr.support.terminal import printable

# Okabe and Ito's palette stays distinct under colour blindness; markers and dashes do so in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999933")
_MARKERS = "osDvPX<>"
_DASHES = ("-", "--", "-.", ":")
CUT_SHORT: dict[str, Any] = {"marker": "^", "fillstyle": "none", "linestyle": ""}  # no method has this marker
_WIDTH_INCHES = 9
_SHARE_TICKS = (0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 1)
_LINEAR = 0.01  # an axis of shares is linear this close to 100%, and logarithmic beyond
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.markersize": 4.5,
    "text.parse_math": False,  # a name with $ in it is text
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "ctpr",
}


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    figure: Figure

    def render(self, kind: str) -> bytes:
        undated: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
        output = io.BytesIO()
        self.figure.savefig(output, format=kind, dpi=160, metadata=undated.get(kind))
        self.figure.set_layout_engine("none")  # the layout is done, and costs as much as the drawing
        return output.getvalue()


@contextmanager
def drawing() -> Iterator[None]:
    """Make and render charts inside this."""
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(rows: int, columns: int, height: float = 3.0, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH_INCHES, height * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def look(study: Study, label: str) -> dict[str, Any]:
    return numbered_look(study.variants[label])


def numbered_look(at: int) -> dict[str, Any]:
    dashes = _DASHES[(at + at // len(_COLOURS)) % len(_DASHES)]
    return {"color": _COLOURS[at % len(_COLOURS)], "marker": _MARKERS[at % len(_MARKERS)], "linestyle": dashes}


def line_look(study: Study, label: str) -> dict[str, Any]:
    return look(study, label) | {"marker": ""}


def dot_look(study: Study, label: str) -> dict[str, Any]:
    return look(study, label) | {"linestyle": ""}


def add_legend(figure: Figure, study: Study, labels: Iterable[str], markers: bool = True) -> None:
    shown = sorted(set(labels), key=study.labels.index)
    legend_above(figure, [(label, Line2D([], [], **(look if markers else line_look)(study, label))) for label in shown])


def legend_above(figure: Figure, entries: Sequence[tuple[str, Line2D]]) -> None:
    names, handles = [short(name) for name, _ in entries], [handle for _, handle in entries]
    columns = min(len(names), 140 // (max(map(len, names)) + 10))
    legend = figure.legend(handles, ["x"] * len(names), loc="outside upper center", ncols=columns, frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # a legend would drop a name that starts with _


def short(name: str, most: int = 36) -> str:
    name = printable(name).replace("\n", " ")
    return name if len(name) <= most else f"{name[: most - 16]}…{name[-15:]}"


def in_percent(axes: Axes, label: str) -> None:
    axes.yaxis.set_major_formatter(FuncFormatter(_percent))
    axes.set_ylabel(label)


def _percent(value: float, _: object) -> str:
    return f"{round(100 * value, 6):zg}%"


def stretch_near_the_whole(axes: Axes, axis: str, least: float) -> None:
    """Good bounds differ in the last percent, which a linear axis down to the weakest would hide."""
    functions = (lambda y: np.arcsinh((y - 1) / _LINEAR), lambda z: 1 + np.sinh(z) * _LINEAR)
    getattr(axes, f"set_{axis}scale")("function", functions=functions)
    lowest = max(tick for tick in _SHARE_TICKS[:-1] if tick <= max(least, 0))
    getattr(axes, f"set_{axis}ticks")([tick for tick in _SHARE_TICKS if tick >= lowest])
    getattr(axes, f"set_{axis}lim")(1 - 1.2 * (1 - lowest), 1 + _LINEAR / 4)
    getattr(axes, f"{axis}axis").set_major_formatter(FuncFormatter(_percent))


def logarithmic(axes: Axes, label: str, values: Sequence[float], most_ticks: float = 7.5) -> None:
    axes.set_xscale("log")
    decades = math.log10(max(values) / min(values))
    ticks = (1, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if 3 * decades < most_ticks else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=ticks))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(label)
