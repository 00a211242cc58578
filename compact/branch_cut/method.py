"""`branch-cut`: the compact relaxation on the shared tree."""

import logging
import math
from dataclasses import replace
from typing import Any

from compact.branch_cut.candidates import KINDS
from compact.branch_cut.graph import build_graph, uses_legs
from compact.branch_cut.model import SummedModel
from compact.branch_cut.own_parts import OwnParts
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import Root, required_families, strengthen_root
from compact.branch_cut.settings import SETTINGS, CompactSettings, Settings
from compact.branch_cut.subproblem import Subproblem
from ctpr.clock import effort_of
from ctpr.cuts.kinds import COMPACT_LP, LEGS
from ctpr.cuts.loading import Plugin, load_plugins, require_kinds, switched_on
from ctpr.cuts.separator import Separator
from ctpr.exact.branching import StrongBrancher
from ctpr.exact.solvers.interface import require_lp_solver
from ctpr.exact.state import SolveState
from ctpr.exact.tree import Tree
from ctpr.method import Method, Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.plugins.heuristics import OwnHeuristics
from ctpr.plugins.loading import load_named
from ctpr.plugins.rules import OwnRules
from ctpr.problem.features import LIMITS, POINTS


def validate(options: Options) -> None:
    require_lp_solver(options.solver)
    settings = SETTINGS.read(options.settings)
    _load_parts(settings)
    kinds = {COMPACT_LP} if settings.graph == "roads" else {COMPACT_LP, LEGS}
    require_kinds(_families(options, settings), kinds, "branch-cut", options.splits)


def _load_parts(settings: Settings) -> tuple[Settings, dict[str, Any], dict[str, Any]]:
    """The settings with those kinds of branching off that `branching` leaves out; the user's rules; the heuristics."""
    rules = load_named("branching", settings.branching, dict.fromkeys(KINDS))
    left_out: dict[str, Any] = {kind: False for kind in KINDS if kind not in rules}
    settings = replace(settings, branch_on=replace(settings.branch_on, **left_out))
    own = {name: rule for name, rule in rules.items() if name not in KINDS}
    return settings, own, load_named("heuristics", settings.heuristics, {})


def _families(options: Options, settings: Settings, network: Network | None = None) -> list[Plugin]:
    is_relaxation = options.stop_at == "lp"
    chosen = load_plugins(options.cuts, () if is_relaxation else ["capacity"])
    return compact_families(chosen, settings, network, is_relaxation)


def compact_families(
    chosen: list[Plugin], settings: CompactSettings, network: Network | None, is_relaxation: bool = False
) -> list[Plugin]:
    """The `chosen` ones with those that always come along, in the order in which they join."""
    along = ["stop-count", *["triple"] * any(family.name == "capacity" for family in chosen), "gomory"]
    if network and network.points.has_offer_costs and uses_legs(network, settings.graph):
        along.insert(0, "blossom")  # Gomory cuts find these too, but not among the rows of the demands' costs
    ours, users = ([family for family in chosen if family.is_built_in == own] for own in (True, False))
    ours = list(
        dict.fromkeys([*load_plugins(required_families(network)), *ours, *load_plugins([] if is_relaxation else along)])
    )
    ours = switched_on(ours, settings.cuts, {"capacity": settings.capacity, "gomory": settings.gomory})
    taken = {family.name for family in users}
    return [*(family._replace(name=family.name + "'" * (family.name in taken)) for family in ours), *users]


def solve(task: Task) -> Outcome:
    settings, rules, heuristics = _load_parts(SETTINGS.read(task.options.settings))
    families, state = _families(task.options, settings, task.network), SolveState(task, settings.reductions)
    legs = uses_legs(task.network, settings.graph)
    if not legs and (needing := [family.name for family in families if LEGS in family.kinds]):
        legs, notice = True, "The family %s needs legs. Give a run that you compare with --set graph=legs."
        logging.getLogger("ctpr").warning(notice, needing[0])
    separator = Separator(families, task, {COMPACT_LP, LEGS} if legs else {COMPACT_LP})
    state.statistics |= {"lp_converged": False, "root_converged": False}
    own = OwnParts(OwnRules(rules, task), OwnHeuristics(heuristics, state)) if rules or heuristics else None
    with state.keeping_the_bound():
        _prove(state, separator, settings, legs, own)
    if own:
        state.statistics |= own.rules.statistics(state.statistics.get("branchings", {}))
        state.statistics |= own.heuristics.accounts.statistics("heuristics")
    state.statistics["cuts"] = separator.statistics()
    return state.outcome()


def _prove(state: SolveState, separator: Separator, settings: Settings, legs: bool, own: OwnParts | None) -> None:
    first_try = min(settings.first_try, settings.first_try_share * state.task.clock.budget)
    state.fetch_start_after(0 if state.is_relaxation else first_try)
    with state.keeping_the_floor():
        model = SummedModel(build_graph(state, legs), band_growth=settings.band_growth)
        arcs = {"network": len(state.task.network.costs), "model": len(model.graph.costs)}
        state.statistics |= {"graph": "legs" if legs else "roads", "arcs": arcs, "nodes": 0, "trees": {}}
        first = CompactRelaxation(model, separator, state, settings)
        first.own = own
        if not Root(first, state.statistics).solve():
            return
        arcs["after_fixing"] = len(first.remainder().arcs)
        state.reach_root()
    if not state.is_settled:
        branch(first)


def branch(first: CompactRelaxation) -> None:
    """`first` has just solved the root."""
    state, settings, clock = first.state, first.settings, first.clock.share(math.inf)
    strengthen_root(first)
    if state.is_settled:
        return
    others = [first.copy() for _ in range(state.task.options.threads - 1)]
    tree = Tree[Subproblem](state, first.clock, settings.candidates, StrongBrancher(settings.probing))
    try:
        with state.recording(tree):
            tree.search(first.remainder(), state.bound, [first, *others])
    finally:
        state.statistics["trees"] = {"summed": {"bound": state.bound, "nodes": tree.nodes, **effort_of(clock)}}


METHOD = Method(
    solve,
    SETTINGS,
    exact=True,
    warm_start="search",
    defers_warm_start=True,
    validate=validate,
    supports=LIMITS | POINTS,
    counts_work=True,
)
