"""Inequalities spelt out on some of a model's variables: as a matrix, as values at a point, and as prices."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.exact.lp.inequality import LEAVING, Block
from ctpr.exact.solvers.interface import Floats, Indices, Sparse
from ctpr.support.kernels import inner_kernel, kernel


class Variables(NamedTuple):
    """A model's numbering. The first `shared` variables belong to no layer, and the arcs come last, sorted by tail."""

    shared: int
    first_arc: int
    tails: Indices
    heads: Indices
    num_nodes: int

    @property
    def size(self) -> int:
        return self.first_arc + len(self.tails)


class Subgraph(NamedTuple):
    """All variables before the arcs, and then some `arcs`, in rising order. A variable's number there is its *place*.

    Values of a subgraph are arrays [layer, place], with the shared variables in layer 0.
    """

    shared: int
    first_arc: int
    arcs: Indices
    tails: Indices
    heads: Indices
    first_out: Indices  # by node, into `arcs`
    first_in: Indices  # by node, into `arcs_in`
    arcs_in: Indices


def subgraph_of(model: Variables, arcs: NDArray[np.integer]) -> Subgraph:
    tails, heads = model.tails[arcs], model.heads[arcs]
    return Subgraph(
        model.shared, model.first_arc, arcs.astype(np.int32), tails, heads, *_stars(tails, heads, model.num_nodes)
    )


@kernel
def _stars(tails: Indices, heads: Indices, size: int) -> tuple[Indices, Indices, Indices]:
    first_out, first_in, arcs_in = np.zeros(size + 1, np.int32), np.zeros(size + 1, np.int32), np.empty_like(heads)
    for arc in range(len(tails)):
        first_out[tails[arc] + 1] += 1
        first_in[heads[arc]] += 1
    for node in range(size):
        first_out[node + 1] += first_out[node]
        first_in[node + 1] += first_in[node]
    for arc in range(len(tails) - 1, -1, -1):
        first_in[heads[arc]] -= 1
        arcs_in[first_in[heads[arc]]] = arc
    return first_out, first_in, arcs_in


@inner_kernel
def _place_of(variable: int, first_arc: int, arcs: Indices) -> int:
    """-1 for an arc outside the subgraph."""
    if variable < first_arc:
        return variable
    low, high = 0, len(arcs)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if first_arc + arcs[middle] < variable else (low, middle)
    return first_arc + low if low < len(arcs) and first_arc + arcs[low] == variable else -1


class _Terms(NamedTuple):
    """One inequality's coefficients: `weights` by place, and the list of `places` that it touched."""

    weights: Floats
    places: Indices
    is_listed: NDArray[np.bool_]
    inside: NDArray[np.bool_]  # by node


@kernel
def _new_terms(subgraph: Subgraph) -> _Terms:
    size = subgraph.first_arc + len(subgraph.arcs)
    inside = np.zeros(len(subgraph.first_out), np.bool_)
    return _Terms(np.zeros(size), np.empty(size, np.int32), np.zeros(size, np.bool_), inside)


@inner_kernel
def _spell_out(block: Block, row: int, subgraph: Subgraph, terms: _Terms, count: int) -> int:
    """Replace the `count` terms of the previous row by those of this one, and give their number."""
    weights, places, is_listed, inside = terms
    for at in range(count):
        weights[places[at]], is_listed[places[at]] = 0.0, False
    count, next_set = 0, block.first_set[row]
    for term in range(block.first_term[row], block.first_term[row + 1]):
        variable, weight = block.variables[term], block.weights[term]
        if variable >= 0:
            place = _place_of(variable, subgraph.first_arc, subgraph.arcs)
            if place >= 0:
                count = _add(weights, places, is_listed, count, place, weight)
            continue
        nodes = block.sets[next_set + 1 : next_set + 1 + block.sets[next_set]]
        next_set += 1 + len(nodes)
        for node in nodes:
            inside[node] = True
        for node in nodes:
            if variable == LEAVING:
                for arc in range(subgraph.first_out[node], subgraph.first_out[node + 1]):
                    if not inside[subgraph.heads[arc]]:
                        count = _add(weights, places, is_listed, count, subgraph.first_arc + arc, weight)
            else:
                for at in range(subgraph.first_in[node], subgraph.first_in[node + 1]):
                    if not inside[subgraph.tails[subgraph.arcs_in[at]]]:
                        count = _add(
                            weights, places, is_listed, count, subgraph.first_arc + subgraph.arcs_in[at], weight
                        )
        for node in nodes:
            inside[node] = False
    return count


@inner_kernel
def _add(weights: Floats, places: Indices, is_listed: NDArray, count: int, place: int, weight: float) -> int:
    weights[place] += weight
    if is_listed[place]:
        return count
    is_listed[place], places[count] = True, place
    return count + 1


@inner_kernel
def _layers(is_shared: bool, first: int, end: int) -> range:
    return range(0 if is_shared else first, 1 if is_shared else end)


@kernel
def activities(block: Block, subgraph: Subgraph, values: Floats) -> Floats:
    """Each inequality's sum, where the variables outside the subgraph are 0."""
    sums, terms, count = np.zeros(len(block.lower)), _new_terms(subgraph), 0
    for row in range(len(sums)):
        count = _spell_out(block, row, subgraph, terms, count)
        for place in terms.places[:count]:
            for layer in _layers(
                place < subgraph.shared, block.first_layer[row], min(block.end_layer[row], len(values))
            ):
                sums[row] += terms.weights[place] * values[layer, place]
    return sums


@kernel
def subtract_duals(block: Block, duals: Floats, subgraph: Subgraph, costs: Floats) -> None:
    """Turn `costs` into reduced costs."""
    terms, count = _new_terms(subgraph), 0
    for row in range(len(duals)):
        if duals[row] != 0:
            count = _spell_out(block, row, subgraph, terms, count)
            for place in terms.places[:count]:
                for layer in _layers(
                    place < subgraph.shared, block.first_layer[row], min(block.end_layer[row], len(costs))
                ):
                    costs[layer, place] -= duals[row] * terms.weights[place]


@kernel
def matrix(block: Block, subgraph: Subgraph, column: Indices, resting: Floats) -> Sparse:
    """The rows on the LP columns `column[layer, place]`; -1 stands for none.

    If `resting` has a value for each column, column 0 is artificial: it makes up for what a row lacks at those values.
    """
    starts, indices, values = np.zeros(len(block.lower) + 1, np.int32), np.empty(1024, np.int32), np.empty(1024)
    terms, count, size = _new_terms(subgraph), 0, 0
    for row in range(len(block.lower)):
        count = _spell_out(block, row, subgraph, terms, count)
        if size + count * len(column) + 1 > len(values):
            indices, values = _grown(indices, values, size, 2 * size + count * len(column) + 1)
        at_rest = 0.0
        for place in terms.places[:count]:
            for layer in _layers(
                place < subgraph.shared, block.first_layer[row], min(block.end_layer[row], len(column))
            ):
                if column[layer, place] >= 0 and terms.weights[place] != 0:
                    indices[size], values[size] = column[layer, place], terms.weights[place]
                    at_rest += values[size] * resting[indices[size]] if len(resting) else 0.0
                    size += 1
        lack = min(max(at_rest, block.lower[row]), block.upper[row]) - at_rest
        if len(resting) and lack != 0:
            indices[size], values[size] = 0, lack
            size += 1
        starts[row + 1] = size
    return Sparse(starts, indices[:size], values[:size])


@kernel
def _grown(indices: Indices, values: Floats, size: int, room: int) -> tuple[Indices, Floats]:
    more_indices, more_values = np.empty(room, np.int32), np.empty(room)
    for at in range(size):
        more_indices[at], more_values[at] = indices[at], values[at]
    return more_indices, more_values
