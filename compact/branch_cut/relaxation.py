"""The compact relaxation of a node: rounds of cuts on its shortened lists, fixing, and its children."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from random import Random

import numpy as np

from compact.branch_cut.candidates import MOST_OF_A_KIND, Split, SummedCandidates
from compact.branch_cut.cuts import gomory, triples
from compact.branch_cut.cuts.point import CompactPoint
from compact.branch_cut.model import SummedModel
from compact.branch_cut.own_parts import CompactNodePoint, OwnParts
from compact.branch_cut.settings import CompactSettings
from compact.branch_cut.subproblem import Subproblem
from compact.branch_cut.tours import read_tours
from compact.branch_cut.vehicle_branching import LayeredPoint, Naming
from compact.branch_cut.vehicles import VehicleRows
from ctpr import work
from ctpr.clock import Clock
from ctpr.cuts.families import stop_count
from ctpr.cuts.loading import Plugin
from ctpr.cuts.separator import Separator
from ctpr.exact.branching import Candidate
from ctpr.exact.cut_loop import Stage, Stalling, cut_loop
from ctpr.exact.lp.arc_lp import ArcLp, ReducedCosts, VariableBounds
from ctpr.exact.lp.fixing import Fixing, fixing
from ctpr.exact.lp.inequality import LAST_LAYER, Inequality
from ctpr.exact.solvers.interface import Flags, are_whole, new_linear_program, trials_of
from ctpr.exact.state import SolveState
from ctpr.exact.tree import RaiseBound
from ctpr.network import DEPOT, Network
from ctpr.problem.overfull import without_overfull_offers
from ctpr.tolerance import proves


class CompactRelaxation:
    """`root` holds the reduced costs of the root, once the tree has started. Only then do triple and Gomory cuts join
    the `first_families`, the latter for `gomory_rounds` at a node."""

    point: CompactPoint
    own: OwnParts | None = None

    def __init__(
        self,
        model: SummedModel,
        separator: Separator,
        state: SolveState,
        settings: CompactSettings,
        clock: Clock | None = None,
    ) -> None:
        self.model, self.separator, self.state, self.settings = model, separator, state, settings
        self.graph, options, self.clock = model.graph, state.task.options, clock or state.task.clock
        is_revised = len(self.graph.costs) >= settings.simplex_from_arcs
        solver = new_linear_program(options.solver, options.seed, self.clock.meter, is_revised=is_revised)
        self.lp = ArcLp(model.variables, model.costs, solver, self.clock, settings.lp)
        self.root: ReducedCosts | None = None
        self._vehicles, self._random = VehicleRows(model), Random(options.seed)
        self._candidates = SummedCandidates(model, self._random, settings.branch_on)
        idle = None if self.graph.network.is_limited else stop_count.separate
        left_out = (idle, triples.separate, gomory.separate)
        self.first_families = [one for one in separator.families if one.function not in left_out]
        self.triple, self.gomory = (
            [family for family in separator.families if family.function is own.separate] for own in (triples, gomory)
        )
        # Triple cuts put off the whole sum at which vehicles are named.
        names_soon = self.graph.most_tours == 2 and len(self.graph.costs) <= settings.cuts.triple_from_arcs
        self.triple = [] if names_soon or self.graph.least_tours == 1 else self.triple
        self._conflicts: list[Flags] = []
        self._root_cutoff, self.gomory_rounds = math.inf, 0
        self.phase = "shares" if len(model.shares) else "lp" if state.is_relaxation else "root"  # as a trace names it

    def solve(self, subproblem: Subproblem, bound: float, raise_bound: RaiseBound) -> None:
        if not self.load(self._fixed_by_root(subproblem), bound):
            raise_bound(math.inf)
            return
        node = self.settings.node
        cut_loop(
            self.solutions(raise_bound),
            Stage(lambda: self.cut(node.cuts_a_round), Stalling(node.patience), insists=lambda: self._is_whole),
            Stage(self._add_gomory_cuts, Stalling(self.settings.gomory.patience), self.gomory_rounds),
        )

    def solutions(self, raise_bound: RaiseBound) -> Iterator[tuple[float, float]]:
        while self.optimise(raise_bound, self.state.cutoff):
            yield self.lp.reduced.bound, self.state.cutoff

    def _add_gomory_cuts(self) -> int:
        with self.state.timing("gomory"):
            return self.lp.add(self.separator.separate(self.point, None, self.gomory))

    def load(self, subproblem: Subproblem, bound: float) -> bool:
        """False if the subproblem is plainly empty."""
        model, graph, width = self.model, self.graph, self.model.width
        self.subproblem = subproblem
        self.lists = model.lists.shortened(subproblem.ruled_out[0, :width], subproblem.covered)
        if self.state.reductions.overfull_offers:
            self.lists = without_overfull_offers(self.lists, graph.network)
            self.clock.charge(work.POINT_ENTRY, 10 * len(self.lists.stops))
        if self.lists.has_empty:
            return False
        self.network: Network = graph.network.with_lists(self.lists)
        # A stop that no demand can reach any more serves nobody, and some best plan has no such stop, unless a rule
        # wants it.
        is_wanted = graph.network.points.wanted & ~subproblem.ruled_out[0, :width]
        self._may_open = may_open = self.lists.is_listed | is_wanted
        arcs = subproblem.arcs
        if graph.legs:
            usable = may_open | (np.arange(width) == DEPOT)
            arcs = arcs[usable[graph.tails[arcs]] & usable[graph.heads[arcs]]]
        lower, upper = np.zeros((2, *subproblem.ruled_out.shape))
        lower[0, [stops[0] for stops in (*self.lists.minimal, *subproblem.covered) if len(stops) == 1]] = 1
        lower[0, model.further] = graph.forced_splits
        upper[0, :width], upper[0, model.shares], upper[0, model.further] = may_open, 1, graph.most_further_visits
        if model.bands:
            costs, first = model.bands.costs_of(self.lists), self.lists.first
            lower[0, model.paid], upper[0, model.paid] = map(model.bands.parts_of, costs[[first[:-1], first[1:] - 1]])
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
            self.lp.load(domain, rows, subproblem.start, max(bound, self.state.least_size))
        return True

    def optimise(self, raise_bound: RaiseBound, cutoff: float) -> bool:
        """Solve the LP. False if its bound reaches the cutoff."""
        lp, state = self.lp, self.state
        state.fetch_start_if_due()
        with state.timing("lp"):
            for bound in lp.solve(cutoff):
                raise_bound(bound)
                if tracer := state.task.tracer:
                    place = {"method": state.task.method, "model": "compact", "phase": self.phase}
                    tracer.solved(self.separator.totals, node_bound=max(bound, 0.0), **place, **lp.described)
            if lp.reduced.bound >= cutoff:
                return False
        core, values = lp.core, lp.values
        flow, opened = values[:, core.first_arc :].sum(axis=0), values[0, : self.model.width]
        self.has_whole_sum = are_whole(flow) and are_whole(opened)
        if self.has_whole_sum:  # the families are exact only at points that are exactly whole
            flow, opened = np.rint(flow), np.rint(opened)
        seen = core.tails, core.heads, flow, opened, self.graph.splits, self.clock, self.graph.legs
        self.point = CompactPoint(self.network, *seen, model=self.model, lp=self.lp, random=self._random)
        self._layered = LayeredPoint(self._vehicles, core, values, self.point, self.lists)
        self._is_whole = self.has_whole_sum and self._layered.has_whole_vehicles
        return True

    def cut(self, most: int, families: Sequence[Plugin] | None = None) -> int:
        """Add violated cuts of `families`, by default the first ones, and give their number."""
        separator, lp, families = self.separator, self.lp, self.first_families if families is None else families
        with self.state.timing("cuts"):
            local = self.point if self.settings.cuts.local else None
            point = local if local and all(family.is_local for family in families) else self.point_of_instance()
            cuts = separator.separate(point, most, families, local)
            if self.root is not None and 2 * len(cuts) < most:
                cuts += separator.separate(point, None, self.triple, local)
            rows = list(map(self.model.row_of, cuts))
            if self.subproblem.anchors:
                rows += self._vehicles.violated(self.lists, lp.core, lp.values, self._is_whole)
                self.clock.charge(work.VEHICLE_ENTRY, len(lp.values) * (len(self.lists.stops) + len(lp.core.arcs)))
        self.clock.check()  # a point that got no cut for lack of time must not pass for feasible
        with self.state.timing("lp"):
            return lp.add(rows)

    def point_of_instance(self) -> CompactPoint:
        """With the instance's own lists, and with shares if the model has them."""
        shares = self.lp.values[0, self.model.shares] if len(self.model.shares) else None
        return replace(self.point, network=self.graph.network, splits=self.state.task.options.splits, shares=shares)

    def settle(self) -> None:
        if self.own:
            self.own.heuristics.run(lambda: CompactNodePoint(self.point_of_instance()))
        if self.has_whole_sum:
            with self.state.timing("plans"):
                reading = read_tours(
                    self.graph,
                    self.lp.core,
                    self.point.flow,
                    self.point.opened,
                    self.settings.node.readings,
                    self._random,
                )
                self._conflicts = reading.conflicts
                self.state.submit(reading.routes)
                self._are_vehicles_a_plan = self._is_whole and self.state.submit(self._layered.routes())

    def candidates(self) -> Sequence[Candidate]:
        """None for a plan whose node stays open, which only rounding errors in the bound can cause."""
        with self.state.timing("branching"):
            self._parent = self.remainder()
            self.clock.charge(work.BRANCHING)
            self.clock.charge(work.BRANCHING_NODE, self.graph.network.num_nodes)
            if self.has_whole_sum:
                if self.state.routes is not None and proves(self.lp.reduced.bound, self.state.cost):
                    return []
                if naming := self._layered.naming(self.subproblem.anchors, self._conflicts):
                    return [naming]
                if (fractional := list(self._layered.candidates())) or self._are_vehicles_a_plan:
                    return fractional
                return [self._layered.exclusion()]
            own = list(self.own.candidates(self.point_of_instance(), MOST_OF_A_KIND)) if self.own else []
            summed = self._candidates.at(self.point, self.lp.core, self.lists, self.lp.cuts, own)
            return [*summed, *self._layered.candidates()]

    def probe(self, candidates: Sequence[Candidate]) -> Generator[Sequence[float]]:
        decisions, limits = [one.decision for one in candidates], (self.settings.probing.pivots, self.state.cutoff)
        with self.state.timing("probing"):
            if not all(isinstance(decision, Split) for decision in decisions):
                yield from self.lp.probe_children([decision.children for decision in decisions], *limits)
                return
            trials = trials_of([split.value for split in decisions])  # both children share one row
            with closing(self.lp.probe([split.terms for split in decisions], trials, *limits)) as rises:
                yield from zip(rises, rises, strict=True)

    def children(self, candidate: Candidate) -> Sequence[Subproblem]:
        parent, decision = self._parent, candidate.decision
        if isinstance(decision, Naming):
            variables, last = self.model.variables, len(parent.anchors)
            collects = Inequality.of([self.model.anchors[decision.anchor]])
            named = parent.naming(decision.anchor, variables.shared, variables.size)
            named = named.deciding(collects.within(range(last, last + 1)).at_least(1))
            return [named, parent.deciding(collects.within(range(last, LAST_LAYER)).at_most(0))] if last else [named]
        if isinstance(decision, Split) and decision.stops is not None:
            return parent.closing(decision.stops), parent.covering(decision.stops.copy())
        return [parent.deciding(*rows) for rows in decision.children]

    def remainder(self) -> Subproblem:
        """What the reduced costs leave of the subproblem, starting where its LP ended."""
        lp = self.lp
        start = lp.start(4 * int(np.count_nonzero(np.diff(lp.core.first_out))) + 100)
        left = replace(self.subproblem, arcs=lp.alive.arcs, start=start)
        left = left.closing(np.flatnonzero(~self._may_open).astype(np.int32))
        if self.state.routes is None or not self.settings.node.fixing:
            return left
        fixed = self._fixing(lp.reduced, self.state.cutoff)
        sure = np.flatnonzero(fixed.too_cheap[0, : self.model.width]).astype(np.int32).reshape(-1, 1)
        return replace(left, arcs=fixed.arcs, ruled_out=left.ruled_out | fixed.too_dear, covered=(*left.covered, *sure))

    def _fixing(self, reduced: ReducedCosts, cutoff: float) -> Fixing:
        """Shares and bands need not be whole, so one that cannot reach 1 may still be above 0."""
        fixed = fixing(reduced, cutoff, self.model.width)
        fixed.too_dear[:, self.model.collects[-1] + 1 :] = fixed.too_dear[:, self.model.paid] = False
        return fixed

    def _fixed_by_root(self, subproblem: Subproblem) -> Subproblem:
        """A plan that was found after a node was made may rule out more of it."""
        if self.root is None or self.state.routes is None or not self.settings.node.fixing:
            return subproblem
        if self.state.cutoff < self._root_cutoff:
            self._root_cutoff = self.state.cutoff
            self._root_fixing = self._fixing(self.root, self._root_cutoff)
        arcs = subproblem.arcs[np.isin(subproblem.arcs, self._root_fixing.arcs, kind="table")]
        return replace(subproblem, arcs=arcs).closing(np.flatnonzero(self._root_fixing.too_dear[0]).astype(np.int32))
