"""A table as LaTeX that fits the page of a standard article, with no package but booktabs.

A wide table is set in smaller type, and then cut into blocks of columns; a long one into blocks of rows.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product, takewhile
from typing import NamedTuple

from ctpr.report.table import MARK, Table, one_line


class _Type(NamedTuple):
    """`digit` is the width of one, and `margin` that on each side of a column, in points. `lines` fill a page."""

    commands: str
    digit: float
    margin: float
    lines: int


_PAGE_POINTS = 345
_TYPES = _Type(r"\footnotesize", 4.25, 4, 48), _Type(r"\scriptsize\def\arraystretch{0.95}", 4, 2, 60)
_WIDEST_CELL, _WIDEST_WORD = 30, 12  # in digits; wider cells wrap, and wider words may then break anywhere
_ALIKE = {0.68: " .,:;'il", 0.82: "()-fjrst", 1: "acez0123456789", 2.1: "mwMW%@&#<>=+"}  # widths in Computer Modern
_WIDTHS = {character: width for width, characters in _ALIKE.items() for character in characters}
_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after the \\ that ends a row, [ and * would be its arguments
    "]": "{]}",
    "*": "{*}",
}


def latex(table: Table) -> str:
    cells = table.formatted()
    widths = [_column_width(column.title, [row[at] for row in cells]) for at, column in enumerate(table.columns)]
    layouts = {
        size: list(product(_row_blocks(cells, widths, size), _column_blocks(table, widths, size))) for size in _TYPES
    }
    size = min(_TYPES, key=lambda size: len(layouts[size]))
    tabulars = [_tabular(table, block, rows, widths) for rows, block in layouts[size]]
    notes = [rf"\parbox{{\linewidth}}{{\raggedright {_escaped(table.notes)}}}"] * bool(table.notes)
    head = [
        f"% {one_line(table.title)}. Needs \\usepackage{{booktabs}}.",
        rf"{{{size.commands}\setlength{{\tabcolsep}}{{{size.margin:g}pt}}%",
    ]
    return "\n".join([*head, r"\noindent" + "\n\\par\\medskip\\noindent".join([*tabulars, *notes]) + r"\par}", ""])


@lru_cache(4096)
def _width(text: str) -> float:
    """In digits, and rather too much than too little."""
    return sum(_WIDTHS.get(character) or (1.65 if character.isupper() else 1.12) for character in text)


def _pieces(text: str) -> list[str]:
    """The parts between which a line may break."""
    words = re.findall(r"[^ _/-]+[ _/-]*|[ _/-]+", one_line(text))
    return [word[at : at + _WIDEST_WORD] for word in words for at in range(0, len(word), _WIDEST_WORD)]


def _wrapped(text: str, width: float) -> list[str]:
    lines = [""]
    for piece in _pieces(text):
        if lines[-1] and _width((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def _column_width(title: str, cells: Sequence[str]) -> float:
    widest = max((_width(cell.replace(MARK, ">")) for cell in cells), default=0)
    return max([min(widest, _WIDEST_CELL), *(_width(piece.rstrip()) for piece in _pieces(title))])


def _column_blocks(table: Table, widths: Sequence[float], size: _Type) -> list[list[int]]:
    """Each block repeats the first columns of text, which say what a row is about."""
    points = [width * size.digit + 2 * size.margin for width in widths]
    keys = max(1, len(list(takewhile(lambda column: not column.style, table.columns[:2]))))
    keys = keys if sum(points[:keys]) < 0.6 * _PAGE_POINTS else 1
    blocks = [list(range(keys))]
    for at in range(keys, len(points)):
        if sum(points[kept] for kept in (*blocks[-1], at)) > _PAGE_POINTS:
            blocks.append(list(range(keys)))
        blocks[-1].append(at)
    return blocks


def _row_blocks(cells: list[list[str]], widths: Sequence[float], size: _Type) -> Iterator[list[list[str]]]:
    start, used = 0, 0
    for at, row in enumerate(cells):
        height = max(len(_cell_lines(cell, width)) for cell, width in zip(row, widths, strict=True))
        if used and used + height > size.lines:
            yield cells[start:at]
            start, used = at, 0
        used += height
    yield cells[start:]


def _cell_lines(cell: str, width: float) -> list[str]:
    may_be_wide = len(cell) * max(_ALIKE) > _WIDEST_CELL  # which spares measuring most numbers
    return _wrapped(cell, width) if may_be_wide and _width(cell) > _WIDEST_CELL else [cell]


def _tabular(table: Table, block: list[int], rows: list[list[str]], widths: Sequence[float]) -> str:
    sides = {at: "r" if table.columns[at].style else "l" for at in block}
    titles = (_stacked(_wrapped(table.columns[at].title, widths[at]), "b", sides[at]) for at in block)
    body = (" & ".join(_stacked(_cell_lines(row[at], widths[at]), "t", sides[at]) for at in block) for row in rows)
    lines = [rf"\begin{{tabular}}{{{''.join(sides.values())}}}", r"\toprule", " & ".join(titles) + r" \\", r"\midrule"]
    return "\n".join([*lines, *(line + r" \\" for line in body), r"\bottomrule", r"\end{tabular}"])


def _stacked(lines: list[str], anchor: str, side: str) -> str:
    text = r"\\".join(map(_escaped, lines))
    return text if len(lines) == 1 else rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


def _escaped(text: str) -> str:
    return r"$\geq$\,".join("".join(_ESCAPES.get(c, c) for c in part) for part in one_line(text).split(MARK))
