"""A solution of the master."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctpr.clock import Clock
from ctpr.cuts import Point
from ctpr.cuts.columns import WeightedTour
from ctpr.exact.lp.inequality import Block
from ctpr.exact.lp.subgraph import activities, subgraph_of
from ctpr.exact.solvers.interface import Flags, Floats, Indices, are_whole
from ctpr.network import DEPOT, Network
from ctpr.plugins.point import NodePoint
from ctpr.plugins.row import Requirement, Sum
from ctpr.tolerance import ZERO
from decomposition.column import Column
from decomposition.master.columns import Columns
from decomposition.problem import Problem


@dataclass(frozen=True, eq=False)
class MasterPoint(NodePoint):
    """What a rule or a heuristic gets in `branch-price`: a `NodePoint` with the master's tours.

    It takes each of `columns` as often as `weights` says. `opened[j]` is s_j.
    """

    problem: Problem
    value: float
    columns: list[Column]
    weights: Floats
    opened: Floats

    @property
    def network(self) -> Network:
        return self.problem.network

    @cached_property
    def support(self) -> tuple[Indices, Indices, Floats]:
        tails, heads = (ends.astype(np.int32) for ends in np.nonzero(self.flow > ZERO))
        return tails, heads, self.flow[tails, heads]

    def value_of(self, terms: Sum) -> float:
        return float(self.slacks([terms.at_least(0)])[0])

    @cached_property
    def flow(self) -> Floats:
        """How often each leg is driven, by tail and head."""
        packed, size = self._packed, self.problem.size
        tails, heads = (
            np.insert(packed.stops, ends, DEPOT) for ends in (packed.first_stop[:-1], packed.first_stop[1:])
        )
        weights = np.repeat(self.weights, np.diff(packed.first_stop) + 1)
        return np.bincount(tails * size + heads, weights, size * size).astype(np.float64).reshape(size, size)

    @cached_property
    def visits(self) -> Floats:
        """How often each stop is visited. The depot's entry is the number of tours."""
        packed = self._packed
        visits = np.bincount(packed.stops, np.repeat(self.weights, np.diff(packed.first_stop)), self.problem.size)
        return np.append(self.weights.sum(), visits[1:])

    @cached_property
    def shares(self) -> Floats:
        """For each offer, z: the share of its demand that is served at its stop."""
        return self.counted_shares[: self.problem.num_offers]

    @cached_property
    def counted_shares(self) -> Floats:
        """`shares`, and then the counters of the layers."""
        weighted = self._packed.shares * np.repeat(self.weights, np.diff(self._packed.first_offer))
        return np.bincount(self._packed.offers, weighted, self.problem.num_shares).astype(np.float64)

    @cached_property
    def layer_flows(self) -> Floats:
        """How often each leg between places is driven, by layer, tail and head."""
        if (layers := self.problem.layers) is None:
            return self.flow[None]
        return layers.by_leg(self.counted_shares[layers.first :].reshape(layers.costs.shape))

    @cached_property
    def kind_flows(self) -> Floats:
        """The same by kind of vehicle."""
        if (layers := self.problem.layers) is None:
            return self.layer_flows
        return np.array([self.layer_flows[layers.of_kind(kind)].sum(axis=0) for kind in range(layers.fleet.num_kinds)])

    @cached_property
    def served_so_far(self) -> Floats:
        """By offer: the share of its demand that is served at this stop or a preferred one."""
        return self.problem.running_sums(self.shares)

    @property
    def has_whole_legs(self) -> bool:
        return are_whole(self.kind_flows)

    def sums(self, block: Block) -> Floats:
        legs = np.flatnonzero(self.flow.ravel() > 0)
        values = np.concatenate([self.opened, self.counted_shares, self.flow.ravel()[legs]])
        return activities(block, subgraph_of(self.problem.variables, legs), values[None])

    def slacks(self, rows: Sequence[Requirement]) -> Floats:
        block = Block.of([row.inequality(self.problem.size, self.problem.num_shares) for row in rows])
        return self.sums(block) - block.lower

    def for_families(self, splits: bool, forced: Flags, clock: Clock) -> Point:
        tours = None if splits else lambda: self._weighted_tours(forced)
        return Point(self.network, *self.support, self.opened, splits, clock, True, self.shares, tours)

    def _weighted_tours(self, forced: Flags) -> Iterator[WeightedTour]:
        collects: list[tuple[int, ...]] = [()] * self.problem.size
        for stop, demand in zip(
            self.problem.offer_stop[forced].tolist(), self.problem.offer_demand[forced].tolist(), strict=True
        ):
            collects[stop] += (demand,)
        for column, weight in zip(self.columns, self.weights.tolist(), strict=True):
            yield WeightedTour(column.stops, tuple(collects[stop] for stop in column.stops), weight)

    @cached_property
    def _packed(self) -> Columns:
        return Columns.of(self.columns)
