"""The mixed-fleet files of Golden, Assad, Levy and Gheysens (1984) and of Taillard (1999)."""

import re
from itertools import islice

import numpy as np

from ctpr.instance import Node
from ctpr.problem.fleet import VehicleKind
from ctpr.readers.draft import Draft, Overrides
from ctpr.readers.lines import Line, lines_of, taken
from ctpr.readers.matrices import MOST_MATRIX_NODES, between_points, complete_graph
from ctpr.readers.vehicles import kind_name


def is_golden(text: str) -> bool:
    """A number on a line of its own, and then a node's four."""
    start = "\n".join(line.text[:200] for line in islice(lines_of(text), 2))
    return re.fullmatch(r"[-+]?\d\S*\n\d\S*(\s+\S+){3}", start) is not None


def read_golden(text: str, overrides: Overrides) -> Draft:
    """The number of customers; a line for each node, depot first; the number of kinds; a line for each kind."""
    lines = lines_of(text)
    first = next(lines)
    customers = first.whole(first.text, "the number of customers", most=MOST_MATRIX_NODES - 1)
    nodes, amounts = _nodes(taken(lines, customers + 1, "nodes"))
    (header,) = taken(lines, 1, "lines with the number of kinds of vehicle")
    count = header.whole(header.fields("the number of kinds of vehicle")[0], "the number of kinds of vehicle", 1)
    rows = taken(lines, count, "kinds of vehicle")
    for line in (line for line in lines if line.text.upper() != "EOF"):
        raise line.error(f"the file goes on after its {count} kinds of vehicle: {line.text!r:.60}")
    if not (fleet := [kind for number, line in enumerate(rows, 1) if (kind := _kind(line, number))]):
        raise header.error("no kind has a vehicle")
    points = np.array([(node.x, node.y) for node in nodes])
    matrix, notes = between_points("EXACT_2D", points, overrides.rounding, first_id=int(nodes[0].id))
    return Draft(
        nodes=nodes,
        arcs=complete_graph(matrix),
        demands=[(node.id, amounts[at], None) for at, node in enumerate(nodes) if at or amounts[at]],
        depot=nodes[0].id,
        fleet=fleet,
        has_formula=True,
        notes=notes,
    )


def _nodes(lines: list[Line]) -> tuple[list[Node], list[float]]:
    nodes: list[Node] = []
    amounts = []
    for at, line in enumerate(lines):
        word, x, y, amount = line.fields("node", "x", "y", "demand")
        node = line.whole(word, "a node")
        if at and node != (expected := int(nodes[0].id) + at):
            raise line.error(f"expected node {expected}, but found node {node}")
        nodes.append(Node(node, line.number(x, "x", signed=True), line.number(y, "y", signed=True)))
        amounts.append(line.number(amount, "demand"))
    return nodes, amounts


def _kind(line: Line, number: int) -> VehicleKind | None:
    """None if the file allows no such vehicle."""
    capacity, fixed, factor, least, most = line.fields("capacity", "fixed cost", "cost factor", "least", "most")
    if line.whole(least, "the least number of vehicles"):
        raise line.error(f"this kind asks for a least number of vehicles, {least:.60}, which ctpr does not model")
    if not (count := line.whole(most, "the most vehicles")):
        return None
    return VehicleKind(
        kind_name(number),
        line.number(capacity, "the capacity"),
        count,
        line.number(fixed, "the fixed cost"),
        line.number(factor, "the cost factor"),
    )
