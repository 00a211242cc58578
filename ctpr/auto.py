"""`auto`: `search`, then the exact method that suits the instance. docs/comparison.md gives the rules."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

from ctpr.clock import Clock, effort_of
from ctpr.cuts.kinds import COLUMNS, COMPACT_LP, SHARES
from ctpr.cuts.loading import load_plugins
from ctpr.errors import InputError
from ctpr.exact.lagrangian.bound import LagrangianSettings, bound_without_simplex
from ctpr.method import Method, Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.problem.features import FLEET, LIMITS, POINTS, features_of
from ctpr.running.admission import require_supported
from ctpr.running.delegation import delegate, options_for
from ctpr.running.registry import load_method
from ctpr.running.relaxed_task import relaxed_task
from ctpr.settings import Schema, group, setting
from ctpr.tolerance import proves, tours_needed

_SECONDS = 55  # with starting and writing, under a minute
_EXACT = ("branch-cut", "branch-price")


@dataclass(frozen=True)
class Settings:
    exact: str = setting(
        "auto", "The exact method: `branch-cut`, `branch-price`, or `auto`.", choices=("auto", *_EXACT)
    )
    short_tour: int = setting(10, "The most demands a tour at which `branch-price` is chosen.")
    very_short_tour: int = setting(4, "The most at which `branch-cut` gets no turn before it.")
    few_tours: int = setting(3, "With splits, the most tours at which `branch-cut` is always chosen.")
    most_priced_stops: int = setting(400, "The most stops for `branch-price`, which prices all pairs of them.")
    most_stops: int = setting(8000, "The most stops for an exact method. Beyond, the bound is Lagrangian.")
    search_a_demand: float = setting(0.1, "The work of `search` for each demand; more rarely improves a plan.")
    search_a_demand_of_one_tour: float = setting(0.02, "The same if one tour suffices.")
    search_share: float = setting(2 / 3, "The most share of the limit for `search`.", least=0.01, most=0.99)
    first_search_share: float = setting(0.15, "The most share for its first stage.", least=0.01, most=1)
    compact_share: float = setting(0.3, "The share of the rest for the turn of `branch-cut`; 0 for none.", most=0.99)
    compact_work: float = setting(20.0, "The most work for that turn.")
    lagrangian: LagrangianSettings = group(LagrangianSettings())


SETTINGS = Schema(Settings(), {name: load_method(name).settings for name in ("search", *_EXACT)})


def suited_method(network: Network, splits: bool, settings: Settings = Settings()) -> str | None:
    if network.num_stops > settings.most_stops:
        return None
    if not network.fleet.is_plain:
        return "branch-price" if network.num_stops <= settings.most_priced_stops else None
    tours = tours_needed(network.total_amount, network.capacity)
    are_many = tours > (settings.few_tours if splits else 1)
    # With splits, points put every s and its rows into the master, which makes it several times slower.
    has_slow_master = splits and network.points.names_open_stops
    most_demands = (settings.very_short_tour if has_slow_master else settings.short_tour) * tours
    short_tours = network.is_limited or (are_many and network.num_demands <= most_demands)
    return "branch-price" if short_tours and network.num_stops <= settings.most_priced_stops else "branch-cut"


def search_work(network: Network, limit: float, settings: Settings = Settings()) -> float:
    """What `search` gets in all, unless a proof ends the run."""
    has_several_tours = not network.fleet.is_plain or network.is_limited or network.total_amount > network.load_limit
    a_demand = settings.search_a_demand if has_several_tours else settings.search_a_demand_of_one_tour
    return min(max(1.0, network.num_demands * a_demand), settings.search_share * limit)


def compact_work(network: Network, splits: bool, proving: float, settings: Settings) -> float:
    """The turn that `branch-cut` gets before `branch-price`. With splits, it is often faster where the gap is small."""
    tours = tours_needed(network.total_amount, network.capacity)
    if not splits or network.is_limited or network.num_demands <= settings.very_short_tour * tours:
        return 0.0
    return min(settings.compact_share * proving, settings.compact_work)


def relaxation_work(network: Network, splits: bool, proving: float, settings: Settings) -> float:
    """With kinds or trips, the turn that the plain relaxation gets before `branch-price`, which long trips slow."""
    trips = tours_needed(network.total_amount, network.capacity)
    if suited_method(network, splits, settings) is None or (
        splits and network.num_demands > settings.short_tour * trips
    ):
        return proving
    return min(settings.compact_share * proving, settings.compact_work) * splits


def _required_method(options: Options) -> str | None:
    """By the settings, or by what the cut families need."""
    if (chosen := SETTINGS.read(options.settings).exact) != "auto":
        return chosen
    kinds = {kind for family in load_plugins(options.cuts) for kind in family.kinds}
    return "branch-price" if kinds & {SHARES, COLUMNS} else "branch-cut" if COMPACT_LP in kinds else None


def validate(options: Options) -> None:
    required = _required_method(options)
    for name in ("search", *([required] if required else _EXACT)):
        load_method(name).validate(options_for(name, options))


def solve(task: Task) -> Outcome:
    settings, network, clock = SETTINGS.read(task.options.settings), task.network, task.clock
    if not network.fleet.is_plain:
        return _solve_with_fleet(task, settings)
    required, suited = _required_method(task.options), suited_method(network, task.options.splits, settings)
    if (exact := required or suited) is None:
        return _without_exact_method(task, settings)
    if required and settings.exact == "auto":
        notice = "The cut families need %s. Give a run that you compare with --set exact=%s."
        logging.getLogger("ctpr").warning(notice, required, required)
    stages, turn = _Stages(task), 0.0
    proving = stages.begin(settings)
    if exact == "branch-price" and not required and task.options.stop_at != "lp":
        turn = compact_work(network, task.options.splits, proving, settings)
    if (kept := task.checkpoint) and kept.tree and (kept.part or kept.tree.method == exact):
        exact, turn = kept.tree.method, 0.0
    for method in ["branch-cut", exact] if turn else [exact]:
        proof = stages.run(method, clock.share(turn) if method != exact else _last_turn(task, proving - turn))
        if proof.infeasible or stages.is_proven or task.options.stop_at:
            return stages.concluded(proof)
    return stages.end(proof)


def _solve_with_fleet(task: Task, settings: Settings) -> Outcome:
    """Only `branch-price` is exact here, so that is what cuts and `stop_at` are for."""
    network, options, stages, proof = task.network, task.options, _Stages(task), Outcome()
    if (required := _required_method(options)) == "branch-cut":
        require_supported(required, load_method(required), features_of(network.instance))
    is_required = bool(required or options.cuts or options.stop_at or (task.checkpoint and task.checkpoint.tree))
    proving = stages.begin(settings)
    if turn := 0.0 if is_required else relaxation_work(network, options.splits, proving, settings):
        clock = _last_turn(task, turn) if turn == proving else task.clock.share(turn)
        proof = stages.relax(clock, turn, settings)
        proving = 0.0 if turn == proving and clock.expired else proving - clock.work
    is_suited = suited_method(network, options.splits, settings) is not None
    if (is_required or is_suited) and proving > 0 and not (proof.infeasible or stages.is_proven):
        proof = stages.run("branch-price", _last_turn(task, proving))
    return stages.concluded(proof) if proof.infeasible or stages.is_proven or options.stop_at else stages.end(proof)


def _last_turn(task: Task, length: float) -> Clock:
    """A run that outlasts it has no proof. With only a time limit it cannot repeat then, so this turn is in seconds."""
    if math.isfinite(task.clock.work_limit):
        return task.clock.share(length)
    return task.clock.part(math.inf if task.options.stop_at else length)


def _without_exact_method(task: Task, settings: Settings) -> Outcome:
    if task.options.stop_at:
        reason = f"{task.network.num_stops:,} candidate stops are too many for an exact method"
        raise InputError(f"auto has no bound to stop at: {reason}")
    stages = _Stages(task)
    stages.begin(settings, at_once=True)  # no proof will cut the search short, and each start of it takes seconds
    proof = stages.bound(task.clock.share(math.inf), settings)
    return stages.concluded(proof) if stages.is_proven or task.clock.expired else stages.end(proof)


class _Stages:
    """Runs methods in turn, each from the best plan so far."""

    def __init__(self, task: Task) -> None:
        self.task, self._searches = task, True
        self.log: list[dict[str, Any]] = []

    def run(self, method: str, clock: Clock, is_warm_start: bool = False) -> Outcome:
        task = self.task
        kept = {"tracer": task.tracer, "checkpoint": task.checkpoint}
        outcome = delegate(task, method, clock=clock, is_warm_start=is_warm_start, **kept)
        if task.checkpoint and method == "search":
            task.checkpoint.add_search(clock.work, outcome.routes)
        task.report(bound=outcome.bound)
        self.task = replace(task, start=outcome.routes, pool=outcome.pool)
        self.log.append({"method": method, **effort_of(clock), "cost": task.tracker.cost})
        self.log[-1] |= {key: outcome.statistics[key] for key in ("root_bound", "nodes") if key in outcome.statistics}
        return outcome

    def begin(self, settings: Settings, at_once: bool = False) -> float:
        """Get a first plan, and return the work that is left for a proof."""
        clock, network = self.task.clock, self.task.network
        searching = search_work(network, clock.budget, settings)
        if checkpoint := self.task.checkpoint:
            searching = checkpoint.search_due(searching, lambda limit: search_work(network, limit, settings))
        self._searches = searching > 0
        if self._searches and at_once:
            self.run("search", _last_turn(self.task, searching))
        elif self._searches:
            self.run("search", clock.share(min(searching / 2, settings.first_search_share * clock.budget)), True)
        return clock.budget - searching

    def relax(self, clock: Clock, work: float, settings: Settings) -> Outcome:
        """Bound an instance with kinds or trips by its plain relaxation."""
        inner = _Stages(relaxed_task(replace(self.task, clock=clock)))
        network, proof = inner.task.network, Outcome()
        if exact := suited_method(network, inner.task.options.splits, settings):
            searching = min(search_work(network, work, settings) / 2, settings.first_search_share * work)
            inner.run("search", clock.share(searching), True)
            proof = inner.run(exact, clock)
        else:
            proof = inner.bound(clock, settings)
        self.log.append({"method": "plain relaxation", **effort_of(clock), "stages": inner.log})
        source = {key: value for key, value in proof.statistics.items() if key == "bound_source"}
        return Outcome(infeasible=proof.infeasible, message=proof.message, statistics=source)

    def bound(self, clock: Clock, settings: Settings) -> Outcome:
        """For a network that is too large for an exact method."""
        proof = bound_without_simplex(self.task, clock, settings.lagrangian)
        self.log.append(
            {"method": proof.statistics["bound_source"], **effort_of(clock), "cost": self.task.tracker.cost}
        )
        return proof

    def end(self, proof: Outcome) -> Outcome:
        """Without a proof, `search` gets what is left."""
        if not self._searches:
            return self.concluded(proof)
        clock = self.task.clock
        self.run("search", clock.share(clock.budget - clock.work if math.isfinite(clock.work_limit) else math.inf))
        return self.concluded(proof)

    def concluded(self, proof: Outcome) -> Outcome:
        return replace(proof, routes=self.task.start, statistics={**proof.statistics, "stages": self.log})

    @property
    def is_proven(self) -> bool:
        tracker = self.task.tracker
        return tracker.cost is not None and proves(tracker.bound or 0.0, tracker.cost)


METHOD = Method(
    solve,
    SETTINGS,
    exact=True,
    default_time_limit=_SECONDS,
    supports=LIMITS | POINTS | FLEET,
    validate=validate,
    counts_work=True,
    resumes=True,
)
