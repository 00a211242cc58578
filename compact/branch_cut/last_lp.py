"""The root's LP, for `ctpr.relax` and `ctpr export`."""

import copy
from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import NDArray

from compact.branch_cut.model import SummedModel
from compact.branch_cut.relaxation import CompactRelaxation
from ctpr.exact.last_lp import (
    LastLp,
    LinearCut,
    StepSolution,
    Tag,
    cut_tag,
    linear_program,
    positive_flows,
)
from ctpr.exact.lp.arc_lp import ArcLp
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.lp.quotas import quota_rows
from ctpr.exact.lp.subgraph import matrix
from ctpr.exact.solvers.interface import Sides
from ctpr.problem.lists import Lists
from ctpr.running.recorder import Recorder
from ctpr.tolerance import LP_OPTIMALITY

_MOST_ARCS = 20_000  # a cut on a set lists up to a quarter of them


def offer_root_lp(relaxation: CompactRelaxation) -> None:
    """It has just been solved."""
    if (recorder := relaxation.state.task.recorder) and relaxation.lp.primal[0] <= LP_OPTIMALITY:
        lp = copy.copy(relaxation.lp)
        lp.rows = list(lp.rows)  # all else is replaced, and never changed in place
        recorder.offer(partial(_describe, lp, relaxation.model, relaxation.lists, recorder))


def _describe(lp: ArcLp, model: SummedModel, lists: Lists, recorder: Recorder) -> LastLp:
    """With the arcs that pricing kept out, unless they are too many."""
    core, first_arc, notes = lp.core, model.variables.first_arc, []
    if len((shown := lp.alive).arcs) > _MOST_ARCS:
        shown = core
        notes.append(f"Of {len(lp.alive.arcs):,} arcs, the LP has the {len(core.arcs):,} that were priced in.")
    variables: NDArray[np.int64] = np.append(np.arange(first_arc), first_arc + shown.arcs)
    lower = np.append(lp.domain.lower[0], np.zeros(len(shown.arcs)))
    upper = np.append(lp.domain.upper[0], np.full(len(shown.arcs), np.inf))
    present, values = upper > 0, np.zeros(model.variables.size)
    values[:first_arc], values[first_arc + core.arcs] = np.split(lp.values[0], [first_arc])
    column = np.where(present, np.cumsum(present) - 1, -1).astype(np.int32)
    entries = matrix(lp.block, shown, column[None], np.zeros(0)).as_array(int(present.sum()))
    variables = variables[present]
    program = linear_program(model.costs[variables], Sides(lower[present], upper[present]), entries, lp.block.sides)

    tag_of, numbers = partial(_tag_of, model), count(1)
    known, families = dict(_own_rows(model, lists)), dict[Inequality, str]()
    for cut, family in recorder.family_of.items():
        families.setdefault(model.row_of(cut), family)
    rows = [known.get(row) or Tag("fleet", number=next(numbers)) for row in lp.rows[: lp.required]]
    cuts = {at: (families[row], LinearCut.of(row, tag_of)) for at, row in enumerate(lp.cuts, lp.required)}
    rows += [cut_tag(family, at - lp.required + 1) for at, (family, _) in cuts.items()]
    flows = positive_flows(core.tails, core.heads, lp.values[0, first_arc:])
    solution = StepSolution(values[variables], lp.duals, values[: model.width], flows)
    columns = list(map(tag_of, variables.tolist()))
    return LastLp(program, columns, rows, solution, model.graph.legs, cuts, notes=notes)


def _tag_of(model: SummedModel, variable: int) -> Tag:
    """The root's model has no shares, and names no vehicle."""
    if (arc := variable - model.variables.first_arc) >= 0:
        return Tag("x", (int(model.graph.tails[arc]), int(model.graph.heads[arc])))
    if model.bands and (band := variable - model.further - 1) >= 0:
        demand = int(model.bands.demands[band])
        return Tag("demand_cost", demand=demand, number=1 + band - int(model.bands.first[demand]))
    return Tag("s", (variable,)) if variable < model.width else Tag("further_visits")


def _own_rows(model: SummedModel, lists: Lists) -> Iterator[tuple[Inequality, Tag]]:
    """All but those of the fleet."""
    network = model.graph.network
    yield from ((row, tag) for tag, row in quota_rows(network).items())
    for node in range(network.num_nodes):
        yield model.balance(node), Tag("balance", (node,))
    for stop in network.stops:
        for row, kind in zip(model.rows_of_stop(stop), ("pass_if_open", "open_if_passed"), strict=False):
            yield row, Tag(kind, (stop,))
    for demand, listed in zip(lists.minimal_demands.tolist(), lists.minimal, strict=True):
        yield Inequality.of(listed).at_least(1), Tag("cover", demand=demand)
