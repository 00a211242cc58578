"""The master as a relaxation of the shared tree: columns, cuts and fixing at a node, and its children."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from ctpr.errors import InputError
from ctpr.exact.branching import Candidate
from ctpr.exact.cut_loop import Stalling, gap_of
from ctpr.exact.solvers.interface import Sides, new_linear_program
from ctpr.exact.state import SolveState
from ctpr.exact.tree import RaiseBound
from ctpr.tolerance import proves
from decomposition.branching.rules import Branching, on_legs
from decomposition.branching.whole_legs import other_legs, plan_on_legs
from decomposition.cutting import Cutting
from decomposition.generation import Certificate, Generation
from decomposition.master.master import Master, Snapshot
from decomposition.master.preference import standing_rows
from decomposition.node import MasterNode
from decomposition.pricing.pricers import Pricers
from decomposition.problem import Problem
from decomposition.rounds import CONVERGED, Rounds
from decomposition.settings import Settings

_INHERITED_COLUMNS, _PIVOTS = 300, 60
_PROBE_ROUNDS, _PROBE_ACCURACY = 20, 0.5  # of pricing; of the gap
_AFFORDABLE_LABELS = 40_000, 100_000  # with optional offers, and without
_LONG_TOUR = 20  # visits; exact pricing may then take minutes
_MOST_GROWTHS = (20, 2)  # of the memory: at the root, and at another node
_RANK_ONE_STALL = (3, 0.06), (1, 0.1)  # these cuts end when so many rounds close less than this share of the gap


class MasterRelaxation:
    """Without `cutting` it is the plain master. `between_rounds` may find plans."""

    master: Master
    _certificate: Certificate | None
    _probed_starts: dict[tuple[int, int], Snapshot]  # they hold a child's rows, and a user's keys need not differ

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        state: SolveState,
        cutting: Cutting | None,
        between_rounds: Callable[[], None],
    ) -> None:
        self.problem, self.settings, self.state, self.cutting = problem, settings, state, cutting
        self.clock, self._between_rounds, options = state.task.clock, between_rounds, state.task.options
        self.pricers = Pricers(problem, settings, options.solver, options.seed)
        is_on_shares = bool(cutting and cutting.is_on_shares)
        self.generation = Generation(state, self.pricers, settings.smoothing, self._log, is_on_shares)
        self.has_converged = False
        self._lp = new_linear_program(options.solver, options.seed, is_dense=problem.splits)
        is_watched = settings.has_own_parts or bool(cutting and cutting.separator.users)
        self._rows = standing_rows(problem, is_watched)

    @property
    def cutoff(self) -> float:
        return self.state.cutoff if self.cutting else self.state.ceiling

    def solve(self, node: MasterNode, bound: float, raise_bound: RaiseBound) -> None:
        """Cut to the end on heuristic pricing, and only then price exactly."""
        self.bound, self._raise_bound, self.has_converged = bound, raise_bound, False
        self.pricers.start_node(node.is_root)
        if not self._load(node):
            return
        packing, growths = Stalling(*_RANK_ONE_STALL[not node.is_root]), _MOST_GROWTHS[not node.is_root]
        rounds = self.cutting and Rounds(self.cutting, self.generation, node.is_root, bound, self._after_pricing)
        while True:
            if rounds:
                rounds.run(self.master, self.bound)
            else:
                self.generation.improve(self.master)
            if not self._price_exactly() or self.bound >= self.cutoff:
                return
            if growths and self._grow_memory():
                growths -= 1
                continue
            if rounds and rounds.cut(self.master):
                continue
            if self._tighten():
                if self.bound >= self.cutoff:
                    return
                self.generation.improve(self.master)
                if not self._price_exactly() or self.bound >= self.cutoff:
                    return
            if not rounds or packing.at(self.bound, self.cutoff) or not self._add_rank_one_cuts():
                self.has_converged = self.bound >= (1 - CONVERGED) * self.master.value
                return
            rounds.stalling.restart()

    def _load(self, node: MasterNode) -> bool:
        """False if the node is plainly empty."""
        self.node, self._certificate = node, None
        if node.allowed.lists.has_empty:
            self._take_bound(math.inf)
            return False
        with self.state.timing("master"):
            self.master = self._master_of(node)
            if node.pool is not None:
                self.node = node = replace(node, pool=node.pool.take(np.flatnonzero(self.master.allows(node.pool))))
        self.generation.pool = node.pool
        return True

    def _master_of(self, node: MasterNode) -> Master:
        """It takes over the LP."""
        decisions = [row.inequality(self.problem.size, self.problem.num_offers) for row in node.decisions]
        size = max(self.bound, self.state.least_size)
        return Master(self._lp, node.allowed, [*self._rows, *decisions], node.start, size, self.clock)

    def _after_pricing(self) -> None:
        """With a pool of all tours there are no heuristics, and exact pricing is cheap."""
        self._between_rounds()
        if self.node.pool is not None:
            self._price_exactly()

    @property
    def _may_harden_labelling(self) -> bool:
        """By rank-1 cuts, or a longer memory."""
        return self.pricers.labelling.labels < _AFFORDABLE_LABELS[self.node.allowed.is_all_forced]

    def _add_rank_one_cuts(self) -> int:
        """Only while labelling can afford them."""
        is_affordable = self.node.pool is not None or (self.pricers.uses_labelling and self._may_harden_labelling)
        if not self.cutting or not self.cutting.packing or not is_affordable:
            return 0
        with self.state.timing("cuts"):
            rows = self.cutting.from_families(self.master, self.cutting.packing)
        with self.state.timing("master"):
            return self.master.add_rows(rows)

    def _price_exactly(self) -> bool:
        """False if pricing gave up."""
        if self._has_its_bound():
            return True
        self.generation.slack = 0.5 * self._room_for_error() / self.problem.vehicles
        is_done = self.generation.converge(self.master, self._is_enough, self._has_its_bound)
        if self.node.is_root and self.cutting:
            self.cutting.separator.record_bound(min(self.bound, self.cutoff))
        return is_done

    def _is_enough(self, certificate: Certificate) -> bool:
        self._certificate = certificate
        self._take_bound(certificate.bound)
        return self.bound >= self.cutoff or self._is_close(certificate.bound)

    def _has_its_bound(self) -> bool:
        """Whether the bound that the node came with is about as good as pricing could make it."""
        if not self.cutting or not self.master.has_choices:
            return False
        if self.state.task.options.stop_at and self.problem.most_visits > _LONG_TOUR:
            return not self.master.is_artificial and self.bound >= (1 - CONVERGED) * self.master.value
        return self._is_close(self.bound, 0.25)

    def _is_close(self, bound: float, share: float = 1.0) -> bool:
        return not self.master.is_artificial and self.master.value - bound < share * self._room_for_error()

    def _room_for_error(self) -> float:
        """How far the bound may stay below the master's value, since more could neither close the node nor matter."""
        master, is_quick = self.master, self.pricers.labelling.is_quick
        if self.state.task.options.stop_at and not is_quick:
            return CONVERGED * master.value
        if not self.cutting or master.value >= self.cutoff or master.point.has_whole_legs:
            return 0.0
        return min(CONVERGED * master.value, (0.02 if is_quick else 0.2) * gap_of(master.value, self.cutoff))

    def _take_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = float(bound)
            self._raise_bound(self.bound)

    def _grow_memory(self) -> bool:
        """Forbid the cycles of the columns in use, and drop those columns."""
        master, labelling, certificate = self.master, self.pricers.labelling, self._certificate
        cyclic = [column.stops for column in master.point.columns if self.problem.has_cycle(column)]
        if not certificate or not cyclic or not self._may_harden_labelling:
            return False
        with self.state.timing("labelling"):
            memory, prices = labelling.memory, certificate.prices
            memory.forbid_cycles(cyclic, prices, self.settings.memory)
            recall = memory.recall(prices)
            is_lost = np.array(
                [self.problem.has_cycle(one) and memory.forbids(one.stops, prices, recall) for one in master.columns]
            )
        if is_lost[master.weights > 1e-3].any():
            master.drop_columns(is_lost)
            return True
        return False

    def _tighten(self) -> bool:
        """True if that gave a new master."""
        before, certificate, state = self.node, self._certificate, self.state
        if not certificate or not self.cutting or state.routes is None:
            return False
        is_of_use = not state.task.options.stop_at or self.cutting.packing  # it lets the root afford more of these
        if is_of_use and (before.pool is not None or self.pricers.uses_labelling):
            self.node = before.tightened(certificate, state, self.pricers.labelling, self.settings.max_tours)
            self.generation.pool = self.node.pool
        if self.node.allowed is before.allowed:
            return False
        start = self.master.snapshot(2 * _INHERITED_COLUMNS)
        if self.node.pool is not None:
            start = start._replace(columns=[column for column in start.columns if not self.problem.has_cycle(column)])
        self._load(replace(self.node, start=start))
        return True

    def _log(self, master: Master) -> None:
        if self.node.is_root:
            self.state.raise_bound(0, master=master.value, rows=len(master.rows), columns=len(master.columns))

    def settle(self) -> None:
        if not self.master.is_artificial and self.master.point.has_whole_legs:
            with self.state.timing("branching"):
                if (plan := plan_on_legs(self.master.point, self.clock)) is not None:
                    self.state.submit(plan)

    def candidates(self) -> Sequence[Candidate]:
        """None if pricing or the LP gave up before the node was feasible or its plan proven."""
        point, found = self.master.point, list[Candidate]()
        if self.master.is_artificial or (
            self.state.routes is not None and proves(self.bound, self.state.cost) and point.has_whole_legs
        ):
            return []
        with self.state.timing("branching"):
            self._start, self._probed_starts = self.master.snapshot(_INHERITED_COLUMNS), {}
            for name, rule in self.settings.rules.items():
                found += (self._candidate(name, one) for one in islice(rule(point), max(1, self.settings.candidates)))
            if found or (found := [self._candidate("legs", one) for one in islice(on_legs(point), 4)]):
                return found
            self.state.counts["whole_points_excluded"] += 1
            return [self._candidate("other legs", other_legs(point))]  # `settle` has dealt with these legs

    def _candidate(self, kind: str, branching: Branching) -> Candidate:
        if kind in self.settings.own_rules:
            if any((self.master.point.slacks(rows) > -1e-7).all() for rows in branching.children):
                raise InputError(f"the branching {branching.key!r:.60} has a child that keeps the present point")
        return Candidate(kind, branching.key, branching.balance, branching)

    def probe(self, candidates: Sequence[Candidate]) -> Generator[list[float]]:
        children = [rows for candidate in candidates for rows in candidate.decision.children]
        rows = [row.inequality(self.problem.size, self.problem.num_offers) for child in children for row in child]
        owner = np.repeat(np.arange(len(children)), list(map(len, children)))
        lower = np.array([row.lower for row in rows])
        trials = [
            Sides(np.where(owner == child, lower, -np.inf), np.full(len(rows), np.inf))
            for child in range(len(children))
        ]
        with self.state.timing("probing"), closing(self.master.probe(rows, trials, _PIVOTS)) as rises:
            for candidate in candidates:
                yield list(islice(rises, len(candidate.decision.children)))

    @property
    def doubts_probes(self) -> bool:
        """With splits, a stop next to a closed one often does as well, but no column of the master has it."""
        return self.problem.splits

    def reprobe(self, candidate: Candidate, child: int, useless: float) -> float:
        """With a few rounds of heuristic pricing. The child later starts from where they ended."""
        node, value = self.children(candidate)[child], self.master.value
        if node.allowed.lists.has_empty:
            return math.inf
        with self.state.timing("master"):
            master = self._master_of(node)
        self.generation.improve(master, value + useless, _PROBE_ACCURACY * gap_of(value, self.cutoff), _PROBE_ROUNDS)
        self._probed_starts[id(candidate), child] = master.snapshot(_INHERITED_COLUMNS)
        return master.value - value

    def children(self, candidate: Candidate) -> Sequence[MasterNode]:
        return [
            self.node.child(rows, self._probed_starts.get((id(candidate), child), self._start))
            for child, rows in enumerate(candidate.decision.children)
        ]
