"""Many columns side by side, and the kernels that give their coefficients and reduced costs."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.exact.lp.inequality import Block
from ctpr.exact.solvers.interface import Floats, Indices
from ctpr.network import DEPOT
from ctpr.support.kernels import inner_kernel, kernel
from decomposition.column import Column


class Columns(NamedTuple):
    """Column k has `stops` from first_stop[k] to first_stop[k + 1], and `offers` with their `shares` likewise."""

    first_stop: Indices
    stops: Indices
    first_offer: Indices
    offers: Indices
    shares: Floats

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Columns":
        stops, offers, shares = zip(*columns, strict=True) if columns else ((), (), ())
        flat = [
            np.fromiter(chain.from_iterable(parts), kind)
            for parts, kind in ((stops, "i4"), (offers, "i4"), (shares, "f8"))
        ]
        return cls(_starts(list(map(len, stops))), flat[0], _starts(list(map(len, offers))), flat[1], flat[2])

    @property
    def size(self) -> int:
        return len(self.first_stop) - 1

    def column(self, number: int) -> Column:
        stops, offers = slice(*self.first_stop[number : number + 2]), slice(*self.first_offer[number : number + 2])
        return Column(*(tuple(part.tolist()) for part in (self.stops[stops], self.offers[offers], self.shares[offers])))

    def unpacked(self) -> list[Column]:
        first_stop, stops, first_offer, offers, shares = (tuple(part.tolist()) for part in self)
        spans = zip(pairwise(first_stop), pairwise(first_offer), strict=True)
        return [Column(stops[slice(*visits)], offers[slice(*taken)], shares[slice(*taken)]) for visits, taken in spans]

    def take(self, numbers: NDArray[np.integer]) -> "Columns":
        (first_stop, stops), (first_offer, offers) = (
            _ranges(first, numbers) for first in (self.first_stop, self.first_offer)
        )
        return Columns(first_stop, self.stops[stops], first_offer, self.offers[offers], self.shares[offers])

    def followed_by(self, other: "Columns") -> "Columns":
        return Columns(
            np.append(self.first_stop, other.first_stop[1:] + self.first_stop[-1]),
            np.append(self.stops, other.stops),
            np.append(self.first_offer, other.first_offer[1:] + self.first_offer[-1]),
            np.append(self.offers, other.offers),
            np.append(self.shares, other.shares),
        )


def _starts(lengths: Sequence[int] | Indices) -> Indices:
    starts = np.zeros(len(lengths) + 1, np.int32)
    np.add.accumulate(np.asarray(lengths, np.int32), out=starts[1:])
    return starts


def _ranges(first: Indices, numbers: NDArray[np.integer]) -> tuple[Indices, NDArray[np.int64]]:
    lengths = first[numbers + 1] - first[numbers]
    starts = _starts(lengths)
    return starts, np.arange(starts[-1]) + np.repeat(first[numbers] - starts[:-1], lengths)


@kernel
def reduced_costs(columns: Columns, legs: Floats, prizes: Floats) -> Floats:
    costs = np.empty(len(columns.first_stop) - 1)
    for number in range(len(costs)):
        cost, last = 0.0, DEPOT
        for at in range(columns.first_stop[number], columns.first_stop[number + 1]):
            cost += legs[last, columns.stops[at]]
            last = columns.stops[at]
        for at in range(columns.first_offer[number], columns.first_offer[number + 1]):
            cost -= prizes[columns.offers[at]] * columns.shares[at]
        costs[number] = cost + legs[last, DEPOT]
    return costs


@kernel
def coefficients(
    block: Block, columns: Columns, size: int, weights: Floats, visits_open: bool
) -> tuple[Floats, Floats]:
    """[row, column]; and [row, stop] for s, unless `visits_open` says that s counts the visits.

    `weights` is scratch, with a 0 for each variable. The sets of `block` stand for the legs that leave them.
    """
    on_columns, on_stops = np.zeros((len(block.lower), len(columns.first_stop) - 1)), np.zeros((len(block.lower), size))
    inside, first_leg = np.zeros(size, np.bool_), len(weights) - size * size
    for row in range(len(block.lower)):
        next_set, has_stops, has_offers = block.first_set[row], False, False
        for term in range(block.first_term[row], block.first_term[row + 1]):
            variable = block.variables[term]
            if variable < 0:
                nodes = block.sets[next_set + 1 : next_set + 1 + block.sets[next_set]]
                next_set += 1 + len(nodes)
                _add_leaving(columns, nodes, inside, block.weights[term], on_columns[row])
            elif variable < size and not visits_open:
                on_stops[row, variable] += block.weights[term]
            else:
                weights[variable] += block.weights[term]
                has_offers |= size <= variable < first_leg
                has_stops |= not size <= variable < first_leg
        for number in range(on_columns.shape[1] if has_offers else 0):
            for at in range(columns.first_offer[number], columns.first_offer[number + 1]):
                on_columns[row, number] += weights[size + columns.offers[at]] * columns.shares[at]
        for number in range(on_columns.shape[1] if has_stops else 0):
            last = DEPOT
            for stop in columns.stops[columns.first_stop[number] : columns.first_stop[number + 1]]:
                on_columns[row, number] += weights[stop] + weights[first_leg + last * size + stop]
                last = stop
            on_columns[row, number] += weights[first_leg + last * size]
        for variable in block.variables[block.first_term[row] : block.first_term[row + 1]]:
            weights[max(variable, 0)] = 0.0
    return on_columns, on_stops


@inner_kernel
def _add_leaving(columns: Columns, nodes: Indices, inside: NDArray, weight: float, sums: Floats) -> None:
    for node in nodes:
        if node < len(inside):  # no leg touches the other road nodes
            inside[node] = True
    for number in range(len(sums)):
        was_inside, count = inside[DEPOT], 0
        for at in range(columns.first_stop[number], columns.first_stop[number + 1]):
            count += was_inside & ~inside[columns.stops[at]]
            was_inside = inside[columns.stops[at]]
        sums[number] += weight * (count + (was_inside & ~inside[DEPOT]))
    inside[:] = False


@kernel
def rank_one_coefficients(
    columns: Columns, gained: NDArray, remembered: NDArray, denominators: NDArray
) -> NDArray[np.uint8]:
    """[column, cut], from the tables [stop, cut] of `RankOneTable`."""
    counts = np.zeros((len(columns.first_stop) - 1, len(denominators)), np.uint8)
    rest = np.empty(len(denominators), np.uint8)
    for number in range(len(counts)):
        rest[:] = 0
        for stop in columns.stops[columns.first_stop[number] : columns.first_stop[number + 1]]:
            for cut in range(len(rest)):
                total = np.uint8(rest[cut] * remembered[stop, cut] + gained[stop, cut])
                is_full = total >= denominators[cut]
                rest[cut] = total - denominators[cut] * is_full
                counts[number, cut] += is_full
    return counts
