"""`branch-cut`: the compact relaxation on the shared tree."""

from compact.branch_cut.graph import FORMS, build_graph, uses_legs
from compact.branch_cut.model import SummedModel
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import Root
from compact.branch_cut.subproblem import Subproblem
from ctpr import mip
from ctpr.cuts.kinds import LEGS
from ctpr.cuts.loading import Plugin, load_plugins, require_kinds
from ctpr.cuts.separator import Separator
from ctpr.errors import InputError
from ctpr.exact.cut_loop import Stalling, gap_of
from ctpr.exact.state import SolveState
from ctpr.exact.tree import Tree
from ctpr.method import Method, Outcome, Task
from ctpr.options import Options
from ctpr.problem.features import LIMITS

_FIRST_TRY_SECONDS, _FIRST_TRY_SHARE = 3.0, 0.05
_PROBES = 8
_GOMORY_ROUNDS_AT_ROOT, _GOMORY_ROUNDS_BELOW = 100, 2
_GOMORY_PAYS = 0.25  # below the root they stay in use only if they closed this share of its gap


def validate(options: Options) -> None:
    mip.require_solver(options.solver)
    if (form := options.settings["graph"]) not in FORMS:
        raise InputError(f"the setting graph must be one of {', '.join(FORMS)}, not {form!r}")
    require_kinds(_families(options), () if form == "roads" else {LEGS}, "branch-cut", options.splits)


def _families(options: Options) -> list[Plugin]:
    """Covering cuts are part of the model: without them a tour need not hang together."""
    optional = load_plugins(options.cuts, default=() if options.stop_at == "lp" else ("capacity",))
    return list(dict.fromkeys([*load_plugins(["covering"]), *optional]))


def solve(task: Task) -> Outcome:
    options, families, state = task.options, _families(task.options), SolveState(task)
    legs = any(family.kinds for family in families) or uses_legs(task.network, options.settings["graph"])
    separator = Separator(families, task, {LEGS} if legs else ())
    state.statistics |= {"lp_converged": False, "root_converged": False}
    with state.keeping_the_bound():
        _prove(state, separator, legs)
    state.statistics["cuts"] = separator.statistics()
    return state.outcome()


def _prove(state: SolveState, separator: Separator, legs: bool) -> None:
    task, statistics, options = state.task, state.statistics, state.task.options
    # Whoever asks for a bound, or brings a family, wants one whole root, even if the plan is proven before its end.
    measuring = bool(options.stop_at or separator.users)
    # Many instances are proven in less time than the warm start takes.
    state.fetch_start_after(0 if measuring else min(_FIRST_TRY_SECONDS, _FIRST_TRY_SHARE * task.clock.limit))
    if not options.stop_at:
        state.raise_bound_of_all(state.floor)
    model = SummedModel(build_graph(task.network, options.splits, legs, task.clock))
    arcs = {"network": len(task.network.costs), "model": len(model.graph.costs)}
    statistics |= {"graph": "legs" if legs else "roads", "arcs": arcs, "nodes": 0, "trees": {}}
    first = CompactRelaxation(model, separator, state)
    if not Root(first, statistics, measuring).solve():
        return
    arcs["after_fixing"] = len(first.remainder().arcs)
    if not options.stop_at and not state.is_settled:
        branch(first)


def branch(first: CompactRelaxation) -> None:
    """`first` has just solved the root."""
    state, task, before, start = first.state, first.state.task, first.state.bound, first.state.task.clock.elapsed
    first.root = first.program.reduced
    _round_the_root(first)
    if state.is_settled:
        return
    others = [CompactRelaxation(first.model, first.separator, state) for _ in range(task.options.threads - 1)]
    for relaxation in (first, *others):
        relaxation.root, relaxation.gomory_rounds = first.root, _GOMORY_ROUNDS_BELOW * _gomory_pays(state, before)
    tree = Tree[Subproblem](state, task.clock, _PROBES)
    try:
        with state.recording(tree):
            tree.search(first.remainder(), state.bound, [first, *others])
    finally:
        seconds = round(task.clock.elapsed - start, 3)
        state.statistics["trees"] = {"summed": {"bound": state.bound, "nodes": tree.nodes, "seconds": seconds}}


def _round_the_root(relaxation: CompactRelaxation) -> None:
    """Gomory cuts run dry once the basis holds many of them. So start afresh a few times, and pool the cuts."""
    state, plain, before = relaxation.state, relaxation.remainder(), relaxation.state.bound
    stalling, pooled = Stalling(1, _GOMORY_PAYS / 5), None
    while not state.is_settled and not stalling.at(state.bound, state.cutoff):
        relaxation.gomory_rounds = _GOMORY_ROUNDS_AT_ROOT
        relaxation.solve(plain, state.bound, state.raise_bound)
        if pooled and not state.is_settled:
            relaxation.gomory_rounds = _GOMORY_ROUNDS_BELOW
            relaxation.solve(pooled.with_cuts(relaxation.remainder().start.rows), state.bound, state.raise_bound)
        pooled = None if state.is_settled else relaxation.remainder()
        if not _gomory_pays(state, before):
            return


def _gomory_pays(state: SolveState, before: float) -> bool:
    return state.bound - before > _GOMORY_PAYS * gap_of(before, state.cutoff)


METHOD = Method(
    solve,
    settings={"graph": "auto"},
    exact=True,
    warm_start="search",
    defers_warm_start=True,
    supports=LIMITS,
    validate=validate,
)
