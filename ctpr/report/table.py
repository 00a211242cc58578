"""A table, and its forms as text and CSV. In each, users' names stay text."""

import csv
import io
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ctpr.support.terminal import printable

Cell = str | float | None

COST, GAP, CHANGE, SECONDS, SHORT_SECONDS, COUNT = ".2f", "z.2%", "+z.2%", ".1f", ".2f", ".0f"

MARK = ">= "
TEXT_WIDTH = 100


class AtLeast(float):
    """A figure of a step that was cut short, and would have been higher at its end. Every form of a table marks it."""


class Heading(NamedTuple):
    """`style` is the format of its numbers; a column of text has none."""

    title: str
    style: str = ""


@dataclass(frozen=True)
class Table:
    """`data` replaces the headings and rows in the CSV file. So do those of `stored`, where scripts rely on them."""

    name: str
    title: str
    columns: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    data: Sequence[Sequence[Cell]] = ()
    stored: "Table | None" = None

    @property
    def notes(self) -> str:
        """The note, and the meaning of the mark if a cell has it."""
        is_marked = any(isinstance(cell, AtLeast) for row in self.rows for cell in row)
        return " ".join(filter(None, [self.note, f"A figure with {MARK}was cut short." * is_marked]))

    def without_empty_columns(self) -> "Table":
        kept = [at for at in range(len(self.columns)) if any(row[at] not in (None, "") for row in self.rows)]
        rows = [[row[at] for at in kept] for row in self.rows]
        return replace(self, columns=[self.columns[at] for at in kept], rows=rows) if rows else self

    def with_columns(self, titles: Iterable[str]) -> "Table":
        present = [column.title for column in self.columns]
        kept = [present.index(title) for title in titles if title in present]
        return replace(
            self, columns=[self.columns[at] for at in kept], rows=[[r[at] for at in kept] for r in self.rows]
        )

    def stored_with_names(self, names: Sequence[str]) -> "Table":
        """With these first cells in the CSV file, by which scripts look lines up."""
        rows = [[name, *row[1:]] for name, row in zip(names, self.rows, strict=True)]
        return replace(self, stored=replace(self, rows=rows))

    def formatted(self) -> list[list[str]]:
        return [[shown(cell, c.style) for cell, c in zip(row, self.columns, strict=True)] for row in self.rows]

    def text(self) -> str:
        lines = [[one_line(column.title) for column in self.columns], *self.formatted()]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        layout = "  ".join(f"{{:{'>' if c.style else '<'}{w}}}" for c, w in zip(self.columns, widths, strict=True))
        body = [layout.format(*line).rstrip() for line in lines]
        return "\n".join([one_line(self.title), *body, *textwrap.wrap(self.notes, TEXT_WIDTH)])

    def csv(self) -> str:
        """Shares are fractions here, and numbers are not rounded. A last column names the cells that were cut short."""
        if self.stored:
            return self.stored.csv()
        titles = [column.title for column in self.columns]
        marks = [", ".join(t for t, c in zip(titles, row, strict=True) if isinstance(c, AtLeast)) for row in self.rows]
        if self.data or not any(marks):
            return csv_text(self.data or [titles, *self.rows])
        return csv_text([[*titles, "cut short"], *([*row, mark] for row, mark in zip(self.rows, marks, strict=True))])


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return output.getvalue()


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + one_line(cell)


def shown(cell: Cell, style: str) -> str:
    if cell is None:
        return "-" if style else ""
    return one_line(cell) if isinstance(cell, str) else MARK * isinstance(cell, AtLeast) + format(cell, style)


def one_line(text: str) -> str:
    return text if text.isprintable() else printable(text).replace("\n", " ")
