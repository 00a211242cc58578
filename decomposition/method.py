"""`branch-price`: the compact root first, and then the master on the shared tree."""

import logging

from ctpr.cuts.kinds import COLUMNS, LEGS, SHARES
from ctpr.cuts.loading import require_kinds
from ctpr.cuts.separator import Separator
from ctpr.exact.long_runs.portable import Reopen
from ctpr.exact.long_runs.searching import search_tree, stored_tree
from ctpr.exact.solvers.interface import require_lp_solver
from ctpr.exact.state import SolveState
from ctpr.method import Method, Outcome, Task
from ctpr.options import Options
from ctpr.problem.features import FLEET, LIMITS, POINTS
from decomposition.cutting import Cutting, families_of, show_the_plan
from decomposition.fleet.refusals import refuse_for_fleets
from decomposition.last_lp import offer_proven_plan
from decomposition.node import MasterNode
from decomposition.parts import Parts, load_parts
from decomposition.portable import PortableMaster
from decomposition.relaxation import MasterRelaxation
from decomposition.root.compact import price_the_only_tour
from decomposition.root.master import MasterRoot, problem_of
from decomposition.settings import SETTINGS

_KINDS = {LEGS, SHARES, COLUMNS}
_NO_MASTER = (
    "One tour suffices, so the master's bound is the optimum, and your cut families see only the best plan. "
    "To see them at work in a master, give both runs --set start.one_tour_tree=off."
)


def validate(options: Options) -> None:
    require_lp_solver(options.solver)
    load_parts(settings := SETTINGS.read(options.settings))
    require_kinds(families_of(options, settings), _KINDS, "branch-price", options.splits)


def solve(task: Task) -> Outcome:
    settings = SETTINGS.read(task.options.settings)
    refuse_for_fleets(task, settings)
    state = SolveState(task, settings.reductions)
    separator = Separator(families_of(task.options, settings, _has_rival_choices(state), task.network), task, _KINDS)
    root = MasterRoot(state, settings, Parts.of(settings, state), separator)
    state.counts.update(columns=0, exact_pricings=0)
    state.statistics |= {"nodes": 0, "lp_bound": state.floor, "lp_converged": False, "root_converged": False}
    state.raise_bound_of_all(state.floor)  # the master implies it
    with state.keeping_the_bound(), state.timing("other"):
        if state.reductions.one_tour and settings.start.one_tour_tree and not root.parts.are_chosen:
            if separator.users:
                logging.getLogger("ctpr").warning(_NO_MASTER)
            price_the_only_tour(state, settings.compact)
            show_the_plan(state, separator)
        elif state.is_relaxation:
            root.solve_relaxation()
        elif stored_tree(task):
            root.skip()
            _branch(root, None)
        elif node := root.solve():
            state.reach_root()
            _branch(root, node)
    offer_proven_plan(state)
    return _outcome(root)


def _branch(root: MasterRoot, node: MasterNode | None) -> None:
    if not root.state.is_settled:
        search_tree(PortableMaster(root.relaxations[-1]), node, _prepare, root.settings.processes)


def _prepare(first: SolveState) -> Reopen:
    task, settings = first.task, SETTINGS.read(first.task.options.settings)
    families = families_of(task.options, settings, _has_rival_choices(first), task.network)
    problem, loaded = problem_of(task, settings), load_parts(settings)

    def reopen(state: SolveState) -> PortableMaster:
        cutting = Cutting(state.task, settings.cuts, Separator(families, state.task, _KINDS), families)
        parts = Parts.of(settings, state, loaded)
        return PortableMaster(MasterRelaxation(problem, settings, parts, state, cutting, lambda: None))

    return reopen


def _has_rival_choices(state: SolveState) -> bool:
    """Whether one demand's choice of stop can move another's load."""
    network = state.task.network
    offers = len(network.flat_lists.stops)
    return not state.reductions.ignores_order and offers > max(network.num_demands, network.num_stops)


def _outcome(root: MasterRoot) -> Outcome:
    state, labellings = root.state, [relaxation.pricers.labelling for relaxation in root.relaxations]
    capped = sum(labelling.times_capped for labelling in labellings)
    peak = max((labelling.peak_labels for labelling in labellings), default=0)
    state.statistics |= {"cuts": root.separator.statistics(), "peak_labels": peak, "label_cap_hits": capped}
    state.statistics |= root.parts.statistics(state.statistics.get("branchings", {}))
    if capped and root.parts.exact_pricer == "labelling":
        state.notes.append(f"Pricing hit the cap on labels {capped} times; the bound is valid, but may be weaker.")
    return state.outcome()


METHOD = Method(
    solve,
    SETTINGS,
    exact=True,
    warm_start="two-phase",
    warm_start_share=0.05,
    validate=validate,
    supports=LIMITS | POINTS | FLEET,
    counts_work=True,
    resumes=True,
)
