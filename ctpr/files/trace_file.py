"""A trace as a CSV file, with a line for each event."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from ctpr.errors import InputError, located
from ctpr.support.files import require_writable
from ctpr.support.text import read_text
from ctpr.trace import TraceEvent

COLUMNS = [one.name for one in fields(TraceEvent)]
_TEXTS, _COUNTS = ("method", "model", "phase", "pricer"), ("node", "depth", "open_nodes")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run a plug-in's name that begins so


@contextmanager
def writing_trace(path: str | os.PathLike[str]) -> Iterator[Callable[[TraceEvent], None]]:
    """Line by line, so that the file can be watched, and outlives a run that is killed."""
    require_writable(path)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "w", newline="", encoding="utf-8", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        yield lambda event: writer.writerow(_cells(event))


def _cells(event: TraceEvent) -> Iterator[Any]:
    for name, value in vars(event).items():
        if name == "families":
            rounded = {family: {key: round(x, 6) for key, x in own.items()} for family, own in value.items()}
            yield json.dumps(rounded) if value else ""
        elif isinstance(value, str):
            yield "'" * value.startswith(_FORMULA) + value
        else:
            yield value if value is None or isinstance(value, int) else f"{value:.12g}"


def read_trace(path: str | os.PathLike[str]) -> list[TraceEvent]:
    """A last line without its end is left out, since the run may still be writing it."""
    with located(path):
        lines = csv.DictReader(io.StringIO(read_text(path).rpartition("\n")[0]))
        if missing := [name for name in COLUMNS[:6] if name not in (lines.fieldnames or ())]:
            raise InputError(f"not a trace: it has no column {missing[0]}; `ctpr solve --trace FILE.csv` writes one")
        try:
            return [
                TraceEvent(**{name: _value(name, line[name]) for name in COLUMNS if line.get(name)}) for line in lines
            ]
        except (ValueError, TypeError, KeyError, AttributeError, csv.Error) as error:
            raise InputError(f"line {lines.line_num} is damaged: {error}") from None


def _value(name: str, text: str) -> Any:
    if name == "families":
        accounts = json.loads(text).items()
        return {family: {key: float(own[key]) for key in ("cuts", "seconds", "gain")} for family, own in accounts}
    return text if name in _TEXTS else int(text) if name in _COUNTS else float(text)
