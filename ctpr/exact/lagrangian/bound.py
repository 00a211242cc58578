"""Rounds of primal-dual steps and new moats, from a start by dual ascent. Each round ends with a valid bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.lagrangian.moats import Moats, dig_moats
from ctpr.exact.lagrangian.primal_dual import Iterate, Problem, Steps, advance
from ctpr.exact.lagrangian.relaxation import Relaxation
from ctpr.exact.round_trips import round_trip_bound
from ctpr.exact.solvers.interface import Floats
from ctpr.method import Outcome, Task
from ctpr.network import DEPOT, Network
from ctpr.settings import setting

_SLICE = 0.05  # of work, between looks at the clock
_MOST_WIDENINGS = 40
_FAR_ABOVE, _NEARLY_TIGHT = 1.05, 1.1
_WEIGHTS = 0.2, 50.0  # of the duals' steps, in usual costs of an arc; a step far beyond them ruins a round


@dataclass(frozen=True)
class LagrangianSettings:
    steps: int = setting(150, "The primal-dual steps of the first round.", least=1)
    more_steps: int = setting(5, "How many more each round takes than the one before.")
    reach: float = setting(40.0, "The fewest nodes that are searched for a violated cut around a list.", least=1)
    first_width: float = setting(0.5, "The width of the first moats, in usual costs of an arc.", least=1e-3)
    adapting: float = setting(1.15, "The factor by which the duals' steps change after a round.", least=1, most=10)
    loss: float = setting(0.005, "They shrink while the bound is this share below what the duals promise.", most=1)
    entries: float = setting(20.0, "The most entries of the rows, for each arc.", least=1, most=1000)
    most_arcs: int = setting(2_000_000, "On more arcs, it would not fit in 2 GB, and round trips give the bound.")
    patience: int = setting(30, "It ends when so many rounds have gained less than `gain`.", least=1)
    gain: float = setting(1e-3, "That share of the bound.")


def bound_without_simplex(task: Task, clock: Clock, settings: LagrangianSettings) -> Outcome:
    """The better of this bound and that of round trips, with its source."""
    network, best, source = task.network, round_trip_bound(task.network), "round trips"
    task.report(bound=best)
    if len(network.costs) <= settings.most_arcs and not clock.expired:
        for rounds, bound in enumerate(lagrangian_bounds(network, clock, settings)):
            best, source = (bound, "Lagrangian relaxation") if bound > best else (best, source)
            task.report(bound=best, round=rounds)
    reason = f"{network.num_stops:,} candidate stops are too many for an exact method"
    return Outcome(bound=best, message=f"The bound is by {source}: {reason}.", statistics={"bound_source": source})


def lagrangian_bounds(
    network: Network, clock: Clock, settings: LagrangianSettings = LagrangianSettings()
) -> Iterator[float]:
    """Ever better bounds on every plan of a network without kinds or trips, until they stall or the clock expires."""
    rounds, bounds = _Rounds(Relaxation(network), clock, settings), [0.0]
    rounds.ascend()
    while True:
        bounds.append(max(rounds.bound(), bounds[-1]))
        yield bounds[-1]
        has_stalled = (
            len(bounds) > settings.patience and bounds[-settings.patience - 1] >= (1 - settings.gain) * bounds[-1]
        )
        if has_stalled or clock.expired:
            return
        if len(bounds) > 2:
            rounds.separate()
        rounds.step(settings.steps + settings.more_steps * len(bounds))


class _Rounds:
    def __init__(self, relaxation: Relaxation, clock: Clock, settings: LagrangianSettings) -> None:
        self._lp, self._clock, self._settings, network = relaxation, clock, settings, relaxation.network
        self._stars, self._random = relaxation.stars(), np.random.default_rng(0)
        self._unit = float(np.median(relaxation.costs[relaxation.costs > 0])) if relaxation.costs.any() else 1.0
        self._weight = 2 * self._unit
        trips = relaxation.distances(relaxation.costs, True) + relaxation.distances(relaxation.costs, False)
        nearest = [min(listed, key=trips.__getitem__) for listed in network.lists]
        self._loads = np.bincount(nearest, relaxation.shares, network.num_nodes).astype(np.float64)
        (full, home), (empty, out) = self._haulage(True), self._haulage(False)
        self._point = Iterate(full, empty, home, out, np.zeros(relaxation.required))

    def bound(self) -> float:
        """It also adapts the duals' steps: they grow while the flows cost far more than the duals promise, and shrink
        while too much of that promise is lost in the proof."""
        lp, (full, empty, home, out, duals), settings = self._lp, self._point, self._settings
        self._clock.charge(work.BOUND_ARC, len(lp.costs))
        bound = lp.bound(home, out, duals)
        promise = duals @ lp.needs + self._loads @ (home + out) + lp.of_demands
        is_behind = lp.costs @ (full + empty) + lp.of_demands > _FAR_ABOVE * promise
        grows = is_behind or bound > (1 - settings.loss) * promise
        least, most = (share * self._unit for share in _WEIGHTS)
        self._weight = min(
            max(self._weight * settings.adapting ** (2 if is_behind else 1 if grows else -1), least), most
        )
        return bound

    def ascend(self) -> None:
        """Ever wider moats use up what the haul leaves, until every list reaches the depot for nothing."""
        slack, width = np.maximum(self._lp.slack(*self._point[2:]), 0), self._settings.first_width * self._unit
        for _ in range(_MOST_WIDENINGS):
            moats = self._dig(np.full(len(self._lp.groups.first), math.inf), slack, np.zeros(len(slack)), width)
            self._add(moats, moats.widths)
            if not len(moats.widths) or self._clock.expired:
                return
            width *= 2

    def separate(self) -> None:
        """Sets grow first along the arcs in use. Most searches stay small, and a few go far."""
        lp, point = self._lp, self._point
        flow = point.full + point.empty
        kept = (
            (point.duals > 0) | (lp.rows @ flow < _NEARLY_TIGHT * lp.needs) | (np.arange(len(lp.needs)) < lp.required)
        )
        lp.keep(kept)
        self._point = point = point._replace(duals=point.duals[kept])
        lengths = (np.maximum(lp.slack(*point[2:]), 0) + 0.1 * (lp.costs + self._unit)) / (1 + 10 * flow) ** 2
        reaches = self._settings.reach / (1 - self._random.random(len(lp.groups.first)))
        moats = self._dig(reaches, lengths, flow, math.inf)
        self._add(moats, np.zeros(len(moats.widths)))

    def step(self, count: int) -> None:
        lp, rows, weight = self._lp, self._lp.rows, self._weight
        matrix = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
        problem = Problem(lp.tails, lp.heads, lp.costs, self._loads, *matrix, lp.needs)
        of_arcs, of_nodes, of_rows = 2 + rows.sum(axis=0), np.diff(self._stars.first), 2 * rows.sum(axis=1)
        steps = Steps(1 / (weight * of_arcs), weight / of_nodes * (np.arange(len(of_nodes)) != DEPOT), weight / of_rows)
        start, entries = Iterate(*(part.copy() for part in self._point)), rows.nnz + 4 * len(lp.costs)
        at_once = math.ceil(_SLICE / (work.STEP_ENTRY.units * entries))
        for first in range(0, count, at_once):
            if self._clock.expired:
                advance(problem, steps, start, self._point, first, first + 1, first)
                return
            advance(problem, steps, start, self._point, first, min(count, first + at_once), count - 1)
            self._clock.charge(work.STEP_ENTRY, entries * min(at_once, count - first))

    def _dig(self, reaches: Floats, lengths: Floats, flow: Floats, widest: float) -> Moats:
        lp = self._lp
        turns = self._random.permutation(len(lp.groups.first) - 1).astype(np.int32)
        room = max(0, int(self._settings.entries * len(lp.costs)) - lp.rows.nnz)
        moats = dig_moats(self._stars, lp.groups, turns, reaches, lengths, flow, widest, room)
        self._clock.charge(work.MOAT_STEP, moats.steps)
        return moats

    def _add(self, moats: Moats, duals: Floats) -> None:
        self._lp.add(moats)
        self._point = self._point._replace(duals=np.append(self._point.duals, duals))

    def _haulage(self, homeward: bool) -> tuple[Floats, Floats]:
        """The loads on shortest paths, by arc; and by node how far its path carries a full vehicle."""
        lp, network = self._lp, self._lp.network
        distances, parents = dijkstra(lp.graph(lp.costs, homeward), indices=DEPOT, return_predecessors=True)
        children: list[list[int]] = [[] for _ in parents]
        for node, parent in enumerate(parents.tolist()[1:], 1):
            children[parent].append(node)
        order, carried = [DEPOT], self._loads.copy()
        for node in order:
            order += children[node]
        for node in order[:0:-1]:
            carried[parents[node]] += carried[node]
        hauls = distances.copy()
        for node in order[1:]:
            hauls[node] = hauls[node] if carried[node] >= 1 else hauls[parents[node]]
        if 2 * hauls @ self._loads < distances @ self._loads:  # paths share no roads, as from a depot with many arcs
            hauls = distances
        far, near = (lp.tails, lp.heads) if homeward else (lp.heads, lp.tails)
        self._clock.charge(work.BOUND_ARC, network.num_nodes)
        return np.where(parents[far] == near, carried[far], 0.0), lp.lowered(hauls, homeward)
