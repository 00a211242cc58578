"""`branch-price`: the compact root first, and then the master on the shared tree."""

from compact.branch_cut.graph import one_tour_suffices
from ctpr import mip
from ctpr.cuts.kinds import COLUMNS, LEGS, SHARES
from ctpr.cuts.loading import require_kinds
from ctpr.cuts.separator import Separator
from ctpr.exact.state import SolveState
from ctpr.exact.tree import Tree
from ctpr.method import Method, Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.problem.features import LIMITS
from decomposition.compact_root import price_the_only_tour
from decomposition.cutting import families_of
from decomposition.node import MasterNode
from decomposition.root import MasterRoot
from decomposition.settings import DEFAULTS, Settings

_KINDS = {LEGS, SHARES, COLUMNS}


def validate(options: Options) -> None:
    mip.require_solver(options.solver)
    Settings.of(options.settings)
    require_kinds(families_of(options), _KINDS, "branch-price", options.splits)


def solve(task: Task) -> Outcome:
    network, state, settings = task.network, SolveState(task), Settings.of(task.options.settings)
    separator = Separator(families_of(task.options, _has_rival_choices(network)), task, _KINDS)
    root = MasterRoot(state, settings, separator)
    state.counts.update(columns=0, exact_pricings=0)
    state.statistics |= {"nodes": 0, "lp_bound": state.floor, "lp_converged": False, "root_converged": False}
    state.raise_bound_of_all(state.floor)  # the master implies it
    with state.keeping_the_bound(), state.timing("other"):
        if one_tour_suffices(network) and not settings.has_own_parts and not separator.users:
            price_the_only_tour(state)
        elif task.options.stop_at == "lp":
            root.solve_plain_master()
        elif (node := root.solve()) and not task.options.stop_at and not state.is_settled:
            first = root.relaxations[-1]
            others = [root.new_relaxation(first.cutting) for _ in range(task.options.threads - 1)]
            with state.recording(tree := Tree[MasterNode](state, task.clock, settings.candidates)):
                tree.search(node, state.bound, [first, *others])
    return _outcome(root)


def _has_rival_choices(network: Network) -> bool:
    """Whether one demand's choice of stop can move another's load."""
    offers = sum(map(len, network.lists))
    return network.total_amount > network.load_limit and offers > max(network.num_demands, network.num_stops)


def _outcome(root: MasterRoot) -> Outcome:
    state, labellings = root.state, [relaxation.pricers.labelling for relaxation in root.relaxations]
    capped = sum(labelling.times_capped for labelling in labellings)
    peak = max((labelling.peak_labels for labelling in labellings), default=0)
    state.statistics |= {"cuts": root.separator.statistics(), "peak_labels": peak, "label_cap_hits": capped}
    if capped and root.settings.exact_pricer == "labelling":
        state.notes.append(f"Pricing hit the cap on labels {capped} times; the bound is valid, but may be weaker.")
    return state.outcome()


METHOD = Method(
    solve,
    DEFAULTS,
    exact=True,
    warm_start="two-phase",
    warm_start_share=0.05,
    supports=LIMITS,
    validate=validate,
)
