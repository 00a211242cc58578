"""The row of every LP: a hashable value, over numbered variables and the arcs around node sets."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ctpr.cuts.cut import Cut
from ctpr.exact.solvers.interface import Floats, Indices, Sides
from ctpr.problem.lists import Lists

LEAVING, ENTERING = -1, -2  # in place of a variable: all arcs that leave or enter the next node set
LAST_LAYER = 2**30


class Inequality(NamedTuple):
    """lower <= sum of `weights` x `variables` <= upper, with one side infinite or both equal.

    A set stands for its arcs without listing them, which matters on a complete graph. A model may hold several
    copies of its variables, called *layers*; each term then sums over the layers from `first_layer` to before
    `end_layer`. The arrays are kept as bytes, which hash once and join fast.
    """

    variables: bytes
    weights: bytes
    sets: bytes  # each as its size, and then its nodes
    lower: float = -math.inf
    upper: float = math.inf
    first_layer: int = 0
    end_layer: int = LAST_LAYER

    @classmethod
    def of(cls, variables: ArrayLike, weights: ArrayLike = 1.0) -> "Inequality":
        """A sum, as yet without sides."""
        numbers = np.asarray(variables, np.int32)
        factors = np.empty(numbers.shape)
        factors[...] = weights
        return cls(numbers.tobytes(), factors.tobytes(), b"")

    @classmethod
    def out(cls, nodes: ArrayLike, weight: float = 1.0, side: int = LEAVING) -> "Inequality":
        members = np.asarray(nodes, np.int32)
        sets = np.int32(members.size).tobytes() + members.tobytes()
        return cls(np.int32(side).tobytes(), np.float64(weight).tobytes(), sets)

    @classmethod
    def of_cut(cls, cut: Cut, lists: Lists, leg_variables: Callable[[Indices, Indices], ArrayLike]) -> "Inequality":
        """Every model numbers s by stop first, and then z by entry of the instance's `lists`, if it has shares."""
        terms = [cls.out(nodes, weight) for nodes, weight in cut.sets]
        if len(cut.share_weights):
            terms.append(cls.of(lists.size + lists.find(cut.share_demands, cut.share_stops), cut.share_weights))
        if len(cut.leg_weights):
            terms.append(cls.of(leg_variables(cut.leg_tails, cut.leg_heads), cut.leg_weights))
        return cls.of(cut.stops, cut.weights).plus(*terms).at_least(cut.at_least)

    @property
    def named_variables(self) -> Indices:
        """With LEAVING or ENTERING for each set."""
        return np.frombuffer(self.variables, np.int32)

    def plus(self, *others: "Inequality") -> "Inequality":
        variables, weights, sets, *_ = zip(self, *others, strict=True)
        return Inequality(b"".join(variables), b"".join(weights), b"".join(sets), *self[3:])

    def at_least(self, lower: float) -> "Inequality":
        return Inequality(*self[:3], float(lower), math.inf, *self[5:])

    def at_most(self, upper: float) -> "Inequality":
        return Inequality(*self[:3], -math.inf, float(upper), *self[5:])

    def equal_to(self, value: float) -> "Inequality":
        return Inequality(*self[:3], float(value), float(value), *self[5:])

    def within(self, layers: range) -> "Inequality":
        return Inequality(*self[:5], layers.start, layers.stop)

    def node_sets(self) -> Iterator[Indices]:
        rest = np.frombuffer(self.sets, np.int32)
        while len(rest):
            yield rest[1 : 1 + rest[0]]
            rest = rest[1 + rest[0] :]


class Block(NamedTuple):
    """Inequalities side by side, as kernels read them."""

    first_term: Indices
    variables: Indices
    weights: Floats
    first_set: Indices
    sets: Indices
    lower: Floats
    upper: Floats
    first_layer: Indices
    end_layer: Indices

    @classmethod
    def of(cls, rows: Sequence[Inequality]) -> "Block":
        variables, weights, sets, lower, upper, first, end = zip(*rows, strict=True) if rows else [()] * 7
        return cls(
            _starts(variables),
            _joined(variables, np.int32),
            _joined(weights, np.float64),
            _starts(sets),
            _joined(sets, np.int32),
            np.array(lower, np.float64),
            np.array(upper, np.float64),
            np.array(first, np.int32),
            np.array(end, np.int32),
        )

    def followed_by(self, other: "Block") -> "Block":
        first_term, first_set = other.first_term[1:] + self.first_term[-1], other.first_set[1:] + self.first_set[-1]
        rest = other._replace(first_term=first_term, first_set=first_set)
        pairs: Any = zip(self, rest, strict=True)
        return Block(*map(np.concatenate, pairs))

    @property
    def sides(self) -> Sides:
        return Sides(self.lower, self.upper)

    def signed(self, duals: Floats) -> tuple[Floats, float]:
        """`duals` without those of the wrong sign, and their product with the sides."""
        sides = np.where(duals > 0, self.lower, self.upper)
        finite = np.isfinite(sides)
        return duals * finite, float(duals[finite] @ sides[finite])


def _starts(parts: Sequence[bytes]) -> Indices:
    starts = np.zeros(len(parts) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, parts), np.int32, len(parts)) // 4, out=starts[1:])
    return starts


def _joined(parts: Iterable[bytes], kind: type) -> np.ndarray:
    return np.frombuffer(bytearray().join(parts), kind)
