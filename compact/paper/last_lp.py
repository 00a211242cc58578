"""The whole model and the LP of a step, for `ctpr.relax` and `ctpr export`.

A MIP solver works on a presolved copy of the model, so the LP is put together and solved once more, after the run.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.sparse import csr_array, vstack

from compact.paper.formulation import Formulation
from compact.paper.plugins import row_of
from compact.paper.tags import tags_of
from ctpr import mip
from ctpr.clock import Clock, Stopped
from ctpr.cuts import Cut
from ctpr.exact.last_lp import LastLp, LinearCut, StepSolution, Tag, cut_tag, positive_flows
from ctpr.exact.round_trips import round_trip_bound
from ctpr.exact.solvers.interface import Floats, Sides, Sparse, new_linear_program
from ctpr.method import Task
from ctpr.mip.model import Arrays
from ctpr.mip.run import RootLp, SparseRow, sparse_row
from ctpr.mip.scaling import WIDEST, objective_size, scale_for
from ctpr.tolerance import GAP_TOLERANCE, NOISE

_PLAN_ALONE = "The plan was proven without an LP of its value, so the whole variables are fixed at the plan's."
_ONE_BLOCK = "With splits off, cg does not tell vehicles apart: k1 stands for all of them."


class LpRecord:
    """What the solver has told of its root. The recorder of `task` gets the description."""

    def __init__(self, task: Task, m: Formulation) -> None:
        assert task.recorder is not None
        self._task, self._m, self._families = task, m, task.recorder.family_of
        self._root: RootLp | None = None
        self.optimum: mip.Values | None = None  # if the root ended with a proof
        task.recorder.offer(self._describe)

    def take_root(self, root: RootLp) -> None:
        self._root = root

    def _describe(self) -> LastLp:
        m, options = self._m, self._task.options
        columns, rows = tags_of(m)
        if not options.stop_at:
            notes = [_ONE_BLOCK] * m.two_index + ["Cut families add no row to it."] * bool(options.cuts)
            return LastLp(*_without_idle_columns(m.model.arrays(), columns), rows, None, not m.on_roads, notes=notes)
        found = [sparse_row(row_of(m, cut)) for cut in self._families]
        program = _with_rows(replace(m.model.arrays(), integer=np.zeros(len(columns), np.bool_)), found)
        terms = [(family, _terms_of(cut)) for cut, family in self._families.items()]
        solution, notes = None, ["The limit left no time to solve this LP, so it has no value here."]
        with suppress(Stopped):
            solved, added, solution = self._solved(program, self._root)
            notes = [] if solution else ["The LP solver found no optimum of this LP."]
            if (optimum := self.optimum) is not None and not _has_value_of(optimum, solution, program.cost):
                is_whole = m.model.arrays().integer
                fixed = RootLp(
                    np.where(is_whole, optimum, program.lower), np.where(is_whole, optimum, program.upper), []
                )
                (solved, added, solution), notes = self._solved(program, fixed), [_PLAN_ALONE]
            program = solved
            terms += [(options.solver, _terms_of_row(row, columns)) for row in added]
        cuts = dict(enumerate(terms, len(rows)))
        rows += [cut_tag(family, number) for number, (family, _) in enumerate(terms, 1)]
        return LastLp(program, columns, rows, solution, not m.on_roads, cuts, notes=notes)

    def _solved(self, program: Arrays, root: RootLp | None) -> tuple[Arrays, list[SparseRow], StepSolution | None]:
        """With the solver's bounds, and those of its rows that the model does not imply. It gets the limit anew."""
        options, added = self._task.options, list[SparseRow]()
        clock = Clock(options.time_limit or options.work_limit or math.inf, self._task.clock.interrupt)
        if root:
            program = replace(program, lower=root.lower, upper=root.upper)
        size = objective_size(program.cost, round_trip_bound(self._m.network))
        solver, scale = new_linear_program("scip", options.seed), scale_for(size)
        solver.add_columns(np.minimum(program.cost, WIDEST * size) * scale, Sides(program.lower, program.upper))
        waiting, given = list(root.rows if root else ()), 0
        while True:
            new = program.matrix[given:]
            lines = Sparse(new.indptr.astype(np.int32), new.indices.astype(np.int32), new.data)
            solver.add_rows(lines, Sides(program.row_lower[given:], program.row_upper[given:]))
            if (optimum := solver.solve(clock)) is None:
                return program, added, None
            are_violated = [_is_violated(row, optimum.primal) for row in waiting]
            if not (violated := [row for row, is_so in zip(waiting, are_violated, strict=True) if is_so]):
                return program, added, self._solution(optimum.primal, optimum.duals / scale)
            waiting = [row for row, is_so in zip(waiting, are_violated, strict=True) if not is_so]
            given, program, added = len(program.row_lower), _with_rows(program, violated), added + violated

    def _solution(self, primal: Floats, duals: Floats) -> StepSolution:
        m = self._m
        opened = primal[m.s] if m.has_s else np.minimum(primal[m.y].sum(axis=0), 1)
        flows = positive_flows(m.tails, m.heads, primal[m.x].sum(axis=0))
        return StepSolution(primal, duals, opened, flows, primal[m.z_flat])


def _without_idle_columns(model: Arrays, columns: Sequence[Tag]) -> tuple[Arrays, list[Tag]]:
    """Those of a stop at node 0 are fixed at 0 and in no row. GCG would take them to link the blocks."""
    kept = (model.lower != 0) | (model.upper != 0)
    fewer = {name: getattr(model, name)[kept] for name in ("cost", "lower", "upper", "integer", "priority")}
    return replace(model, matrix=model.matrix[:, np.flatnonzero(kept)], **fewer), list(compress(columns, kept))


def _has_value_of(optimum: mip.Values, solution: StepSolution | None, costs: Floats) -> bool:
    return solution is not None and math.isclose(costs @ solution.primal, costs @ optimum, rel_tol=GAP_TOLERANCE)


def _is_violated(row: SparseRow, values: mip.Values) -> bool:
    return not row.lower - NOISE <= row.coefficients @ values[row.columns] <= row.upper + NOISE


def _with_rows(program: Arrays, rows: Sequence[SparseRow]) -> Arrays:
    if not rows:
        return program
    columns, coefficients, lower, upper = zip(*rows, strict=True)
    entries = np.concatenate(coefficients), np.concatenate(columns), np.cumsum([0, *map(len, columns)])
    matrix = vstack([program.matrix, csr_array(entries, shape=(len(rows), len(program.cost)))], format="csr")
    sides = np.append(program.row_lower, lower), np.append(program.row_upper, upper)
    return replace(program, matrix=matrix, row_lower=sides[0], row_upper=sides[1])


def _terms_of(cut: Cut) -> LinearCut:
    legs = zip(cut.leg_tails.tolist(), cut.leg_heads.tolist(), strict=True)
    offers = zip(cut.share_demands.tolist(), cut.share_stops.tolist(), strict=True)
    tags = [Tag("s", (stop,)) for stop in cut.stops.tolist()]
    tags += [*(Tag("x", leg) for leg in legs), *(Tag("z", (stop,), demand) for demand, stop in offers)]
    weights = np.concatenate([cut.weights, cut.leg_weights, cut.share_weights]).tolist()
    return LinearCut(cut.sets, list(zip(tags, weights, strict=True)), cut.at_least)


def _terms_of_row(row: SparseRow, columns: Sequence[Tag]) -> LinearCut:
    terms = [(columns[at], weight) for at, weight in zip(row.columns.tolist(), row.coefficients.tolist(), strict=True)]
    return LinearCut((), terms, row.lower, row.upper)
