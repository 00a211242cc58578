"""The multi-vehicle covering tour files of Hà, Bostel, Langevin and Rousseau (2013)."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ctpr.errors import InputError
from ctpr.readers.draft import Draft
from ctpr.readers.lines import Line, lines_of, taken
from ctpr.readers.matrices import MOST_MATRIX_NODES, Matrix, complete_graph, triangle_notes

_HEADER = re.compile(r"([-+]?\d\S*\s+){4}[-+]?\d\S*")
_MOST_CUSTOMERS = 100_000


def is_covering_tour(text: str) -> bool:
    return any(_HEADER.fullmatch(line.text[:200]) for line in islice(lines_of(text), 2))


def read_covering_tour(text: str) -> Draft:
    """Mandatory nodes come first, from the depot, 0; then optional nodes; then the customers, which no road reaches."""
    lines = lines_of(text)
    header = next(lines)
    # The header's last number limits a tour's length if a name precedes it. Otherwise it is a known cost.
    if has_length_limit := not _HEADER.fullmatch(header.text[:200]):
        header = next(lines)
    words = header.fields("optional nodes", "customers", "mandatory nodes", "stops of a tour", "a length or a cost")
    mandatory = header.whole(words[2], "the number of mandatory nodes", 1, MOST_MATRIX_NODES)
    size = mandatory + header.whole(words[0], "the number of optional nodes", 0, MOST_MATRIX_NODES - mandatory)
    customers = header.whole(words[1], "the number of customers", 0, _MOST_CUSTOMERS)
    matrix = _distances(lines, size)
    covers = _covers(lines, range(mandatory, size), customers)
    return Draft(
        nodes=range(size + customers),
        arcs=complete_graph(matrix),
        demands=[
            *((node, 0, [node]) for node in range(1, mandatory)),
            *((size + customer, 0, listed) for customer, listed in enumerate(covers)),
        ],
        depot=0,
        capacity=1,
        max_stops=header.whole(words[3], "the number of stops of a tour", 1),
        max_duration=header.number(words[4], "the length of a tour") if has_length_limit else None,
        stop_duration=0 if has_length_limit else None,
        notes=triangle_notes(matrix, first_id=0),
    )


def _distances(lines: Iterator[Line], size: int) -> Matrix:
    rows = taken(lines, size * (size - 1) // 2, "distances")
    matrix = np.full((size, size), np.nan)
    np.fill_diagonal(matrix, 0)
    for line in rows:
        *ends, length = line.fields("node", "node", "distance")
        one, other = (line.whole(word, "a node", 0, size - 1) for word in ends)
        if not np.isnan(matrix[one, other]):
            raise line.error(f"the distance between {one} and {other} is already known")
        matrix[one, other] = matrix[other, one] = line.number(length, "the distance")
    return matrix


def _covers(lines: Iterator[Line], optional: range, customers: int) -> list[list[int]]:
    """For each customer, the nodes that cover it."""
    covers: list[list[int]] = [[] for _ in range(customers)]
    for node, line in zip(optional, taken(lines, len(optional), "rows of covered customers"), strict=True):
        first, *marks = line.text.split()
        if first != str(node) or len(marks) != customers or not set(marks) <= {"0", "1"}:
            raise line.error(f"expected node {node}, and 0 or 1 for each of {customers} customers: {line.text!r:.60}")
        for listed, mark in zip(covers, marks, strict=True):
            if mark == "1":
                listed.append(node)
    if [] in covers:
        raise InputError(f"no node covers customer {covers.index([]) + 1} of {customers}")
    return covers
