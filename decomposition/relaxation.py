"""The master as a relaxation of the shared tree: columns, cuts and fixing at a node, and its children."""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ctpr import work
from ctpr.exact.branching import Candidate
from ctpr.exact.cut_loop import Stage, Stalling, gap_of
from ctpr.exact.solvers.interface import NumericalTrouble, new_linear_program
from ctpr.exact.state import SolveState
from ctpr.exact.tree import RaiseBound
from ctpr.tolerance import SLIGHT, proves
from decomposition.branching.rules import Branching, on_legs
from decomposition.branching.whole_legs import other_legs, plan_on_legs
from decomposition.cutting import Cutting
from decomposition.fleet.pricers import FleetPricers
from decomposition.fleet.rules import on_stray_trips
from decomposition.generation import Certificate, Generation
from decomposition.last_lp import offer_master
from decomposition.master.master import Master, Snapshot
from decomposition.master.preference import standing_rows
from decomposition.node import MasterNode
from decomposition.parts import Parts
from decomposition.pricing.memory import MOST_DEPTH
from decomposition.pricing.pricers import Pricers
from decomposition.problem import Problem
from decomposition.rounds import Rounds
from decomposition.settings import Settings


class MasterRelaxation:
    """Without `cutting` it is the plain master. `between_rounds` may find plans."""

    master: Master
    _certificate: Certificate | None
    _probed_starts: dict[tuple[int, int], Snapshot]  # they hold a child's rows, and a user's keys need not differ

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        parts: Parts,
        state: SolveState,
        cutting: Cutting | None,
        between_rounds: Callable[[], None],
    ) -> None:
        self.problem, self.settings, self.parts, self.state, self.cutting = problem, settings, parts, state, cutting
        self.clock, self.between_rounds, options = state.task.clock, between_rounds, state.task.options
        self.pricers = (Pricers if problem.layers is None else FleetPricers)(
            problem, settings, parts, options, self.clock.meter
        )
        is_on_shares = bool(cutting and cutting.is_on_shares)
        self.generation = Generation(state, self.pricers, settings.smoothing, self._log, is_on_shares)
        self.has_converged, is_dense = False, problem.splits and settings.master.tableau
        self._solver = new_linear_program(options.solver, options.seed, self.clock.meter, is_dense)
        self._rows = standing_rows(problem, settings.master.equations or parts.are_chosen)

    @property
    def cutoff(self) -> float:
        return self.state.cutoff if self.cutting else self.state.ceiling

    def solve(self, node: MasterNode, bound: float, raise_bound: RaiseBound) -> None:
        """Cut to the end on heuristic pricing, and only then price exactly."""
        self.bound, self._raise_bound, self.has_converged = bound, raise_bound, False
        self.pricers.start_node(node.is_root)
        if not self._load(node):
            return
        settings, effort = self.settings, self.settings.root if node.is_root else self.settings.node
        memory = Stage(self._grow_memory, rounds=effort.memory_growths)
        packing = Stage(self._add_rank_one_cuts, Stalling(effort.rank_one))
        rounds = self.cutting and Rounds(
            self.cutting, self.generation, settings, node.is_root, bound, self._after_pricing
        )
        while True:
            if rounds:
                rounds.run(self.master, self.bound)
            else:
                self.generation.improve(self.master)
            if not self._price_exactly() or self.bound >= self.cutoff:
                return
            if memory.cuts(self.bound, self.cutoff) or (rounds and rounds.cut_again()):
                continue
            if self._tighten():
                if self.bound >= self.cutoff:
                    return
                self.generation.improve(self.master)
                if not self._price_exactly() or self.bound >= self.cutoff:
                    return
            if not rounds or not packing.cuts(self.bound, self.cutoff):
                self.has_converged = self._has_converged
                return
            rounds.stalling.restart()

    @property
    def _has_converged(self) -> bool:
        return self.bound >= (1 - self.settings.accuracy.converged) * self.master.value

    def _load(self, node: MasterNode) -> bool:
        """False if the node is plainly empty."""
        self.node, self._certificate = node, None
        if node.domain.lists.has_empty:
            self._take_bound(math.inf)
            return False
        with self.state.timing("master"):
            self.master = self._master_of(node)
            if node.tours is not None:
                self.node = node = replace(node, tours=node.tours.take(np.flatnonzero(self.master.allows(node.tours))))
        self.generation.tours = node.tours
        return True

    def _master_of(self, node: MasterNode) -> Master:
        """It takes over the LP."""
        decisions = [row.inequality(self.problem.size, self.problem.num_shares) for row in node.decisions]
        size = max(self.bound, self.state.least_size)
        rows, plan_cost = (
            [*self._rows, *decisions],
            self.state.cost if self.problem.layers and self.state.routes else 0.0,
        )
        return Master(self._solver, node.domain, rows, node.start, size, self.clock, self.settings.master, plan_cost)

    def _after_pricing(self) -> None:
        """With all tours enumerated there are no heuristics, and exact pricing is cheap."""
        self.between_rounds()
        if self.node.tours is not None:
            self._price_exactly()

    @property
    def _may_harden_labelling(self) -> bool:
        """By rank-1 cuts, or a longer memory."""
        settings = self.settings.pricing.labelling
        most = settings.affordable if self.node.domain.is_all_forced else settings.affordable_with_choices
        return self.pricers.labelling.labels < most

    def _add_rank_one_cuts(self) -> int:
        """Only while labelling can afford them."""
        is_affordable = self.node.tours is not None or (self.pricers.uses_labelling and self._may_harden_labelling)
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
        self.generation.slack = 0.5 * self._room_for_error() / self.problem.most_columns(self.master.value)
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
        if self.node.is_root and self.problem.most_visits > self.settings.accuracy.long_tour:  # it may take minutes
            return not self.master.is_artificial and self._has_converged
        return self._is_close(self.bound, 0.25)

    def _is_close(self, bound: float, share: float = 1.0) -> bool:
        return not self.master.is_artificial and self.master.value - bound < share * self._room_for_error()

    def _room_for_error(self) -> float:
        """How far the bound may stay below the master's value, since more could neither close the node nor matter."""
        master, is_quick = self.master, self.pricers.labelling.is_quick
        converged = self.settings.accuracy.converged * master.value
        if self.node.is_root and not is_quick:  # the first node of the tree goes on from there
            return converged
        if not self.cutting or master.value >= self.cutoff or master.point.has_whole_legs:
            return 0.0
        return min(converged, (0.02 if is_quick else 0.2) * gap_of(master.value, self.cutoff))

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
            memory.forbid_cycles(cyclic, prices, self.settings.memory or MOST_DEPTH)
            recall = memory.recall(prices)
            is_lost = np.array(
                [self.problem.has_cycle(one) and memory.forbids(one.stops, prices, recall) for one in master.columns]
            )
        if is_lost[master.weights > SLIGHT].any():
            master.drop_columns(is_lost)
            return True
        return False

    def _tighten(self) -> bool:
        """True if that gave a new master."""
        before, certificate, state = self.node, self._certificate, self.state
        if not certificate or not self.cutting or state.routes is None or state.is_relaxation:
            return False
        if self.settings.fixing.legs and (before.tours is not None or self.pricers.uses_labelling):
            self.node = before.tightened(certificate, state, self.pricers.labelling, self.settings)
            self.generation.tours = self.node.tours
        if self.node.domain is before.domain:
            return False
        start = self.master.snapshot(2 * self.settings.master.inherited_columns)
        if self.node.tours is not None:
            start = start._replace(columns=[column for column in start.columns if not self.problem.has_cycle(column)])
        self._load(replace(self.node, start=start))
        return True

    def _log(self, master: Master) -> None:
        if tracer := self.state.task.tracer:
            at_root = "master" if self.cutting else "plain"
            phase = at_root if self.node.is_root else "tree" if master is self.master else "probe"
            place = {"method": self.state.task.method, "model": "master", "phase": phase, "node_bound": self.bound}
            tracer.solved(self.cutting.separator.totals if self.cutting else None, **place, **master.described)
        if self.node.is_root:
            offer_master(self.state, master)
            self.state.raise_bound(0, master=master.value, rows=len(master.rows), columns=len(master.columns))

    def settle(self) -> None:
        if not self.master.is_artificial:
            self.parts.own_heuristics.run(lambda: self.master.point)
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
            self._start, self._probed_starts = self.master.snapshot(self.settings.master.inherited_columns), {}
            self.clock.charge(work.MASTER_BRANCHING)
            own, most = self.parts.own_rules, max(1, self.settings.candidates)
            for name, rule in self.parts.rules.items():
                found += (
                    own.candidates(name, point, most) if name in own.rules else _candidates(name, rule(point), most)
                )
                if found and name == "fleet" and self._counts_come_first:
                    break
            if found or (found := _candidates("legs", on_legs(point), 4)):
                return found
            if found := _candidates("sites", on_stray_trips(point), 4):
                return found
            self.state.counts["whole_points_excluded"] += 1
            return _candidates("other legs", [other_legs(point)], 1)  # `settle` has dealt with these legs

    @property
    def _counts_come_first(self) -> bool:
        """A fraction of a vehicle saves most where it has a fixed cost, or a day to fill."""
        fleet = self.problem.network.fleet
        return self.settings.fleet.counts_first and (fleet.has_trips or bool(fleet.fixed_costs.any()))

    def probe(self, candidates: Sequence[Candidate]) -> Generator[list[float]]:
        numbering = self.problem.size, self.problem.num_shares
        ways = [[[row.inequality(*numbering) for row in rows] for rows in one.decision.children] for one in candidates]
        with self.state.timing("probing"):
            yield from self.master.probe_children(ways, self.settings.probing.pivots)

    @property
    def doubts_probes(self) -> bool:
        """With splits, a stop next to a closed one often does as well, but no column of the master has it."""
        return self.problem.splits and self.settings.reprobing.rounds > 0

    def reprobe(self, candidate: Candidate, child: int, useless: float) -> float:
        """With a few rounds of heuristic pricing. The child later starts from where they ended."""
        node, value = self.children(candidate)[child], self.master.value
        if node.domain.lists.has_empty:
            return math.inf
        try:
            with self.state.timing("master"):
                master = self._master_of(node)
            reprobing = self.settings.reprobing
            self.generation.improve(
                master, value + useless, reprobing.accuracy * gap_of(value, self.cutoff), reprobing.rounds
            )
        except NumericalTrouble:  # a mere estimate must not cost the node
            return 0.0
        self._probed_starts[id(candidate), child] = master.snapshot(self.settings.master.inherited_columns)
        return master.value - value

    def children(self, candidate: Candidate) -> Sequence[MasterNode]:
        return [
            self.node.child(rows, self._probed_starts.get((id(candidate), child), self._start))
            for child, rows in enumerate(candidate.decision.children)
        ]


def _candidates(kind: str, branchings: Iterable[Branching], most: int) -> list[Candidate]:
    return [Candidate(kind, one.key, one.balance, one) for one in islice(branchings, most)]
