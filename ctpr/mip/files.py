"""A model as text: the LP and MPS formats, and GCG's file of blocks."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from ctpr.mip.model import Arrays, Columns, Values

_OBJECTIVE = "cost"
_LONGEST_NAME = 200  # readers allow 255
_LINE = 110
# An LP reader would take these for a number, a keyword or the objective.
_MISREAD = re.compile(
    r"[\d.]|inf|nan|e(\d|$)|(cost|free|end|bounds?|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?|sos[12]?"
    r"|st|st\.|s\.t\.|subject|such|m(in|ax)(imum|imi[sz]e)?|lazy|user)$",
    re.IGNORECASE,
)


def legal_names(names: Iterable[str]) -> list[str]:
    """Each as close to the given one as both formats allow, and no two alike."""
    taken: dict[str, int] = {}
    for given in names:
        name = re.sub(r"[^A-Za-z0-9_.]", "_", given)[:_LONGEST_NAME]
        name = first = f"_{name}" if not name or _MISREAD.match(name) else name
        while name in taken:
            taken[first] += 1
            name = f"{first}.{taken[first]}"
        taken[name] = 1
    return list(taken)


class NamedModel(NamedTuple):
    """Each row is an equation or has one side, and is not empty. `sources` gives its number in the given model."""

    arrays: Arrays
    columns: list[str]
    rows: list[str]
    sources: Columns

    @classmethod
    def of(cls, model: Arrays, columns: Sequence[str], rows: Sequence[str]) -> "NamedModel":
        """Readers disagree on constants, ranges and empty rows, so none of these is written."""
        if model.offset:
            model, columns = _with_constant_column(model), [*columns, "constant"]
        lower, upper = model.row_lower, model.row_upper
        matters = (np.diff(model.matrix.indptr) > 0) | (lower > 0) | (upper < 0)
        sides = np.column_stack([np.isfinite(lower), np.isfinite(upper) & (lower != upper)])
        sources, is_upper = np.nonzero(sides & matters[:, None])
        lower, upper = lower[sources], upper[sources]
        model = replace(
            model,
            matrix=model.matrix[sources],
            row_lower=np.where(is_upper, -np.inf, lower),
            row_upper=np.where(is_upper | (lower == upper), upper, np.inf),
        )
        return cls(model, legal_names(columns), legal_names(rows[row] for row in sources.tolist()), sources)

    def text(self, suffix: str, comments: Iterable[str] = ()) -> str:
        """`suffix` is ".lp" or ".mps"."""
        mark, lines = ("\\", self._lp()) if suffix == ".lp" else ("*", self._mps())
        return "\n".join([*_commented(comments, mark), *lines, ""])

    def blocks_text(self, block_of: Columns) -> str:
        """`block_of` counts from 0 by column, with -1 for none. A row is in a block if all its columns are."""
        matrix, count = self.arrays.matrix, int(block_of.max()) + 1
        by_block: list[list[str]] = [[] for _ in range(count + 1)]
        for name, (first, end) in zip(self.rows, pairwise(matrix.indptr), strict=True):
            blocks = set(block_of[matrix.indices[first:end]].tolist())
            by_block[blocks.pop() if len(blocks) == 1 else -1].append(name)
        lines = ["PRESOLVED", "0", "NBLOCKS", str(count)]
        for block, names in enumerate(by_block):
            lines += [f"BLOCK {block + 1}" if block < count else "MASTERCONSS", *names]
        return "\n".join([*lines, ""])

    def _senses(self) -> Iterator[tuple[str, float]]:
        for lower, upper in zip(self.arrays.row_lower.tolist(), self.arrays.row_upper.tolist(), strict=True):
            yield ("E", lower) if lower == upper else ("G", lower) if math.isfinite(lower) else ("L", upper)

    def _bounds(self) -> Iterator[tuple[str, float, float, bool]]:
        model = self.arrays
        return zip(self.columns, model.lower.tolist(), model.upper.tolist(), model.integer.tolist(), strict=True)

    def _lp(self) -> Iterator[str]:
        model, matrix = self.arrays, self.arrays.matrix
        yield "Minimize"
        # A reader knows only the columns that it meets.
        listed = np.flatnonzero((model.cost != 0) | (np.bincount(matrix.indices, minlength=len(self.columns)) == 0))
        yield from _wrapped([f"{_OBJECTIVE}:", *self._terms(listed, model.cost[listed])])
        yield "Subject To"
        for name, (first, end), (sense, side) in zip(self.rows, pairwise(matrix.indptr), self._senses(), strict=True):
            terms, sign = self._terms(matrix.indices[first:end], matrix.data[first:end]), _SIGNS[sense]
            yield from _wrapped([f"{name}:", *terms, f"{sign} {_number(side)}"])
        yield "Bounds"
        for name, lower, upper, _ in self._bounds():
            if (lower, upper) != (0, math.inf):
                yield f" {_number(lower)} <= {name} <= {_number(upper)}"
        if model.integer.any():
            yield "Generals"
            yield from _wrapped(compress(self.columns, model.integer))
        yield "End"

    def _terms(self, columns: Columns, coefficients: Values) -> list[str]:
        terms = [
            f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else _number(abs(value)) + ' '}{self.columns[column]}"
            for column, value in zip(columns.tolist(), coefficients.tolist(), strict=True)
        ]
        return terms or [f"0 {self.columns[0]}"]

    def _mps(self) -> Iterator[str]:
        """The free format. Short names still fill the fields of the fixed one, for readers that guess which it is."""
        model, matrix, senses = self.arrays, self.arrays.matrix.tocsc(), list(self._senses())
        yield from ("NAME          ctpr", "ROWS", f" N  {_OBJECTIVE}")
        yield from (f" {sense}  {name}" for name, (sense, _) in zip(self.rows, senses, strict=True))
        yield "COLUMNS"
        for is_integer, columns in groupby(range(len(self.columns)), model.integer.__getitem__):
            yield from ["    MARKER    'MARKER'                 'INTORG'"] * int(is_integer)
            for column in columns:
                name, entries = self.columns[column], slice(*matrix.indptr[column : column + 2])
                if model.cost[column] or entries.start == entries.stop:
                    yield _fields("", name, _OBJECTIVE, float(model.cost[column]))
                for row, value in zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True):
                    yield _fields("", name, self.rows[row], value)
            yield from ["    MARKER    'MARKER'                 'INTEND'"] * int(is_integer)
        yield "RHS"
        yield from (_fields("", "RHS", name, side) for name, (_, side) in zip(self.rows, senses, strict=True) if side)
        yield "BOUNDS"
        for name, lower, upper, is_integer in self._bounds():
            if lower != 0:
                yield _fields("LO", "BOUND", name, lower) if math.isfinite(lower) else f" MI BOUND     {name}"
            if math.isfinite(upper):
                yield _fields("UP", "BOUND", name, upper)
            elif is_integer:  # or it would be read as binary
                yield f" PL BOUND     {name}"
        yield "ENDATA"


_SIGNS = {"E": "=", "G": ">=", "L": "<="}


def _with_constant_column(model: Arrays) -> Arrays:
    added = {"cost": model.offset, "lower": 1.0, "upper": 1.0, "integer": False, "priority": 0}
    longer = {name: np.append(getattr(model, name), value) for name, value in added.items()}
    matrix = hstack([model.matrix, csr_array((model.matrix.shape[0], 1))], format="csr")
    return Arrays(**longer, offset=0.0, matrix=matrix, row_lower=model.row_lower, row_upper=model.row_upper)


def _number(value: float) -> str:
    """With all its digits."""
    return "+inf" if value == math.inf else repr(value + 0.0).removesuffix(".0")


def _fields(kind: str, first: str, second: str, value: float) -> str:
    return f" {kind:<2} {first:<8}  {second:<8}  {_number(value)}"


def _wrapped(parts: Iterable[str]) -> Iterator[str]:
    line = ""
    for part in parts:
        if line and len(line) + len(part) > _LINE:
            yield line
            line = "  "
        line += f" {part}"
    yield line


def _commented(comments: Iterable[str], mark: str) -> Iterator[str]:
    """In printable ASCII, so that no name can end its comment."""
    for comment in comments:
        yield from (f"{mark} {line}" for line in textwrap.wrap(re.sub(r"[^ -~]", "?", comment), _LINE))
