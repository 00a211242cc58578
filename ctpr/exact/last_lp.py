"""The last LP of a step, in the same terms for every method. Nodes and demands have their numbers in the network."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ctpr.cuts.columns import RankOneCut
from ctpr.exact.lp.inequality import LEAVING, Inequality
from ctpr.exact.solvers.interface import Floats, Indices, Sides
from ctpr.mip.model import Arrays
from ctpr.problem.lists import Lists
from ctpr.tolerance import ZERO


class Tag(NamedTuple):
    """What a column or a row stands for. In every model "s" is an open stop, "x" an arc or a leg, and "z" a share."""

    kind: str
    nodes: tuple[int, ...] = ()
    demand: int | None = None
    vehicle: int | None = None
    number: int | None = None


class LinearCut(NamedTuple):
    """lower <= the sum of c out(S) over the `sets`, plus the `terms` <= upper."""

    sets: Sequence[tuple[Indices, float]]
    terms: Sequence[tuple[Tag, float]]
    lower: float
    upper: float = math.inf

    @classmethod
    def of(cls, row: Inequality, tag_of: Callable[[int], Tag]) -> "LinearCut":
        variables, weights = row.named_variables, np.frombuffer(row.weights)
        sets = zip(row.node_sets(), weights[variables == LEAVING].tolist(), strict=True)
        terms = zip(map(tag_of, variables[variables >= 0].tolist()), weights[variables >= 0].tolist(), strict=True)
        return cls(list(sets), list(terms), row.lower, row.upper)


class TourColumn(NamedTuple):
    """The tour of a column. It collects `shares` by offer."""

    stops: Sequence[int]
    shares: Mapping[int, float]


@dataclass(frozen=True)
class StepSolution:
    """`opened` is by stop, and `shares` by offer. The `flows` are on arcs of the model, which may stand for paths."""

    primal: Floats
    duals: Floats | None
    opened: Floats
    flows: Mapping[tuple[int, int], float]
    shares: Floats | None = None


@dataclass(frozen=True)
class LastLp:
    """`program` has the instance's own costs, and no artificial column. It is whole if it has integer columns.

    `cuts` holds the family and the terms by row, and `tours` the tours by column. `notes` are for the user.
    """

    program: Arrays
    columns: Sequence[Tag]
    rows: Sequence[Tag]
    solution: StepSolution | None
    on_legs: bool
    cuts: Mapping[int, tuple[str, LinearCut | RankOneCut]] = field(default_factory=dict)
    tours: Mapping[int, TourColumn] = field(default_factory=dict)
    notes: Sequence[str] = ()


def linear_program(costs: Floats, bounds: Sides, matrix: csr_array, sides: Sides) -> Arrays:
    none = np.zeros(len(costs), np.int64)
    return Arrays(costs, 0.0, bounds.lower, bounds.upper, none > 0, none, matrix, sides.lower, sides.upper)


def share_tag(lists: Lists, offer: int, kind: str = "z") -> Tag:
    return Tag(kind, (int(lists.stops[offer]),), int(lists.demands[offer]))


def cut_tag(family: str, row: int) -> Tag:
    return Tag(f"cut_{family}", number=row)


def positive_flows(tails: Indices, heads: Indices, flow: Floats) -> dict[tuple[int, int], float]:
    return {(int(tails[arc]), int(heads[arc])): float(flow[arc]) for arc in np.flatnonzero(flow > ZERO)}
