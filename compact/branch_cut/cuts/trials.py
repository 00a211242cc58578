"""For `check-cuts`: the rows that a family gives in the compact LP, as cuts on legs and open stops."""

from collections.abc import Iterator
from dataclasses import fields
from itertools import islice, pairwise, permutations
from random import Random

import numpy as np

from compact.branch_cut.graph import build_graph
from compact.branch_cut.method import compact_families
from compact.branch_cut.model import SummedModel
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import Root
from compact.branch_cut.settings import CompactSettings
from ctpr.clock import Clock
from ctpr.cuts import Cut
from ctpr.cuts.kinds import COMPACT_LP
from ctpr.cuts.loading import Plugin, load_plugins
from ctpr.cuts.separator import Separator
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import matrix, subgraph_of
from ctpr.exact.state import SolveState
from ctpr.method import Task
from ctpr.network import DEPOT, Network
from ctpr.options import Options
from ctpr.problem.reductions import Reductions
from ctpr.progress import Tracker

_MOST_STOPS, _ROUNDS, _CUTS_A_ROUND = 25, 3, 5  # a cut lists each leg
_EXEMPT = 1e4  # more than any plan of these instances lacks of a row


def cuts_on_trial(family: Plugin, network: Network, splits: bool, random: Random) -> Iterator[Cut]:
    """From the root of a model without reductions, so each holds for every plan. Some costs are drawn at random."""
    if network.num_stops > _MOST_STOPS:
        return
    task = Task("branch-cut", network, Options(splits=splits), clock := Clock(), Tracker(clock))
    state = SolveState(task, Reductions(*(one.name == "merged_tours" for one in fields(Reductions))))
    for legs, chosen in ((False, ["capacity"]), (True, ["capacity"]), (random.random() < 0.5, [])):
        model, settings = SummedModel(build_graph(state, legs)), CompactSettings()
        model.costs[model.variables.first_arc :] += [random.choice([0, 0, 5]) for _ in model.graph.costs]
        families = compact_families(load_plugins(chosen), settings, network, is_relaxation=True)
        # A required family would leave itself no cut to give.
        idle = family._replace(function=lambda point: ())
        others = [idle if one.function is family.function else one for one in families]
        separator = Separator(others, kinds={COMPACT_LP})
        relaxation = CompactRelaxation(model, separator, state, settings)
        is_solved = Root(relaxation, {"lp_converged": False}).solve()
        for _ in range(_ROUNDS):
            if not is_solved or not (rows := list(islice(family.cuts_at(relaxation.point), _CUTS_A_ROUND))):
                break
            yield from (_as_cut(row, model) for row in rows)
            relaxation.lp.add(rows)
            is_solved = relaxation.optimise(lambda bound: None, state.ceiling)


def _as_cut(row: Inequality, model: SummedModel) -> Cut:
    """A leg drives the arcs of its shortest path, and the further visits are the legs into stops less the open stops.

    What a demand pays is a sum over its shares. The model has closed the stops that are nobody's first open one in
    any plan. A plan that opens one is exempt.
    """
    graph, variables = model.graph, model.variables
    every = subgraph_of(variables, np.arange(len(graph.costs)))
    sparse = matrix(Block.of([row]), every, np.arange(variables.size, dtype=np.int32)[None], np.zeros(0))
    [weights] = sparse.as_array(variables.size).toarray()
    on_arcs = dict(zip(zip(graph.tails, graph.heads, strict=True), weights[variables.first_arc :], strict=True))
    pairs = [(tail, head) for tail, head in permutations(range(model.width), 2)]
    paths = pairs if graph.legs else [path for _, path in graph.network.shortest_paths(pairs)]
    further = weights[model.further]
    legs = {
        pair: sum(on_arcs[arc] for arc in pairwise(path)) + further * (pair[1] != DEPOT)
        for pair, path in zip(pairs, paths, strict=True)
    }
    opened = weights[: model.width] - further + _EXEMPT * ~model.lists.is_listed
    lists, shares = graph.network.flat_lists, None
    if bands := model.bands:
        costs, on_shares = bands.costs_of(lists), np.zeros(len(lists.stops))
        for band in np.flatnonzero(weights[model.paid]):
            paid = (np.clip(costs, bands.low[band], bands.high[band]) - bands.low[band]) / bands.scales[band]
            on_shares += weights[model.paid[band]] * paid * (lists.demands == bands.demands[band])
        shares = dict(zip(zip(lists.demands.tolist(), lists.stops.tolist(), strict=True), on_shares, strict=True))
    return Cut((), dict(enumerate(opened[1:], 1)), legs=legs, shares=shares, at_least=row.lower)
