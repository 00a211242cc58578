"""The compact root once more, with the shares z as variables, so that preference cuts apply.

The master could find these cuts itself, but with long tours each of its rounds takes far longer.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from compact.branch_cut.relaxation import CompactRelaxation
from ctpr.clock import Clock, Stopped
from ctpr.cuts import Point
from ctpr.cuts.families import capacity, covering, on_shares
from ctpr.cuts.loading import Plugin
from ctpr.cuts.point import MIN_VIOLATION
from ctpr.cuts.separator import Separator
from ctpr.exact.cut_loop import Stalling
from ctpr.exact.lp.arc_lp import ArcLp, Start, VariableBounds
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.lp.subgraph import Variables
from ctpr.exact.solvers.interface import Floats, LicenceRefusal, NumericalTrouble, new_linear_program
from ctpr.exact.tree import RaiseBound
from decomposition.cutting import row_of
from decomposition.master.preference import collect_only_if_open, serve_at_first_open_stop
from decomposition.problem import Problem

_CUTS_A_FAMILY, _ROWS_A_KIND = 40, 300
_PATIENCE, _WORTHWHILE = 20, 0.005
_MOST_TOURS, _MOST_OFFERS = 3, 2500  # with shorter tours the master is fast itself; with more offers this LP is slow
_SECONDS, _SECONDS_IF_ASKED = 3.0, 10.0  # in a proof, and under --stop-at root
_HELPERS = (covering.separate, capacity.separate, on_shares.covering, on_shares.capacity)


def raise_by_shares(
    root: CompactRelaxation, problem: Problem, separator: Separator, raise_bound: RaiseBound
) -> list[Inequality]:
    """Where `preference` is on and pays, go on from `root`, which is solved. Gives cuts for the master's pool."""
    task, graph = root.state.task, root.graph
    preference = next((family for family in separator.built_in if family.name == "preference"), None)
    pays = 1 < graph.least_tours <= _MOST_TOURS and problem.num_offers <= _MOST_OFFERS
    if preference is None or not pays or root.state.is_settled:
        return []
    seconds = min(_SECONDS_IF_ASKED if task.options.stop_at else _SECONDS, 0.2 * task.clock.limit)
    shares = _ShareRoot(root, problem, separator, preference, task.clock.part(seconds))
    with suppress(Stopped, NumericalTrouble, LicenceRefusal):
        shares.solve(raise_bound)
    task.clock.check()
    return shares.cuts


class _ShareRoot:
    """Its variables are numbered as the master's: s by stop, and z by offer. Then come the further visits and arcs."""

    def __init__(
        self, root: CompactRelaxation, problem: Problem, separator: Separator, preference: Plugin, clock: Clock
    ) -> None:
        self._root, self._separator, self._preference, self._clock = root, separator, preference, clock
        model, options = root.model, root.state.task.options
        self._network, self._width = model.graph.network, model.further
        self._problem, self._lists = problem, problem.lists
        self._shares = self._width + np.arange(len(self._lists.stops))
        first_arc = self._width + len(self._shares) + 1
        variables = Variables(first_arc, first_arc, *model.variables[2:])
        costs = np.append(self._renumbered(model.costs, 0), model.costs[model.variables.first_arc :])
        self._program = ArcLp(variables, costs, new_linear_program(options.solver, options.seed), clock)
        self.cuts: list[Inequality] = []

    def solve(self, raise_bound: RaiseBound) -> None:
        """Raises `Stopped` when the clock expires; `cuts` then holds those found so far."""
        program, state, before = self._program, self._root.state, self._root.program
        lower, upper, arcs, passages = before.domain
        domain = VariableBounds(
            self._renumbered(lower[0], 0)[None], self._renumbered(upper[0], 1)[None], arcs, passages
        )
        rows = [row for row in before.rows if np.frombuffer(row.variables, np.int32).max(initial=0) < self._width]
        required = set(before.rows[: before.required])
        served = [Inequality.of(shares).equal_to(1) for shares in np.split(self._shares, self._lists.first[1:-1])]
        start = Start(before.core.arcs, tuple(rows))
        program.load(
            domain, [*filter(required.__contains__, rows), *served], start, max(before.value, state.least_size)
        )
        self._separator.record_bound(before.reduced.bound)
        stalling = Stalling(_PATIENCE, _WORTHWHILE)
        while True:
            for bound in program.solve(state.cutoff):
                raise_bound(bound)
            self._separator.record_bound(min(bound, state.cutoff))
            self.cuts = program.rows[program.required :]
            if bound >= state.cutoff:
                return
            point = self._point()
            if not program.add(self._links(point)):
                if stalling.at(bound, state.cutoff) or not program.add(self._violated(point)):
                    return

    def _renumbered(self, values: Floats, of_shares: float) -> Floats:
        return np.concatenate([values[: self._width], np.full(len(self._shares), of_shares), values[[self._width]]])

    def _point(self) -> Point:
        core, [values], graph = self._program.core, self._program.values, self._root.graph
        arcs, opened = (core.tails, core.heads, values[core.first_arc :]), values[: self._width]
        return Point(self._network, *arcs, opened, graph.splits, self._clock, graph.legs, values[self._shares])

    def _links(self, point: Point) -> Iterator[Inequality]:
        assert point.shares is not None
        problem, opened = self._problem, point.opened[self._lists.stops]
        yield from (collect_only_if_open(problem, offer) for offer in _worst(point.shares - opened))
        passed_over = _worst(opened - problem.running_sums(point.shares))
        yield from (serve_at_first_open_stop(problem, offer) for offer in passed_over)

    def _violated(self, point: Point) -> list[Inequality]:
        cuts = self._separator.separate(point, _CUTS_A_FAMILY, [self._preference])
        for family in _HELPERS:
            violations = {cut: by for cut in family(point) if (by := point.violation(cut)) > MIN_VIOLATION}
            cuts += sorted(violations, key=lambda cut: -violations[cut])[:_CUTS_A_FAMILY]
        return [row_of(cut, self._problem) for cut in cuts]


def _worst(excess: Floats) -> list[int]:
    return np.argsort(-excess)[: min(_ROWS_A_KIND, np.count_nonzero(excess > 1e-3))].tolist()
