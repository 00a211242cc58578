"""What users' labels, and pandas and NumPy objects, mean. pandas is not a dependency, and is never imported.

A label that is a whole float, such as 2.0, is that integer; any other that is no integer becomes its text. The labels
of a DataFrame of distances become the node ids, whatever the order of its columns, and its depot defaults to the label
0, or else to the first row. If all labels are text, a number stands for a position. A masked amount is no demand. A
`float32` is read as the decimal that it prints as, so that ten amounts of 0.1 fit a capacity of 1.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ctpr.errors import InputError
from ctpr.instance import Demand, NodeId
from ctpr.readers.matrices import Matrix

DemandRow = tuple[NodeId, float, Any]  # a `Demand`, where it can have costs

_COORDINATE_COLUMNS = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))


def node_id(label: Any) -> NodeId:
    """Ids are integers or strings, so other labels, such as a grid's tuples, become their text."""
    if isinstance(label, Integral):
        return int(label)
    if isinstance(label, float | np.floating) and float(label).is_integer():  # as in a row of pandas, beside a float
        return int(label)
    if isinstance(label, tuple):
        return str(tuple(part.item() if isinstance(part, np.generic) else part for part in label))
    return str(label)


def is_pandas(value: object, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def demand_rows(demands: Any) -> list[Demand]:
    """From a mapping, a Series, a DataFrame or rows. A missing list is None, and a masked amount is no demand."""
    if is_pandas(demands, "DataFrame"):
        demands = _frame_rows(demands)
    elif is_pandas(demands, "Series"):
        demands = zip(demands.index, demands.to_numpy(), strict=True)  # `items` would widen a float32
    try:
        given = demands.items() if hasattr(demands, "items") else demands
        rows = [_demand(*row) if not isinstance(row, Demand) else _demand(*row, row.costs) for row in given]
        return [row for row in rows if row.amount is not np.ma.masked]
    except (TypeError, ValueError):
        raise InputError("demands must map nodes to amounts, or list (node, amount, prefers)") from None


def _demand(node: Any, amount: Any, listed: Any = None, costs: Any = None) -> Demand:
    return Demand(node_id(node), amount, _ids(listed), costs)


def _frame_rows(frame: Any) -> Iterable[tuple[Any, ...]]:
    columns = {str(name).lower(): frame.iloc[:, at].to_numpy() for at, name in enumerate(frame.columns)}
    costs = columns.pop("costs") if {"prefers", "costs"} <= columns.keys() else [None] * len(frame)
    costs = [None if isinstance(cell, float) and np.isnan(cell) else cell for cell in costs]
    nodes, lists = columns.pop("node", frame.index), columns.pop("prefers", [None] * len(frame))
    named = [name for name in columns if name in ("amount", "demand")] or list(columns)
    if len(named) != 1:
        raise InputError(
            "a DataFrame of demands needs one column 'amount', and the nodes as its index or in a column 'node'; "
            f"it has {', '.join(map(repr, frame.columns)):.200}"
        )
    return zip(nodes, columns[named[0]], lists, costs, strict=True)


def _ids(listed: Any) -> Any:
    return listed if listed is None or isinstance(listed, str) else [node_id(node) for node in listed]


def number_array(values: Any, what: str, missing: float) -> Matrix:
    """Masked entries, and those that a DataFrame lacks, become `missing`."""
    try:
        if is_pandas(values, "DataFrame"):
            return np.where(values.isna(), missing, values.to_numpy(np.float64, na_value=np.nan))
        return np.ma.asarray(values, np.float64).filled(missing).view(np.ndarray)
    except (TypeError, ValueError, OverflowError):
        hint = "; if a column holds the labels, make it the index" * is_pandas(values, "DataFrame")
        raise InputError(f"{what} must be an array of numbers{hint}") from None


class MatrixNodes:
    """The nodes of a matrix: the labels of a DataFrame, or else 0 to n - 1. `notes` are for the user."""

    def __init__(self, distances: Any, size: int) -> None:
        self.ids: list[NodeId] = list(range(size))
        self.columns: Sequence[int] | slice = slice(None)  # of the matrix, in the order of `ids`
        self.notes: list[str] = []
        if is_pandas(distances, "DataFrame"):
            rows, columns = _labels(distances.index, "distances"), _labels(distances.columns, "distances")
            self.ids = columns if _is_numbering(rows) and _order(columns, rows) is None else rows
            self.columns = self._aligned(columns, "the columns of distances")
        self._are_names = all(isinstance(node, str) for node in self.ids)

    def named(self, given: Any) -> NodeId:
        """Where all labels are text, a number can only be a position."""
        node = node_id(given)
        return self.ids[node] if self._are_names and isinstance(node, int) and 0 <= node < len(self.ids) else node

    def depot(self, given: Any) -> NodeId:
        """The default, 0, is the first row if no node has that label."""
        node = self.named(given)
        return self.ids[0] if node == 0 and node not in self.ids else node

    def demands(self, given: Any, depot: NodeId) -> list[DemandRow]:
        if given is None:
            return [(node, 1, None) for node in self.ids if node != depot]
        if is_pandas(given, "Series") and len(given) == len(self.ids):
            given = given.to_numpy()[self._aligned(_labels(given.index, "demands"), "demands")]
        if isinstance(given, Mapping) or is_pandas(given, "Series", "DataFrame") or not isinstance(given, Iterable):
            rows = demand_rows(given)
            if is_pandas(given, "Series", "DataFrame"):
                rows = [row for row in rows if self.named(row[0]) != depot or row[1]]
        else:
            rows = demand_rows(self._paired(list(given), depot))
        return [row._replace(node=self.named(row.node), prefers=self._all_named(row.prefers)) for row in rows]

    def points(self, given: Any) -> list[list[float]]:
        is_frame = is_pandas(given, "DataFrame")
        if is_frame:
            names = {str(name).lower(): name for name in given.columns}
            pairs = ([names[x], names[y]] for x, y in _COORDINATE_COLUMNS if x in names and y in names)
            given = given[next(pairs, given.columns)]
        if (points := number_array(given, "coordinates", np.nan)).shape != (len(self.ids), 2):
            raise InputError(f"coordinates must have the shape {(len(self.ids), 2)}, not {points.shape}")
        order = self._aligned(_labels(given.index, "coordinates"), "coordinates") if is_frame else slice(None)
        return points[order].tolist()

    def _all_named(self, listed: Any) -> Any:
        return [self.named(node) for node in listed] if isinstance(listed, list) else listed

    def _paired(self, entries: list[Any], depot: NodeId) -> list[Any]:
        """Pair one amount for each node with its node, where the depot's 0 is no demand. Rows stay as they are."""
        if not entries or (isinstance(entries[0], Iterable) and entries[0] is not np.ma.masked):
            return entries
        if len(entries) != (size := len(self.ids)):
            raise InputError(
                f"demands must have one amount for each of the {size} nodes, depot included, not {len(entries)}"
            )
        return [(node, amount) for node, amount in zip(self.ids, entries, strict=True) if node != depot or amount]

    def _aligned(self, labels: list[NodeId], what: str) -> Sequence[int] | slice:
        """Where each node is among `labels`. If they differ, and one side only counts its rows, the order holds."""
        if (order := _order(labels, self.ids)) is not None:
            return order
        if _is_numbering(self.ids):
            self.notes.append(f"the labels of {what} are not the nodes 0 to {len(labels) - 1}, so their order is used")
        elif not _is_numbering(labels):
            stray = min(set(map(str, labels)) - set(map(str, self.ids)))
            raise InputError(f"{what}: the label {stray!r:.60} names no row of distances")
        return slice(None)


def _labels(index: Any, what: str) -> list[NodeId]:
    labels = [node_id(label) for label in index]
    if len(set(map(str, labels))) < len(labels):
        texts = [str(label) for label in labels]
        raise InputError(f"{what}: the label {max(texts, key=texts.count)!r:.60} is used twice")
    return labels


def _is_numbering(labels: list[NodeId]) -> bool:
    return labels == list(range(len(labels)))


def _order(labels: list[NodeId], wanted: list[NodeId]) -> list[int] | None:
    """Labels match by their text, since a CSV file gives numbers in the index and text in the header."""
    position = {str(label): at for at, label in enumerate(labels)}
    return [position[str(label)] for label in wanted] if position.keys() == set(map(str, wanted)) else None
