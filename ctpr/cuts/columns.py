"""The master's columns as a family sees them, and the cuts on them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

from ctpr.cuts.kinds import COLUMNS
from ctpr.tolerance import ZERO

MOST_DENOMINATOR = 120  # a label in pricing holds each cut's remainder, which then fits a byte


class WeightedTour(NamedTuple):
    """A column: its visit to `stops[p]` collects the demands `collects[p]`. The master takes it `weight` times.

    These are the demands that any visit to the stop must collect, since only they count in a `RankOneCut`.
    Pricing is relaxed, so a column may come back to a stop, and collect a demand twice. No tour of a plan does.
    """

    stops: tuple[int, ...]
    collects: tuple[tuple[int, ...], ...]
    weight: float

    @property
    def demands(self) -> tuple[int, ...]:
        """The demands of all visits, in order."""
        return tuple(demand for visit in self.collects for demand in visit)


@dataclass(frozen=True, init=False, repr=False)
class RankOneCut:
    """The sum over the tours of floor(the `multipliers` of the demands that the tour collects) <= `at_most`.

    `multipliers` maps demands to fractions from 0 up to 1. With splits off each demand is on one tour, so the cut is
    valid for the default `at_most`, the floor of the sum of all multipliers: it is a Chvátal-Gomory cut of rank 1.

    With a `memory`, a set of stops, a tour forgets its remainder at each visit outside the memory that collects none
    of these demands. That weakens the cut, and speeds up pricing.
    """

    demands: tuple[int, ...]  # sorted
    numerators: tuple[int, ...]  # of `demands`, each from 1 to `denominator` - 1
    denominator: int
    at_most: int
    memory: frozenset[int] | None

    kinds = frozenset({COLUMNS})

    def __init__(
        self,
        multipliers: Mapping[int, float | Fraction],
        *,
        memory: Iterable[int] | None = None,
        at_most: int | None = None,
    ) -> None:
        if not isinstance(multipliers, Mapping):
            raise ValueError(f"a rank-1 cut maps each demand to its multiplier, and is not {multipliers!r:.60}")
        terms = sorted((_whole(i, 0, "a demand"), _fraction(value)) for i, value in multipliers.items() if value)
        denominator = math.lcm(*(value.denominator for _, value in terms))
        if denominator > MOST_DENOMINATOR:
            raise ValueError(f"the multipliers' common denominator is {denominator}, above {MOST_DENOMINATOR}")
        numerators = tuple(value.numerator * denominator // value.denominator for _, value in terms)
        vars(self).update(
            demands=tuple(demand for demand, _ in terms),
            numerators=numerators,
            denominator=denominator,
            at_most=sum(numerators) // denominator if at_most is None else _whole(at_most, 0, "at_most"),
            memory=None if memory is None else frozenset(_whole(stop, 1, "a stop of the memory") for stop in memory),
        )

    def __repr__(self) -> str:
        terms = " + ".join(f"{Fraction(n, self.denominator)} a[{i}]" for i, n in self._numerator_of.items())
        memory = "" if self.memory is None else f", with the memory {sorted(self.memory)}"
        return f"sum over the tours of floor({terms or 0}) <= {self.at_most}{memory}"

    def coefficient(self, stops: Sequence[int], collects: Sequence[Iterable[int]]) -> int:
        """Of the tour whose visit to `stops[p]` collects the demands `collects[p]`."""
        numerator_of, whole, remainder = self._numerator_of, 0, 0
        for stop, demands in zip(stops, collects, strict=True):
            gained = 0
            for demand in demands:
                gained += numerator_of.get(demand, 0)
            if gained:
                more, remainder = divmod(remainder + gained, self.denominator)
                whole += more
            elif self.memory is not None and stop not in self.memory:
                remainder = 0
        return whole

    def scaled(self) -> "RankOneCut":
        """Its coefficients are small whole numbers already."""
        return self

    @cached_property
    def _numerator_of(self) -> dict[int, int]:
        return dict(zip(self.demands, self.numerators, strict=True))


def _whole(value: Any, least: int, what: str) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{what} must be a whole number from {least} on, not {value!r:.60}")
    return int(value)


def _fraction(value: Any) -> Fraction:
    if type(value) is Fraction and 0 < value.numerator < value.denominator <= MOST_DENOMINATOR:
        return value
    if isinstance(value, Real) and 0 < float(value) < 1:
        near = Fraction(float(value)).limit_denominator(MOST_DENOMINATOR)
        if 0 < near < 1 and abs(near - float(value)) < ZERO:
            return near
    raise ValueError(
        f"a multiplier is a fraction from 0 up to but below 1, with a denominator of at most {MOST_DENOMINATOR}, "
        f"such as 1 / 3; not {value!r:.60}"
    )
