"""A fractional point: what a cut family gets to see."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.cuts.columns import RankOneCut, WeightedTour
from ctpr.cuts.cut import Cut
from ctpr.cuts.kinds import COLUMNS, SHARES, MissingKind
from ctpr.network import DEPOT, Network
from ctpr.tolerance import ZERO

if TYPE_CHECKING:
    from ctpr.cuts.separation.min_cuts import MinCuts


@dataclass(frozen=True, eq=False)
class Point:
    """What a cut family gets: a solution of a relaxation, summed over the vehicles, in the node numbers of `network`.

    Arc a, a road or a leg between stops, is driven `flow[a]` times from `tails[a]` to `heads[a]`; as much enters each
    node as leaves it. Arcs without flow may be left out. If `on_legs`, every arc is a leg. `opened[j]` is s_j for each
    stop j, and `opened[0]` is 0. `shares` holds z_ij for each demand i in turn, in the order of its list; it is None
    where the method has no shares. `splits` says whether several tours may stop at one node.

    A family that takes long should return early once `clock.expired`.
    """

    network: Network
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    flow: NDArray[np.float64]
    opened: NDArray[np.float64]
    splits: bool = True
    clock: Clock = field(default_factory=Clock, repr=False)
    on_legs: bool = False
    shares: NDArray[np.float64] | None = None
    make_columns: Callable[[], Iterable[WeightedTour]] | None = field(default=None, repr=False)  # called at most once

    def __post_init__(self) -> None:
        # Copies of one type each: kernels compile once, and a plug-in cannot change a solver's arrays.
        for name in ("tails", "heads"):
            vars(self)[name] = np.array(getattr(self, name), np.int32)
        for name in ("flow", "opened") if self.shares is None else ("flow", "opened", "shares"):
            vars(self)[name] = np.maximum(np.array(getattr(self, name), np.float64), 0)

    @cached_property
    def support(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
        """The tails, heads and flows of the arcs that are driven."""
        used = self.flow > ZERO
        return self.tails[used], self.heads[used], self.flow[used]

    @cached_property
    def columns(self) -> Sequence[WeightedTour] | None:
        """The master's columns that have weight. None in other methods, and with splits."""
        return None if self.make_columns is None else tuple(self.make_columns())

    def served(self, demand: int) -> dict[int, float]:
        """z_ij for demand i, by stop j, in the order of its list."""
        first = self.network.flat_lists.first
        return dict(
            zip(self.network.lists[demand], self._shares[first[demand] : first[demand + 1]].tolist(), strict=True)
        )

    def out(self, nodes: Iterable[int]) -> float:
        """The flow that leaves `nodes`."""
        tails, heads, flow = self.support
        inside = np.zeros(self.network.num_nodes, np.bool_)
        inside[nodes if isinstance(nodes, np.ndarray) else list(nodes)] = True
        return float(flow[inside[tails] & ~inside[heads]].sum())

    def min_cut(self, supply: Mapping[int, float]) -> set[int]:
        """The smallest set S without the depot that minimises out(S) + the sum of `supply` over the nodes outside S."""
        nodes, amounts = np.array(list(supply), np.int32), np.array(list(supply.values()), np.float64)
        if not np.all((nodes > DEPOT) & (nodes < self.network.num_nodes) & (amounts >= 0) & np.isfinite(amounts)):
            raise ValueError("a supply is finite, not negative, and at a node of the network other than the depot")
        found = self._min_cuts.find(nodes, amounts, float(amounts.sum()))
        return set() if found is None else set(found.tolist())

    @cached_property
    def _min_cuts(self) -> "MinCuts":
        from ctpr.cuts.separation.min_cuts import MinCuts  # Numba is slow to import

        return MinCuts(self.network.num_nodes, *self.support)

    def violation(self, cut: Cut | RankOneCut) -> float:
        """By how much this point falls short of the cut; negative where there is slack."""
        if isinstance(cut, RankOneCut):
            return self._packed(cut) - cut.at_most
        side = float(cut.weights @ self.opened[cut.stops])
        if len(cut.leg_weights):
            tails, heads, flow = self.support
            side += float(cut.coefficients(tails, heads) @ flow)
        else:
            side += sum(weight * self.out(nodes) for nodes, weight in cut.sets)
        if len(cut.share_weights):
            at = self.network.flat_lists.find(cut.share_demands, cut.share_stops)
            side += float(cut.share_weights @ self._shares[at])
        return cut.at_least - side

    @property
    def _shares(self) -> NDArray[np.float64]:
        if self.shares is None:
            raise MissingKind(SHARES)
        return self.shares

    def _packed(self, cut: RankOneCut) -> float:
        if self.columns is None:
            raise MissingKind(COLUMNS)
        reach = np.array(cut.numerators, np.int64) @ self._collected[list(cut.demands)]
        touched = (self.columns[at] for at in np.flatnonzero(reach >= cut.denominator).tolist())
        return float(sum(tour.weight * cut.coefficient(tour.stops, tour.collects) for tour in touched))

    @cached_property
    def _collected(self) -> NDArray[np.int16]:
        """How often each demand is collected by each column."""
        counts = np.zeros((self.network.num_demands, len(self.columns or ())), np.int16)
        for at, tour in enumerate(self.columns or ()):
            np.add.at(counts[:, at], list(tour.demands), 1)
        return counts
