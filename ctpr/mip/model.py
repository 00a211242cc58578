"""A mixed-integer program held in arrays, which any back end can load."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

Columns = NDArray[np.int64]
Values = NDArray[np.float64]
Shape = int | tuple[int, ...]
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and coefficients, which are broadcast against each other."""


class Row(NamedTuple):
    """lower <= sum of coefficients x columns <= upper. One coefficient may stand for all; repeated columns add up."""

    columns: ArrayLike
    coefficients: ArrayLike = 1.0
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Arrays:
    """The whole model: min cost.x + offset, with row_lower <= matrix x <= row_upper and lower <= x <= upper."""

    cost: Values
    offset: float
    lower: Values
    upper: Values
    integer: NDArray[np.bool_]
    priority: NDArray[np.int64]
    matrix: csr_array
    row_lower: Values
    row_upper: Values

    @property
    def entries(self) -> int:
        """Columns, rows and nonzeros together: the size by which work is counted."""
        return int(sum(self.matrix.shape) + self.matrix.nnz)


class Model:
    """A minimisation. A variable is its column's number, so a solution's values are indexed by arrays of variables."""

    def __init__(self) -> None:
        self.offset = 0.0  # a constant in the objective
        self.num_columns = self.num_rows = 0
        self._columns: list[list[Values]] = [_spread(0, 0, 0, 0, 0, 0)]
        self._sides: list[list[Values]] = [_spread(0, 0, 0)]
        self._terms: list[tuple[Columns, Columns, Values]] = [_flat(([], [], []))]
        self._column_blocks: list[tuple[str, tuple[int, ...]]] = []
        self._row_blocks: list[tuple[str, tuple[int, ...]]] = []

    def add_variables(
        self,
        name: str,
        shape: Shape,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: bool = False,
        priority: ArrayLike = 0,
    ) -> Columns:
        """An array of new variables. Those of higher `priority` are branched on first."""
        columns = _numbered(self.num_columns, shape)
        self._columns.append(_spread(shape, cost, lower, upper, integer, priority))
        self._column_blocks.append((name, columns.shape))
        self.num_columns += columns.size
        return columns

    def add_binaries(self, name: str, shape: Shape, *, cost: ArrayLike = 0.0, priority: ArrayLike = 0) -> Columns:
        """An array of new variables that are 0 or 1."""
        return self.add_variables(name, shape, cost=cost, upper=1.0, integer=True, priority=priority)

    def add_rows(
        self, name: str, shape: Shape, *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> Columns:
        """An array of new, empty rows, to be filled by `add_terms`."""
        rows = _numbered(self.num_rows, shape)
        self._sides.append(_spread(shape, lower, upper))
        self._row_blocks.append((name, rows.shape))
        self.num_rows += rows.size
        return rows

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add coefficient x column to each row. The three are broadcast against each other, and repeats add up."""
        self._terms.append(_flat((rows, columns, coefficients)))

    def add(self, name: str, rows: Iterable[Row]) -> None:
        """Add rows that were made one by one."""
        listed = list(rows)
        numbers = self.add_rows(name, len(listed), lower=[r.lower for r in listed], upper=[r.upper for r in listed])
        for number, row in zip(numbers, listed, strict=True):
            self.add_terms(number, row.columns, row.coefficients)

    def arrays(self) -> Arrays:
        cost, lower, upper, integer, priority = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._sides, strict=True))
        rows, columns, coefficients = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = csr_array((coefficients, (rows, columns)), shape=(self.num_rows, self.num_columns))
        matrix.eliminate_zeros()
        return Arrays(cost, self.offset, lower, upper, integer > 0, priority.astype(int), matrix, row_lower, row_upper)

    def blocks(self) -> tuple[list[tuple[str, tuple[int, ...]]], ...]:
        """The name and shape of each array of columns, and of each of rows."""
        return self._column_blocks, self._row_blocks

    def names(self) -> tuple[list[str], list[str]]:
        """Of the columns and of the rows: the block's name and the index in it, as in x_0_17."""
        return _names(self._column_blocks), _names(self._row_blocks)


def _numbered(first: int, shape: Shape) -> Columns:
    return np.arange(first, first + int(np.prod(shape)), dtype=np.int64).reshape(shape)


def _spread(shape: Shape, *attributes: ArrayLike) -> list[Values]:
    return [np.broadcast_to(np.asarray(attribute, np.float64), shape).flatten() for attribute in attributes]


def _flat(term: Term) -> tuple[Columns, Columns, Values]:
    rows, columns, coefficients = np.broadcast_arrays(*term)
    return rows.astype(np.int64).ravel(), columns.astype(np.int64).ravel(), coefficients.astype(np.float64).ravel()


def _names(blocks: list[tuple[str, tuple[int, ...]]]) -> list[str]:
    names: list[str] = []
    seen: set[str] = set()
    for number, (name, shape) in enumerate(blocks):
        unique = f"{name}.{number}" if name in seen else name
        seen.add(name)
        names += ("_".join([unique, *map(str, index)]) for index in np.ndindex(shape))
    return names
