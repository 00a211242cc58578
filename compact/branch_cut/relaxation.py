"""The compact relaxation of a node: rounds of cuts on its shortened lists, fixing, and its children."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from random import Random

import numpy as np

from compact.branch_cut.candidates import Split, SummedCandidates
from compact.branch_cut.gomory import gomory_cuts
from compact.branch_cut.model import SummedModel
from compact.branch_cut.subproblem import Subproblem
from compact.branch_cut.tours import read_tours
from compact.branch_cut.vehicle_branching import Alternatives, LayeredPoint, Naming
from compact.branch_cut.vehicles import VehicleRows
from ctpr.cuts import Point
from ctpr.cuts.families.stop_count import stop_count_cuts
from ctpr.cuts.families.triples import triple_cuts
from ctpr.cuts.loading import Plugin
from ctpr.cuts.separator import Separator
from ctpr.exact.branching import Candidate
from ctpr.exact.cut_loop import Stalling
from ctpr.exact.lp.arc_lp import ArcLp, ReducedCosts, VariableBounds
from ctpr.exact.lp.fixing import fixing
from ctpr.exact.lp.inequality import LAST_LAYER, Inequality
from ctpr.exact.solvers.interface import Flags, are_whole, new_linear_program, trials_of
from ctpr.exact.state import SolveState
from ctpr.exact.tree import RaiseBound
from ctpr.network import DEPOT, Network
from ctpr.tolerance import proves

_CUTS_A_ROUND = 40
_FEW_ARCS = 1000
_PATIENCE, _WORTHWHILE = 2, 0.03  # cutting ends when so many rounds close less than this share of the gap
_GOMORY_PATIENCE, _GOMORY_WORTHWHILE = 3, 0.01
_PIVOTS = 40  # of a probe


class CompactRelaxation:
    """`root` holds the reduced costs of the root, once the tree has started."""

    point: Point

    def __init__(self, model: SummedModel, separator: Separator, state: SolveState) -> None:
        self.model, self.separator, self.state = model, separator, state
        self.graph, task = model.graph, state.task
        lp = new_linear_program(task.options.solver, task.options.seed)
        self.program = ArcLp(model.variables, model.costs, lp, task.clock)
        self.root: ReducedCosts | None = None
        self._vehicles, self._random = VehicleRows(model), Random(task.options.seed)
        self._candidates = SummedCandidates(model, self._random)
        has_family = any(family.name == "capacity" for family in separator.families)
        # Triple cuts put off the whole sum at which vehicles are named. For two on a small graph, naming is cheaper.
        names_soon = self.graph.most_tours == 2 and len(self.graph.costs) <= _FEW_ARCS
        self._has_triple_cuts = has_family and self.graph.least_tours > 1 and not names_soon
        self._conflicts: list[Flags] = []
        self._root_cutoff, self.gomory_rounds = math.inf, 0

    def solve(self, subproblem: Subproblem, bound: float, raise_bound: RaiseBound) -> None:
        if not self.load(self._fixed_by_root(subproblem), bound):
            raise_bound(math.inf)
            return
        cutting, rounding = Stalling(_PATIENCE, _WORTHWHILE), Stalling(_GOMORY_PATIENCE, _GOMORY_WORTHWHILE)
        rounds_left = 0 if subproblem.anchors else self.gomory_rounds
        while self.optimise(raise_bound, self.state.cutoff):
            progress = self.program.reduced.bound, self.state.cutoff
            if (not cutting.at(*progress) or self._is_whole) and self.cut(_CUTS_A_ROUND):
                continue
            if not rounds_left or rounding.at(*progress) or not self._add_gomory_cuts():
                return
            rounds_left -= 1
            cutting.restart()

    def _add_gomory_cuts(self) -> int:
        with self.state.timing("gomory"):
            return self.program.add(gomory_cuts(self.program, self._random.getrandbits(32)))

    def load(self, subproblem: Subproblem, bound: float) -> bool:
        """False if the subproblem is plainly empty."""
        model, graph, width = self.model, self.graph, self.model.further
        self.subproblem = subproblem
        self.lists = model.lists.shortened(subproblem.ruled_out[0, :width], subproblem.covered)
        if self.lists.has_empty:
            return False
        self.network: Network = graph.network.with_lists(self.lists)
        # A stop that no demand can reach any more serves nobody, and some best plan has no such stop.
        may_open, arcs = self.lists.is_listed, subproblem.arcs
        if graph.legs:
            usable = may_open | (np.arange(width) == DEPOT)
            arcs = arcs[usable[graph.tails[arcs]] & usable[graph.heads[arcs]]]
        lower, upper = np.zeros((2, *subproblem.ruled_out.shape))
        lower[0, [stops[0] for stops in (*self.lists.minimal, *subproblem.covered) if len(stops) == 1]] = 1
        lower[0, model.further] = graph.forced_splits
        upper[0, : width + 1] = np.append(may_open, graph.most_visits - 1)
        if named := len(subproblem.anchors):
            self._vehicles.fill_upper_bounds(upper)
        upper[subproblem.ruled_out] = 0
        if (lower > upper).any() or not len(arcs):
            return False
        nodes = np.flatnonzero(np.bincount(np.append(graph.tails[arcs], graph.heads[arcs]))).astype(np.int32)
        rows = [*model.rows(self.lists, nodes, may_open), *subproblem.decisions]
        rows += self._vehicles.rows(named, nodes, may_open) if named else ()
        with self.state.timing("lp"):
            domain = VariableBounds(lower, upper, arcs, model.passages)
            self.program.load(domain, rows, subproblem.start, max(bound, self.state.least_size))
        return True

    def optimise(self, raise_bound: RaiseBound, cutoff: float) -> bool:
        """Solve the LP. False if its bound reaches the cutoff."""
        program, state = self.program, self.state
        state.fetch_start_if_due()
        with state.timing("lp"):
            for bound in program.solve(cutoff):
                raise_bound(bound)
            if program.reduced.bound >= cutoff:
                return False
        core, values = program.core, program.values
        flow, opened = values[:, core.first_arc :].sum(axis=0), values[0, : self.model.further]
        self.has_whole_sum = are_whole(flow) and are_whole(opened)
        if self.has_whole_sum:  # the families are exact only at points that are exactly whole
            flow, opened = np.rint(flow), np.rint(opened)
        self.point = Point(
            self.network, core.tails, core.heads, flow, opened, self.graph.splits, program.clock, self.graph.legs
        )
        self._layered = LayeredPoint(self._vehicles, core, values, self.point, self.lists)
        self._is_whole = self.has_whole_sum and self._layered.has_whole_vehicles
        return True

    def cut(self, most: int, families: Sequence[Plugin] | None = None) -> int:
        """Add violated cuts, and give their number.

        Built-in families see the shortened lists, so their cuts hold in this subtree alone. Users' families see the
        instance's own.
        """
        separator, program = self.separator, self.program
        with self.state.timing("cuts"):
            families = separator.families if families is None else families
            cuts = separator.separate(self.point, most, [family for family in families if family.is_built_in])
            if users := [family for family in families if not family.is_built_in]:
                whole = replace(self.point, network=self.graph.network, splits=self.state.task.options.splits)
                cuts += separator.separate(whole, most, users)
            if len(families) == len(separator.families) and self.state.task.options.stop_at != "lp":
                cuts += stop_count_cuts(self.point, most)
            rows = list(map(self.model.row_of, cuts))
            if self.root is not None and self._has_triple_cuts and 2 * len(rows) < most:
                further = math.inf if self.graph.legs else program.values[0, self.model.further]
                rows += map(self.model.row_of_triple, triple_cuts(self.point, further))
            if self.subproblem.anchors:
                rows += self._vehicles.violated(self.lists, program.core, program.values, self._is_whole)
        program.clock.check()  # a point that got no cut for lack of time must not pass for feasible
        with self.state.timing("lp"):
            return program.add(rows)

    def settle(self) -> None:
        if self.has_whole_sum:
            with self.state.timing("plans"):
                reading = read_tours(self.graph, self.program.core, self.point.flow, self.point.opened, self._random)
                self._conflicts = reading.conflicts
                self.state.submit(reading.routes)
                self._are_vehicles_a_plan = self._is_whole and self.state.submit(self._layered.routes())

    def candidates(self) -> Sequence[Candidate]:
        """None for a plan whose node stays open, which only rounding errors in the bound can cause."""
        with self.state.timing("branching"):
            self._parent = self.remainder()
            if self.has_whole_sum:
                if self.state.routes is not None and proves(self.program.reduced.bound, self.state.cost):
                    return []
                if naming := self._layered.naming(self.subproblem.anchors, self._conflicts):
                    return [naming]
                if (fractional := list(self._layered.candidates())) or self._are_vehicles_a_plan:
                    return fractional
                return [self._layered.exclusion()]
            cuts = self.program.rows[self.program.required :]
            return [*self._candidates.at(self.point, self.program.core, self.lists, cuts), *self._layered.candidates()]

    def probe(self, candidates: Sequence[Candidate]) -> Generator[tuple[float, float]]:
        splits: list[Split] = [candidate.decision for candidate in candidates]
        trials = trials_of([split.value for split in splits])
        with self.state.timing("probing"):
            rises = self.program.probe([split.terms for split in splits], trials, _PIVOTS, self.state.cutoff)
            with closing(rises):
                yield from zip(rises, rises, strict=True)

    def children(self, candidate: Candidate) -> Sequence[Subproblem]:
        parent, decision = self._parent, candidate.decision
        if isinstance(decision, Alternatives):
            return [parent.deciding(*rows) for rows in decision.children]
        if isinstance(decision, Naming):
            variables, last = self.model.variables, len(parent.anchors)
            collects = Inequality.of([self.model.collects[decision.anchor]])
            named = parent.naming(decision.anchor, variables.shared, variables.size)
            named = named.deciding(collects.within(range(last, last + 1)).at_least(1))
            return [named, parent.deciding(collects.within(range(last, LAST_LAYER)).at_most(0))] if last else [named]
        if decision.stops is not None:
            return parent.closing(decision.stops), parent.covering(decision.stops.copy())
        down, up = (
            decision.terms.at_most(math.floor(decision.value)),
            decision.terms.at_least(math.ceil(decision.value)),
        )
        return parent.deciding(down), parent.deciding(up)

    def remainder(self) -> Subproblem:
        """What the reduced costs leave of the subproblem, starting where its LP ended."""
        program = self.program
        start = program.start(4 * int(np.count_nonzero(np.diff(program.core.first_out))) + 100)
        left = replace(self.subproblem, arcs=program.alive.arcs, start=start)
        left = left.closing(np.flatnonzero(~self.lists.is_listed).astype(np.int32))
        if self.state.routes is None:
            return left
        fixed = fixing(program.reduced, self.state.cutoff, self.model.further)
        fixed.too_dear[:, self.model.collects[-1] + 1 :] = False  # shares are not whole
        sure = np.flatnonzero(fixed.too_cheap[0, : self.model.further]).astype(np.int32).reshape(-1, 1)
        return replace(left, arcs=fixed.arcs, ruled_out=left.ruled_out | fixed.too_dear, covered=(*left.covered, *sure))

    def _fixed_by_root(self, subproblem: Subproblem) -> Subproblem:
        """A plan that was found after a node was made may rule out more of it."""
        if self.root is None or self.state.routes is None:
            return subproblem
        if self.state.cutoff < self._root_cutoff:
            self._root_cutoff = self.state.cutoff
            self._root_fixing = fixing(self.root, self._root_cutoff, self.model.further)
        arcs = subproblem.arcs[np.isin(subproblem.arcs, self._root_fixing.arcs, kind="table")]
        return replace(subproblem, arcs=arcs).closing(np.flatnonzero(self._root_fixing.too_dear[0]).astype(np.int32))
