"""Rank-1 cuts with limited memory (Jepsen, Petersen, Spoorendonk and Pisinger 2008; Pecin, Pessoa, Poggi and Uchoa
2017; Pecin, Pessoa, Poggi, Uchoa and Santos, Operations Research Letters 45(3), 2017).

With splits off each demand is on one tour. Rounding down a weighted sum of these rows gives, for three demands with
halves: at most one tour collects two of them. The memory is the least that keeps the cut as violated as it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.cuts.columns import RankOneCut, WeightedTour
from ctpr.cuts.kinds import COLUMNS, MissingKind, needs
from ctpr.cuts.point import Point
from ctpr.settings import setting
from ctpr.support.kernels import kernel
from ctpr.tolerance import NOISE, ZERO

# Numerators and their denominator. These are the strongest for up to five demands.
_PATTERNS = (
    ((1, 1, 1), 2),
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 1, 1, 1), 4),
    ((2, 2, 2, 1, 1), 3),
)


@dataclass(frozen=True)
class RankOneSettings:
    most_demands: int = setting(5, "The most demands in one rank-1 cut.", least=3, most=5)
    a_round: int = setting(40, "The most rank-1 cuts of one round.", least=1)
    a_demand: int = setting(6, "The most of those that name one demand.", least=1)
    violation: float = setting(0.05, "The least violation of a rank-1 cut.")
    starts: int = setting(150, "The starts of the local search, for each pattern of multipliers.", least=1, most=10**5)
    limited_memory: bool = setting(True, "Let a tour forget a rank-1 cut at stops where that keeps it as violated.")


@needs(COLUMNS)
def separate(point: Point, settings: RankOneSettings = RankOneSettings()) -> Iterator[RankOneCut]:
    """Heuristic: local search for each pattern of multipliers, from demands that share a tour."""
    if point.columns is None:
        raise MissingKind(COLUMNS)
    tours = [tour for tour in point.columns if NOISE < tour.weight < 1 - NOISE]
    counts, weights = (
        np.zeros((point.network.num_demands, len(tours)), np.int64),
        np.array([tour.weight for tour in tours]),
    )
    for at, tour in enumerate(tours):
        counts[:, at] = np.bincount(np.array(tour.demands, np.int64), minlength=len(counts))
    found = {}
    for numerators, denominator in (one for one in _PATTERNS if tours and len(one[0]) <= settings.most_demands):
        sets, violations = _best_sets(counts, weights, np.array(numerators), denominator, settings.starts, len(tours))
        point.clock.charge(work.RANK_ONE_SEARCH, settings.starts * (len(counts) + counts.sum()))
        violated = violations > settings.violation
        scores = violations[violated] / len(numerators)  # larger cuts cost pricing more
        for members, score in zip(sets[violated].tolist(), scores.tolist(), strict=True):
            found[tuple(sorted(zip(members, numerators, strict=True))), denominator] = score
    uses, left = [0] * len(counts), settings.a_round
    for terms, denominator in sorted(found, key=lambda cut: -found[cut]):
        demands = [demand for demand, _ in terms]
        if left and max(map(uses.__getitem__, demands)) < settings.a_demand:
            for demand in demands:
                uses[demand] += 1
            left -= 1
            reach = np.array([numerator for _, numerator in terms]) @ counts[demands]
            memory = _least_memory(dict(terms), denominator, [tours[at] for at in np.flatnonzero(reach >= denominator)])
            multipliers = {demand: Fraction(numerator, denominator) for demand, numerator in terms}
            yield RankOneCut(multipliers, memory=memory if settings.limited_memory else None)


def _least_memory(numerators: dict[int, int], denominator: int, tours: Sequence[WeightedTour]) -> set[int]:
    """The stops that these tours make while they hold a remainder that they later complete."""
    memory: set[int] = set()
    for tour in tours:
        remainder, waiting = 0, list[int]()
        for stop, demands in zip(tour.stops, tour.collects, strict=True):
            total = remainder
            for demand in demands:
                total += numerators.get(demand, 0)
            whole, left = divmod(total, denominator)
            if remainder and left == remainder and not whole:
                waiting.append(stop)
            if whole:
                memory.update(waiting)
                waiting.clear()
            remainder = left
    return memory


@kernel
def _best_sets(
    counts: NDArray, weights: NDArray, numerators: NDArray, denominator: int, starts: int, seed: int
) -> tuple[NDArray, NDArray]:
    """From random starts, replace one demand at a time by the best other. Gives the sets and their violations."""
    np.random.seed(seed)
    (demands, tours), size = counts.shape, len(numerators)
    sets, violations, rest = np.zeros((starts, size), np.int64), np.zeros(starts), np.zeros(tours, np.int64)
    first, users = np.zeros(demands + 1, np.int64), np.empty(demands * tours, np.int32)
    for demand in range(demands):
        first[demand + 1] = first[demand]
        for tour in range(tours):
            if counts[demand, tour]:
                users[first[demand + 1]] = tour
                first[demand + 1] += 1
    for start in range(starts if demands >= size else 0):
        chosen, value, failures, place = sets[start], 0.0, 0, 0
        for at in range(size):
            chosen[at] = _neighbour(counts, first, users, chosen[:at])
        while failures < size:
            rest[:], base = 0, 0.0
            for at in range(size):
                for tour in users[first[chosen[at]] : first[chosen[at] + 1]]:
                    rest[tour] += numerators[at] * counts[chosen[at], tour] * (at != place)
            for tour in range(tours):
                while rest[tour] >= denominator:
                    base, rest[tour] = base + weights[tour], rest[tour] - denominator
            failures += 1
            for demand in range(demands):
                total = base
                for tour in users[first[demand] : first[demand + 1]]:
                    total += weights[tour] * (rest[tour] + numerators[place] * counts[demand, tour] >= denominator)
                if total > value + ZERO and not _is_among(chosen, demand, place):
                    value, chosen[place], failures = total, demand, 1
            place = (place + 1) % size
        violations[start] = value - numerators.sum() // denominator
    return sets, violations


@kernel
def _neighbour(counts: NDArray, first: NDArray, users: NDArray, chosen: NDArray) -> int:
    """A random other demand; if possible, one that shares a tour with the last that was chosen."""
    demand, tour = np.random.randint(len(counts)), -1
    if len(chosen) and first[chosen[-1]] < first[chosen[-1] + 1]:
        tour = users[np.random.randint(first[chosen[-1]], first[chosen[-1] + 1])]
    for step in range(2 * len(counts)):
        demand = (demand + 1) % len(counts)
        if not _is_among(chosen, demand, -1) and (tour < 0 or counts[demand, tour] or step >= len(counts)):
            break
    return demand


@kernel
def _is_among(chosen: NDArray, demand: int, ignored: int) -> bool:
    found = False
    for at in range(len(chosen)):
        found |= chosen[at] == demand and at != ignored
    return found
