"""The state of an exact method's run: its best plan, its best bound, and its statistics."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ctpr.clock import Stopped
from ctpr.exact.profile import Profile
from ctpr.exact.round_trips import cost_ceiling, round_trip_bound
from ctpr.exact.solvers.interface import LicenceRefusal, NumericalTrouble
from ctpr.exact.tree import Tree
from ctpr.method import Outcome, Task
from ctpr.network import Routes
from ctpr.problem.reductions import Reductions
from ctpr.problem.routes import is_feasible, without_repeats
from ctpr.tolerance import GAP_TOLERANCE, proves

CUT_SHORT = "Stopped early: the bound is valid, but may be below the one that was asked for."
_BELOW_WHOLE = 1e-3  # a bound that is this little above a whole number may owe that to rounding errors


class _StepReached(Exception):
    """The run has come as far as `stop_at` asked."""


class SolveState:
    """A tree looks only for plans below `cutoff`, so its bound counts only up to there.

    `reductions` are those that are switched on, and hold. A run that `is_relaxation` solves only its method's LP,
    which owes nothing to a plan, nor to rounding. `stop_at` has no other effect than through `reach_root`.
    """

    def __init__(self, task: Task, reductions: Reductions = Reductions()) -> None:
        self.task, network = task, task.network
        self.routes: Routes | None = None
        self.cost, self.bound = math.inf, 0.0
        self.notes: list[str] = []
        self.statistics: dict[str, Any] = {}
        self.counts: Counter[str] = Counter()
        self.profile = Profile(task.clock)
        self.timing, self.is_relaxation = self.profile.timing, task.options.stop_at == "lp"
        self.reductions = reductions.that_hold(network.instance)
        self.most_tours = self.reductions.most_tours(network.instance, network.num_stops)
        floor, self.ceiling = round_trip_bound(network), cost_ceiling(network, self.most_tours)
        self.floor = floor if self.reductions.round_trips else 0.0
        self.least_size = max(floor, min(network.least_positive_cost or 1.0, self.ceiling))  # of an optimum above 0
        self._start_due = math.inf
        if task.start is not None:
            self.submit(task.start)

    @property
    def cutoff(self) -> float:
        """A search that finds nothing below this proves the best plan optimal; or, without one, that none exists."""
        if self.routes is None or self.is_relaxation:
            return self.ceiling
        margin = GAP_TOLERANCE / 10 * self.cost
        return self.cost - max(margin, 0.99 - 10 * margin if self.reductions.whole_costs else 0)

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.ceiling if self.routes is None else proves(self.bound, self.cost)

    def submit(self, routes: Routes) -> bool:
        """Keep `routes` if they are the best plan so far. Gives whether they are a plan at all."""
        task, routes = self.task, without_repeats(routes)
        if not is_feasible(task.network, routes, task.options.splits):
            return False
        task.hold(routes)
        if (cost := task.network.cost(routes)) < self.cost:
            self.cost, self.routes = cost, routes
            if task.checkpoint:
                task.checkpoint.offer(routes, cost)
            task.report(cost=cost)
        return True

    def fetch_start_after(self, work: float) -> None:
        """Schedule a deferred warm start."""
        self._start_due = self.task.clock.work + work
        self.fetch_start_if_due()

    def fetch_start_if_due(self) -> None:
        if self.task.fetch_start and self.task.clock.work >= self._start_due:
            with self.timing("warm_start"):
                self._start_due = math.inf
                if not (self.is_settled and self.routes) and (routes := self.task.fetch_start()) is not None:
                    self.submit(routes)

    def raise_bound(self, bound: float, **details: Any) -> None:
        """`bound` holds for the plans below the cutoff."""
        self.raise_bound_of_all(min(bound, self.cutoff), **details)

    def raise_bound_of_all(self, bound: float, **details: Any) -> None:
        """`bound` holds for every plan. One above the best plan's cost is kept, so that `ctpr.solve` sees the fault."""
        self.bound = max(self.bound, self.rounded(bound))
        self.task.report(bound=self.bound if self.bound < self.ceiling else None, **details)
        if self.task.checkpoint:
            self.task.checkpoint.save_if_due()

    def rounded(self, bound: float) -> float:
        if self.reductions.whole_costs and not self.is_relaxation and math.isfinite(bound):
            return max(bound, math.ceil(bound - _BELOW_WHOLE - GAP_TOLERANCE / 2 * abs(bound)))
        return bound

    def reach_root(self) -> None:
        """A method calls this between its root and its tree."""
        if self.task.options.stop_at:
            raise _StepReached

    def seek_plans(self) -> None:
        """For a plain relaxation that is as hard as the problem itself."""
        self.is_relaxation = False

    @contextmanager
    def keeping_the_bound(self) -> Iterator[None]:
        """Ends a run that cannot go on with a note. A licence's refusal is an error only before the first bound."""
        try:
            yield
        except _StepReached:
            pass
        except Stopped:
            self.notes += [CUT_SHORT] if self.task.options.stop_at else []
        except NumericalTrouble:
            self.notes.append("The LP solver failed at the root.")
        except LicenceRefusal as refusal:
            if self.bound <= math.ceil(self.floor):
                raise
            self.notes.append(f"Stopped early: {refusal}.")
        if self.task.options.stop_at and not self.task.clock.expired:  # a bound says little without a plan
            self.fetch_start_after(0)

    @contextmanager
    def keeping_the_floor(self) -> Iterator[None]:
        """For a root that owes nothing to the round trips: their bound counts after it, or where it is cut short."""
        try:
            yield
        except (Stopped, NumericalTrouble, LicenceRefusal):
            self.raise_bound_of_all(0.0 if self.is_relaxation else self.floor)
            raise
        self.raise_bound_of_all(self.floor)

    @contextmanager
    def recording(self, tree: Tree[Any]) -> Iterator[None]:
        tree.on_node = self.task.tracer.enter_node if self.task.tracer else None
        try:
            yield
        finally:
            self.statistics |= {"nodes": tree.nodes, "depth": tree.deepest, "branchings": dict(tree.branchings)}
            if tree.given_up and not self.is_settled:
                self.notes.append(f"{len(tree.given_up)} nodes could not be solved, and keep their bounds.")

    def outcome(self) -> Outcome:
        statistics = {**self.counts, **self.statistics, **self.profile.statistics()}
        if self.bound >= self.ceiling:  # with a plan as well, a cut was wrong, and `ctpr.solve` raises an error
            return Outcome(self.routes, None, True, _no_plan(self.task), statistics)
        return Outcome(self.routes, self.bound, message=" ".join(self.notes), statistics=statistics)


def _no_plan(task: Task) -> str:
    return "no plan fits the fleet" + " and the limits on points" * task.network.points.restricts
