"""`branch-cut`: the compact relaxation on the shared tree."""

import logging
import math
from dataclasses import replace
from typing import Any

from compact.branch_cut.candidates import KINDS
from compact.branch_cut.graph import build_graph, uses_legs
from compact.branch_cut.model import SummedModel
from compact.branch_cut.own_parts import OwnParts
from compact.branch_cut.portable import PortableCompact
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import Root, required_families, strengthen_root
from compact.branch_cut.settings import SETTINGS, CompactSettings, Settings
from ctpr.clock import effort_of
from ctpr.cuts.kinds import COMPACT_LP, LEGS
from ctpr.cuts.loading import Plugin, load_plugins, require_kinds, switched_on
from ctpr.cuts.separator import Separator
from ctpr.exact.long_runs.portable import Prepare, Reopen
from ctpr.exact.long_runs.searching import search_tree, stored_tree
from ctpr.exact.solvers.interface import require_lp_solver
from ctpr.exact.state import SolveState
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


class _Setup:
    """The settings, with the plug-ins that they name."""

    def __init__(self, task: Task) -> None:
        self.settings, self._rules, self._heuristics = _load_parts(SETTINGS.read(task.options.settings))
        self._families = _families(task.options, self.settings, task.network)
        is_chosen = uses_legs(task.network, self.settings.graph)
        self.needing_legs = [] if is_chosen else [family.name for family in self._families if LEGS in family.kinds]
        self.legs = is_chosen or bool(self.needing_legs)

    def separator(self, task: Task) -> Separator:
        return Separator(self._families, task, {COMPACT_LP, LEGS} if self.legs else {COMPACT_LP})

    def own_parts(self, state: SolveState) -> OwnParts | None:
        if not self._rules and not self._heuristics:
            return None
        return OwnParts(OwnRules(self._rules, state.task), OwnHeuristics(self._heuristics, state))

    def model(self, state: SolveState) -> SummedModel:
        return SummedModel(build_graph(state, self.legs), band_growth=self.settings.band_growth)


def solve(task: Task) -> Outcome:
    setup = _Setup(task)
    state = SolveState(task, setup.settings.reductions)
    if setup.needing_legs:
        notice = "The family %s needs legs. Give a run that you compare with --set graph=legs."
        logging.getLogger("ctpr").warning(notice, setup.needing_legs[0])
    separator, own = setup.separator(task), setup.own_parts(state)
    state.statistics |= {"lp_converged": False, "root_converged": False}
    with state.keeping_the_bound():
        _prove(state, setup, separator, own)
    if own:
        state.statistics |= own.rules.statistics(state.statistics.get("branchings", {}))
        state.statistics |= own.heuristics.accounts.statistics("heuristics")
    state.statistics["cuts"] = separator.statistics()
    return state.outcome()


def _prove(state: SolveState, setup: _Setup, separator: Separator, own: OwnParts | None) -> None:
    settings = setup.settings
    first_try = min(settings.first_try, settings.first_try_share * state.task.clock.budget)
    state.fetch_start_after(0 if state.is_relaxation else first_try)
    with state.keeping_the_floor():
        model = setup.model(state)
        arcs = {"network": len(state.task.network.costs), "model": len(model.graph.costs)}
        state.statistics |= {"graph": "legs" if setup.legs else "roads", "arcs": arcs, "nodes": 0, "trees": {}}
        first = CompactRelaxation(model, separator, state, settings)
        first.own = own
        if not stored_tree(state.task):
            if not Root(first, state.statistics).solve():
                return
            arcs["after_fixing"] = len(first.remainder().arcs)
            state.reach_root()
    if not state.is_settled:
        branch(first, _prepare)


def _prepare(first: SolveState) -> Reopen:
    setup = _Setup(first.task)
    model = setup.model(first)

    def reopen(state: SolveState) -> PortableCompact:
        relaxation = CompactRelaxation(model, setup.separator(state.task), state, setup.settings)
        relaxation.own = setup.own_parts(state)
        return PortableCompact(relaxation)

    return reopen


def branch(first: CompactRelaxation, prepare: Prepare) -> None:
    """`first` has just solved the root, unless a tree is stored."""
    state, clock, root = first.state, first.clock.share(math.inf), None
    if not stored_tree(state.task):
        strengthen_root(first)
        if state.is_settled:
            return
        root = first.remainder()
    portable = PortableCompact(first)
    try:
        search_tree(portable, root, prepare, first.settings.processes)
    finally:
        state.statistics["trees"] = {"summed": {"bound": state.bound, "nodes": portable.tree.nodes, **effort_of(clock)}}


METHOD = Method(
    solve,
    SETTINGS,
    exact=True,
    warm_start="search",
    defers_warm_start=True,
    validate=validate,
    supports=LIMITS | POINTS,
    counts_work=True,
    resumes=True,
)
