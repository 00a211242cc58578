"""The one protocol of all methods: a task in, an outcome out."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ctpr.clock import Clock
from ctpr.network import Network, Routes
from ctpr.options import Options
from ctpr.problem.features import LIMITS
from ctpr.progress import Tracker
from ctpr.running.recorder import Recorder
from ctpr.running.witnesses import Witnesses
from ctpr.trace import Tracer

if TYPE_CHECKING:
    from ctpr.exact.checkpoint import Checkpoint


@dataclass(frozen=True)
class Task:
    """What a method gets: the instance as a `network`, the user's `options`, and a `clock` to watch.

    There is at least one demand, and the fleet can carry the total; with splits off, every amount fits a vehicle.
    `start` holds the stops of each tour of a checked plan, if there is a warm start, and `pool` holds further tours
    that the warm start met. A heuristic that `is_warm_start` stops at its own usual effort even if the clock allows
    more. `fetch_start` runs a deferred warm start, and returns its plan if it found one.
    """

    method: str
    network: Network
    options: Options
    clock: Clock
    tracker: Tracker = field(repr=False)
    start: Routes | None = None
    pool: Sequence[Sequence[int]] = ()
    is_warm_start: bool = False
    fetch_start: Callable[[], Routes | None] | None = None
    witnesses: Witnesses = field(default_factory=Witnesses, repr=False)
    tracer: Tracer | None = field(default=None, repr=False)
    recorder: Recorder | None = field(default=None, repr=False)
    checkpoint: "Checkpoint | None" = field(default=None, repr=False)

    def hold(self, routes: Routes) -> None:
        """Hold users' cuts, past and future, against a plan met on the way. The start and outcome need no call."""
        self.witnesses.add(self.network, routes)

    def report(self, cost: float | None = None, bound: float | None = None, **details: Any) -> None:
        """Announce a feasible plan's cost, a valid bound, or counters. A reported bound ends up in the result."""
        self.tracker.report(self.method, cost, bound, details)


@dataclass(frozen=True)
class Outcome:
    """What a method returns. `routes` holds the stops of each tour in order, by their numbers and without the depot.

    `bound` must hold for every plan of the instance, and `infeasible` means proven so. `message` and `statistics`,
    which is JSON data, go into the result. `pool` offers further tours to a method that starts from this one.
    """

    routes: Routes | None = None
    bound: float | None = None
    infeasible: bool = False
    message: str = ""
    statistics: Mapping[str, Any] = field(default_factory=dict)
    pool: Sequence[Sequence[int]] = ()


def _accept(options: Options) -> None:
    pass


@dataclass(frozen=True)
class Method:
    """A function from a `Task` to an `Outcome`, with what `ctpr.solve` must know about it.

    `settings` maps each key of `--set` to its default. Only an `exact` method accepts `cuts` and `stop_at`, and only
    one that `counts_work` a work limit. `supports` names the features of an instance that it can take: "max_stops"
    and "max_duration", for which `honours_limits` stands too, and those of `Instance.point_keys` and `fleet_keys`.
    `validate` raises an InputError for options that no run could take.

    The method named by `warm_start` runs first, for at most `warm_start_share` of the limit; if the method
    `defers_warm_start`, it runs only when the method calls `Task.fetch_start`. Only one that `resumes` takes a
    checkpoint.
    """

    solve: Callable[[Task], Outcome]
    settings: Mapping[str, Any] = field(default_factory=dict)
    exact: bool = False
    warm_start: str | None = None
    warm_start_share: float = 0.1
    default_time_limit: float | None = None
    defers_warm_start: bool = False
    honours_limits: bool = False
    validate: Callable[[Options], None] = _accept
    supports: Collection[str] = frozenset()
    counts_work: bool = False
    resumes: bool = False

    def __post_init__(self) -> None:
        supports = frozenset(self.supports) | (LIMITS if self.honours_limits else frozenset())
        vars(self).update(supports=supports, honours_limits=supports >= LIMITS)
