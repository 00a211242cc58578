"""Users' branching rules and heuristics in `branch-cut`: what they see, and their sums in the model's variables."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compact.branch_cut.candidates import Split
from compact.branch_cut.cuts.point import CompactPoint
from compact.branch_cut.model import SummedModel
from compact.branch_cut.vehicle_branching import Alternatives
from ctpr.errors import InputError
from ctpr.exact.branching import Candidate
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Floats, Indices
from ctpr.network import Network
from ctpr.plugins.heuristics import OwnHeuristics
from ctpr.plugins.point import NodePoint
from ctpr.plugins.row import Sum, as_flags
from ctpr.plugins.rules import OwnRules


class _Unfit(Exception):
    """The model lacks what a rule speaks of. The arguments are that, and the remedy."""


_NO_LEGS = "single legs or visits", "--set graph=legs"


class CompactNodePoint(NodePoint):
    def __init__(self, point: CompactPoint) -> None:
        self._point, self.value, self.opened = point, point.lp.value, point.opened

    @property
    def network(self) -> Network:
        return self._point.network

    @property
    def support(self) -> tuple[Indices, Indices, Floats]:
        return self._point.support

    def value_of(self, terms: Sum) -> float:
        return -self._point.violation(_in_variables(terms, self._point.model).at_least(0))

    @cached_property
    def visits(self) -> Floats:
        """As in the master."""
        if not self._point.on_legs:
            raise _Unfit(*_NO_LEGS)
        return np.bincount(self._point.tails, self._point.flow, len(self.opened)).astype(np.float64)


def _in_variables(terms: Sum, model: SummedModel) -> Inequality:
    if terms.shares:
        raise _Unfit("shares", "branch-price")
    graph, parts = model.graph, []
    for tails, heads, weight in terms.legs:
        sources, targets = as_flags((tails, heads), graph.network.num_nodes)
        if heads == ~tails:
            parts.append(Inequality.out(np.flatnonzero(sources), weight))
        elif graph.legs:
            parts.append(model.arcs(np.flatnonzero(sources[graph.tails] & targets[graph.heads]), weight))
        else:
            raise _Unfit(*_NO_LEGS)
    return Inequality.of([stop for stop, _ in terms.opened], [weight for _, weight in terms.opened]).plus(*parts)


class OwnParts(NamedTuple):
    rules: OwnRules
    heuristics: OwnHeuristics

    def candidates(self, point: CompactPoint, most: int) -> Iterator[Candidate]:
        seen = CompactNodePoint(point)
        for name in self.rules.rules:
            try:
                yield from (_converted(one, seen, point.model) for one in self.rules.candidates(name, seen, most))
            except _Unfit as unfit:
                what, remedy = unfit.args
                raise InputError(
                    f"the branching rule {name} needs {what}, which this model lacks; use {remedy}"
                ) from None


def _converted(candidate: Candidate, point: CompactNodePoint, model: SummedModel) -> Candidate:
    """On roads, out(S) counts roads and not legs. It is still whole, but any other claim about it may be lost."""
    children = candidate.decision.children
    if terms := candidate.decision.rounded_sum():
        if not math.isclose(value := point.value_of(terms), round(value)):
            return candidate._replace(decision=Split(_in_variables(terms, model), value))
    elif not model.graph.legs and any(row.terms.legs for rows in children for row in rows):
        raise _Unfit("legs for a branching that does more than round a sum", _NO_LEGS[1])
    rows = [tuple(_in_variables(row.terms, model).at_least(row.constant) for row in own) for own in children]
    return candidate._replace(decision=Alternatives(rows))
