"""Gomory mixed-integer cuts (Gomory 1960). On long tours they find the parity that covering cuts miss.

The basis only suggests weights for the rows. A cut is the rounding of their sum, computed afresh on all
arcs that are alive, so it is valid whatever the weights are. It holds within the LP's bounds on variables alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from compact.branch_cut.cuts.point import CompactPoint
from ctpr import work
from ctpr.cuts.kinds import COMPACT_LP, marked
from ctpr.exact.cut_loop import Patience
from ctpr.exact.lp.arc_lp import ArcLp
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import matrix
from ctpr.exact.solvers.interface import Flags, Floats, Indices, Sides, distance_to_whole
from ctpr.settings import group, setting
from ctpr.tolerance import MIN_VIOLATION, NOISE, SLIGHT, ZERO

_LEAST_FRACTION = 0.05


@dataclass(frozen=True)
class GomorySettings:
    root_rounds: int = setting(100, "The most rounds of Gomory cuts in one pass at the root.")
    node_rounds: int = setting(2, "The most rounds at another node.")
    pays: float = setting(0.25, "They stay in use only if they closed this share of the root's gap.", most=1)
    patience: Patience = group(Patience(3, 0.01), "Gomory cuts")
    most_arcs: int = setting(60_000, "There are none on more arcs than this, since a cut lists each.")
    tried: int = setting(120, "The fractional variables whose rows are rounded in one round.", least=1)
    kept: int = setting(50, "The most Gomory cuts of one round.", least=1)
    depth: float = setting(0.003, "The least violation of one, for a norm of 1.")
    density: float = setting(0.2, "The share of the LP's columns that one may have, beyond 100.", most=1)
    parallel: float = setting(0.8, "The largest cosine between two of one round.", most=1)
    largest: int = setting(48, "The largest whole coefficient of one.", least=1, most=1000)


@marked(COMPACT_LP)
def separate(point: CompactPoint, settings: GomorySettings = GomorySettings()) -> list[Inequality]:
    """None once vehicles are named, since their shares need not be whole."""
    lp, seed = point.lp, point.random.getrandbits(32)
    alive, core = lp.alive, lp.core
    if len(lp.values) > 1 or len(alive.arcs) > settings.most_arcs:
        return []
    paid = point.model.paid
    if not (multipliers := _rows_of_the_inverse(lp, paid, settings.tried, seed)).nnz:
        return []
    point.clock.charge(work.GOMORY_ENTRY, multipliers.shape[0] * (len(alive.arcs) + len(lp.rows)))
    used = np.unique(multipliers.indices)
    block, multipliers = Block.of([lp.rows[row] for row in used]), multipliers[:, used]
    size = alive.first_arc + len(alive.arcs)
    lower, upper, values = np.zeros(size), np.full(size, float(lp.domain.passages)), np.zeros(size)
    lower[: alive.first_arc], upper[: alive.first_arc] = lp.domain.lower[0], lp.domain.upper[0]
    in_core = np.append(upper[: alive.first_arc] > 0, np.isin(alive.arcs, core.arcs, kind="table"))
    values[in_core] = lp.values[0, np.append(upper[: alive.first_arc] > 0, np.isin(core.arcs, alive.arcs))]
    places = np.flatnonzero(upper > 0)
    column = np.where(upper > 0, np.cumsum(upper > 0) - 1, -1).astype(np.int32)
    rows = matrix(block, alive, column[None], np.zeros(0)).as_array(len(places))
    lower, upper, values, in_core = lower[places], upper[places], values[places], in_core[places]
    is_whole = ~np.isin(places, paid)
    cuts, sides = _rounded(rows, block, multipliers, Sides(lower, upper), values >= upper - ZERO, is_whole)
    cuts, sides = _whole_ones(cuts, sides, upper, is_whole, settings.largest)
    variables = np.append(np.arange(alive.first_arc), alive.first_arc + alive.arcs)[places][cuts.indices]
    chosen = _deep_and_unlike(cuts[:, np.flatnonzero(in_core)], sides - cuts @ values, settings)
    terms = (slice(*cuts.indptr[cut : cut + 2]) for cut in chosen)
    return [
        Inequality.of(variables[own], cuts.data[own]).at_least(sides[cut])
        for cut, own in zip(chosen, terms, strict=True)
    ]


def _rows_of_the_inverse(lp: ArcLp, paid: Indices, tried: int, seed: int) -> csr_array:
    """For some fractional variables but those of `paid`, the multipliers that isolate them in the basis."""
    rows = lp.matrix(lp.block).as_array(len(lp.primal))
    basis, nothing = lp.basis, csr_array((0, rows.shape[0]))
    tight, basic = np.flatnonzero(~basis.rows), np.flatnonzero(basis.columns)
    is_fractional = distance_to_whole(lp.primal[basic]) > _LEAST_FRACTION
    fractional = np.flatnonzero(is_fractional & ~np.isin(basic, lp.columns_of(paid)))
    if basis.columns[0] or not len(fractional) or len(tight) != len(basic):
        return nothing
    # Neighbouring arcs give the same cut, so take variables from all over.
    fractional = np.random.default_rng(seed).permutation(fractional)[:tried]
    units = np.zeros((len(basic), len(fractional)))
    units[fractional, np.arange(len(fractional))] = 1
    try:
        weights = splu(rows[tight][:, basic].T).solve(units)
    except RuntimeError:  # singular
        return nothing
    found = csr_array(weights[:, np.abs(weights).max(axis=0) < 1e4].round(12).T)
    return csr_array((found.data, tight[found.indices], found.indptr), (found.shape[0], rows.shape[0]))


def _rounded(
    rows: csr_array, block: Block, multipliers: csr_array, bounds: Sides, at_upper: Flags, is_whole: Flags
) -> tuple[csr_array, Floats]:
    """Each variable counts from its nearer bound, and each row has a slack, so that all are 0 or more."""
    (lower, upper), is_floor = bounds, np.isfinite(block.lower)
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

    off_whole = _with_values(rows, distance_to_whole(rows.data) + ~is_whole[rows.indices])
    has_whole_slack = off_whole.sum(axis=1) + distance_to_whole(sides) == 0
    on_slacks = rounding(-multipliers[kept], direction, has_whole_slack)
    on_variables = rounding(sums[kept], sense * (lower < upper), is_whole)
    return on_variables + on_slacks @ rows, 1 + on_variables @ origin + on_slacks @ sides


def _whole_ones(
    cuts: csr_array, sides: Floats, upper: Floats, is_whole: Flags, largest_whole: int
) -> tuple[csr_array, Floats]:
    """The cuts that have a multiple with small whole coefficients, as that multiple. The constant bears the errors.

    Such cuts are exact in floating point, and have whole slacks for later rounds. The others did more harm than good.
    """
    largest, row = np.full(len(sides), SLIGHT), np.repeat(np.arange(len(sides)), np.diff(cuts.indptr))
    np.maximum.at(largest, row, np.abs(cuts.data))
    owner, distinct = np.divmod(np.unique(row * 2.0 + (np.abs(cuts.data) / largest[row]).round(10)), 2)
    factors, owner = np.zeros(len(sides)), owner.astype(np.intp)
    for whole in range(largest_whole, 0, -1):
        fits = np.bincount(owner, distance_to_whole(distinct * whole), len(sides)) < NOISE
        factors[fits] = whole / largest[fits]
    scaled = cuts.data * factors[row]
    # The constant rounds up only if the sum is whole.
    is_mixed = np.bincount(row, np.abs(np.rint(scaled)) * ~is_whole[cuts.indices], len(sides)) > 0
    kept = np.flatnonzero((factors > 0) & ~is_mixed)
    sides = np.ceil(factors * sides - _with_values(cuts, distance_to_whole(scaled)) @ upper - MIN_VIOLATION)
    cuts = _with_values(cuts, np.rint(scaled))[kept]
    cuts.eliminate_zeros()
    return cuts, sides[kept]


def _deep_and_unlike(cuts: csr_array, violations: Floats, settings: GomorySettings) -> list[int]:
    products = (cuts @ cuts.T).toarray()
    lengths, chosen = np.sqrt(products.diagonal()) + ZERO, list[int]()
    is_useful = (violations > settings.depth * lengths) & (
        np.diff(cuts.indptr) <= 100 + settings.density * cuts.shape[1]
    )
    for cut in np.argsort(-violations / lengths).tolist():
        if is_useful[cut] and (products[cut, chosen] < settings.parallel * lengths[cut] * lengths[chosen]).all():
            chosen.append(cut)
    return chosen[: settings.kept]


def _with_values(pattern: csr_array, values: Floats) -> csr_array:
    return csr_array((values, pattern.indices, pattern.indptr), pattern.shape)
