"""Gomory mixed-integer cuts (Gomory 1960). On long tours they find the parity that covering cuts miss.

The basis only suggests weights for the rows. A cut is the rounding of their sum, computed afresh on all
arcs that are alive, so it is valid whatever the weights are. It holds within the program's domain alone.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ctpr.exact.lp.arc_lp import ArcLp
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import matrix
from ctpr.exact.solvers.interface import Flags, Floats, distance_to_whole

_MOST_ARCS = 60_000  # a cut lists its coefficient on each
_TRIED, _KEPT = 120, 50
_LEAST_DEPTH, _DENSEST = 0.003, 0.2
_LEAST_FRACTION = 0.05
_PARALLEL = 0.8
_LARGEST_WHOLE = 48


def gomory_cuts(program: ArcLp, seed: int) -> list[Inequality]:
    """For a program of one layer, all of whose variables are whole in every solution, right after `solve`."""
    alive, core = program.alive, program.core
    if len(alive.arcs) > _MOST_ARCS or not (multipliers := _rows_of_the_inverse(program, seed)).nnz:
        return []
    used = np.unique(multipliers.indices)
    block, multipliers = Block.of([program.rows[row] for row in used]), multipliers[:, used]
    size = alive.first_arc + len(alive.arcs)
    lower, upper, values = np.zeros(size), np.full(size, float(program.domain.passages)), np.zeros(size)
    lower[: alive.first_arc], upper[: alive.first_arc] = program.domain.lower[0], program.domain.upper[0]
    in_core = np.append(upper[: alive.first_arc] > 0, np.isin(alive.arcs, core.arcs, kind="table"))
    values[in_core] = program.values[0, np.append(upper[: alive.first_arc] > 0, np.isin(core.arcs, alive.arcs))]
    places = np.flatnonzero(upper > 0)
    column = np.where(upper > 0, np.cumsum(upper > 0) - 1, -1).astype(np.int32)
    rows = matrix(block, alive, column[None], np.zeros(0)).as_array(len(places))
    lower, upper, values, in_core = lower[places], upper[places], values[places], in_core[places]
    cuts, sides = _whole_ones(*_rounded(rows, block, multipliers, lower, upper, values >= upper - 1e-9), upper)
    variables = np.append(np.arange(alive.first_arc), alive.first_arc + alive.arcs)[places][cuts.indices]
    chosen = _deep_and_unlike(cuts[:, np.flatnonzero(in_core)], sides - cuts @ values)
    terms = (slice(*cuts.indptr[cut : cut + 2]) for cut in chosen)
    return [
        Inequality.of(variables[own], cuts.data[own]).at_least(sides[cut])
        for cut, own in zip(chosen, terms, strict=True)
    ]


def _rows_of_the_inverse(program: ArcLp, seed: int) -> csr_array:
    """For some fractional variables, the multipliers that isolate them in the basis."""
    rows = program.matrix(program.block).as_array(len(program.primal))
    basis, nothing = program.basis, csr_array((0, rows.shape[0]))
    tight, basic = np.flatnonzero(~basis.rows), np.flatnonzero(basis.columns)
    fractional = np.flatnonzero(distance_to_whole(program.primal[basic]) > 0.05)
    if basis.columns[0] or not len(fractional) or len(tight) != len(basic):
        return nothing
    # Neighbouring arcs give the same cut, so take variables from all over.
    fractional = np.random.default_rng(seed).permutation(fractional)[:_TRIED]
    units = np.zeros((len(basic), len(fractional)))
    units[fractional, np.arange(len(fractional))] = 1
    try:
        weights = splu(rows[tight][:, basic].T).solve(units)
    except RuntimeError:  # singular
        return nothing
    found = csr_array(weights[:, np.abs(weights).max(axis=0) < 1e4].round(12).T)
    return csr_array((found.data, tight[found.indices], found.indptr), (found.shape[0], rows.shape[0]))


def _rounded(
    rows: csr_array, block: Block, multipliers: csr_array, lower: Floats, upper: Floats, at_upper: Flags
) -> tuple[csr_array, Floats]:
    """Each variable counts from its nearer bound, and each row has a slack, so that all are 0 or more."""
    is_floor = np.isfinite(block.lower)
    sides, direction = (
        np.where(is_floor, block.lower, block.upper),
        np.where(is_floor, 1.0, -1.0) * (block.lower != block.upper),
    )
    sums, origin, sense = multipliers @ rows, np.where(at_upper, upper, lower), np.where(at_upper, -1.0, 1.0)
    fractions = (multipliers @ sides - sums @ origin) % 1
    kept = np.flatnonzero(np.abs(fractions - 0.5) < 0.5 - _LEAST_FRACTION / 2)

    def rounding(terms: csr_array, signs: Floats, is_whole: Flags) -> csr_array:
        factors, fraction = terms.data * signs[terms.indices], np.repeat(fractions[kept], np.diff(terms.indptr))
        part = factors - np.floor(factors)
        whole, continuous = (
            np.minimum(part / fraction, (1 - part) / (1 - fraction)),
            np.maximum(factors / fraction, -factors / (1 - fraction)),
        )
        return _with_values(terms, np.where(is_whole[terms.indices], whole, continuous) * signs[terms.indices])

    has_whole_slack = _with_values(rows, distance_to_whole(rows.data)).sum(axis=1) + distance_to_whole(sides) == 0
    on_slacks = rounding(-multipliers[kept], direction, has_whole_slack)
    on_variables = rounding(sums[kept], sense * (lower < upper), np.ones(len(sense), np.bool_))
    return on_variables + on_slacks @ rows, 1 + on_variables @ origin + on_slacks @ sides


def _whole_ones(cuts: csr_array, sides: Floats, upper: Floats) -> tuple[csr_array, Floats]:
    """The cuts that have a multiple with small whole coefficients, as that multiple. The constant bears the errors.

    Such cuts are exact in floating point, and have whole slacks for later rounds. The others did more harm than good.
    """
    largest, row = np.full(len(sides), 1e-3), np.repeat(np.arange(len(sides)), np.diff(cuts.indptr))
    np.maximum.at(largest, row, np.abs(cuts.data))
    owner, distinct = np.divmod(np.unique(row * 2.0 + (np.abs(cuts.data) / largest[row]).round(10)), 2)
    factors, owner = np.zeros(len(sides)), owner.astype(np.intp)
    for whole in range(_LARGEST_WHOLE, 0, -1):
        fits = np.bincount(owner, distance_to_whole(distinct * whole), len(sides)) < 1e-6
        factors[fits] = whole / largest[fits]
    scaled, kept = cuts.data * factors[row], np.flatnonzero(factors)
    sides = np.ceil(factors * sides - _with_values(cuts, distance_to_whole(scaled)) @ upper - 1e-4)
    cuts = _with_values(cuts, np.rint(scaled))[kept]
    cuts.eliminate_zeros()
    return cuts, sides[kept]


def _deep_and_unlike(cuts: csr_array, violations: Floats) -> list[int]:
    products = (cuts @ cuts.T).toarray()
    lengths, chosen = np.sqrt(products.diagonal()) + 1e-9, list[int]()
    is_useful = (violations > _LEAST_DEPTH * lengths) & (np.diff(cuts.indptr) <= 100 + _DENSEST * cuts.shape[1])
    for cut in np.argsort(-violations / lengths).tolist():
        if is_useful[cut] and (products[cut, chosen] < _PARALLEL * lengths[cut] * lengths[chosen]).all():
            chosen.append(cut)
    return chosen[:_KEPT]


def _with_values(pattern: csr_array, values: Floats) -> csr_array:
    return csr_array((values, pattern.indices, pattern.indptr), pattern.shape)
