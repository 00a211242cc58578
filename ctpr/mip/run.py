"""One solve: what a back end is asked to do, and what it has found so far."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ctpr import work
from ctpr.clock import Clock, Stopped
from ctpr.mip.model import Arrays, Columns, Row, Values
from ctpr.mip.scaling import WIDEST, objective_size, scale_for

Status = Literal["optimal", "infeasible", "cutoff", "stopped"]

# Above the solvers' own tolerances, or they would return the same point after every new row.
VIOLATION = 1e-5


@dataclass(frozen=True)
class Iterate:
    """What a separator sees. An `integral` point has its integer columns rounded, and stands unless a row cuts it off.

    `objective` is the point's own. `is_candidate` marks a point that a heuristic of the solver proposes: its
    objective is no bound, and one violated row is enough to reject it.
    """

    values: Values
    objective: float
    integral: bool
    at_root: bool
    is_candidate: bool = False


Separator = Callable[[Iterate], Iterable[Row]]


@dataclass(frozen=True)
class Solution:
    """The best point, if any, and a bound that holds whatever the status.

    The status "cutoff" says that no point is cheaper than the cutoff, which is then the bound.
    """

    status: Status = "stopped"
    values: Values | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    root_bound: float | None = None  # the last bound before branching
    root_seconds: float = 0.0  # on the clock at that moment
    load_seconds: float | None = None  # from the call until the solver held the model, if it came to that
    root_work: float = 0.0  # on the clock, like `root_seconds`
    has_branched: bool = False  # whether the root ran to its end, and left a tree to search


class SparseRow(NamedTuple):
    """A row without repeated columns."""

    columns: Columns
    coefficients: Values
    lower: float
    upper: float


class RootLp(NamedTuple):
    """The solver's bounds on the columns at the root, and the rows of its LP that have a dual."""

    lower: Values
    upper: Values
    rows: list[SparseRow]


@dataclass
class SolverRun:
    """The back end works in a thread of its own, and keeps `solution` valid at every moment.

    It minimises `costs`: the objective without its offset and times `scale`. The methods here convert.

    Only that thread charges work and stops on the work limit, at events that come in the same order in every run.
    """

    model: Arrays
    clock: Clock
    threads: int = 1
    seed: int = 0
    stop_at: str | None = None
    start: Values | None = None
    cutoff: float | None = None
    separator: Separator | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    floor: float | None = None
    on_lp: Callable[..., None] | None = None
    on_root_lp: Callable[[RootLp], None] | None = None
    solution: Solution = Solution()
    error: BaseException | None = None
    interrupt: Callable[[], None] = lambda: None  # set by the back end; called from the supervising thread

    def __post_init__(self) -> None:
        self.size = objective_size(self.model.cost, self.floor)
        self.scale = scale_for(self.size)
        # Lowering the cost of a column that is never negative keeps every bound valid.
        self.lowered = (self.model.cost > WIDEST * self.size) & (self.model.lower >= 0)
        self.costs = np.where(self.lowered, WIDEST * self.size, self.model.cost) * self.scale
        self.integer = self.model.integer & (self.stop_at != "lp")
        self.improvements: deque[Solution] = deque()  # for the supervising thread, which must miss no point
        self._began = self.clock.elapsed
        self._charged: dict[work.Step, float] = {}

    @property
    def scaled_cutoff(self) -> float | None:
        scaled = math.inf if self.cutoff is None else (self.cutoff - self.model.offset) * self.scale
        return scaled if scaled < 1e19 else None

    @property
    def is_bounded(self) -> bool:
        """Whether the columns' own bounds limit the objective, so that "infeasible or unbounded" means infeasible."""
        cost = self.model.cost
        return bool(np.isfinite(self.model.lower[cost > 0]).all() and np.isfinite(self.model.upper[cost < 0]).all())

    def fail(self, error: BaseException) -> None:
        """Freeze the solution: after a callback has failed, nothing that the solver concludes can be trusted."""
        self.error = self.error or error

    def charge_up_to(self, step: work.Step, total: float) -> None:
        """For a counter of the solver: charge what it has grown by."""
        if self.error is None and total > (charged := self._charged.get(step, 0)):
            self.clock.charge(step, total - charged)
            self._charged[step] = total

    def stop_if_expired(self) -> None:
        if self.error is None and self.clock.expired:
            self.fail(Stopped())

    def record_bound(self, scaled: float, nodes: int, at_root: bool) -> None:
        """A run to the root ends here, and not by a limit that the solver could plan with."""
        if not at_root:
            self._update(has_branched=True)
            if self.stop_at == "root":
                self.fail(Stopped())
        known = self.solution.bound
        if abs(scaled) < 1e19:
            bound = min(scaled / self.scale + self.model.offset, math.inf if self.cutoff is None else self.cutoff)
            known = bound if known is None else max(known, bound)
        self._update(bound=known, nodes=nodes)
        if not self.solution.has_branched:
            self._update(root_bound=known, root_seconds=self.clock.elapsed, root_work=self.clock.work)

    def record_lp(self, value: float, **counts: int) -> None:
        """`value` is in the solver's `costs`."""
        if self.on_lp:
            self.on_lp(self.solution, value=value / self.scale + self.model.offset, **counts)

    def record_loaded(self) -> None:
        self._update(load_seconds=self.clock.elapsed - self._began)

    def record_point(self, values: Values) -> None:
        values = np.where(self.integer, np.round(values), values)
        objective, best = self._objective(values), self.solution.objective
        if best is None or objective <= best:
            self._update(values=values, objective=objective)
            self.improvements.append(self.solution)

    def record_optimal(self) -> None:
        self._update(status="optimal")

    def record_exhausted(self) -> None:
        """The search ended without a point below the cutoff."""
        self._update(status="infeasible" if self.cutoff is None else "cutoff", bound=self.cutoff)

    def is_integral(self, values: Values) -> bool:
        whole = values[self.model.integer]
        return bool(np.all(np.abs(whole - np.round(whole)) <= 2e-5))

    def violated_rows(self, values: Values, at_root: bool, is_candidate: bool = False) -> list[SparseRow]:
        """Those of the separator's rows that cut off `values`."""
        if self.separator is None or self.error:
            return []
        self.clock.charge(work.MIP_POINT, len(values))
        integral = self.is_integral(values)
        shown = np.where(self.model.integer & integral, np.round(values), values)
        point = Iterate(shown, self._objective(values), integral, at_root, is_candidate and self.stop_at != "lp")
        return [row for row in map(sparse_row, self.separator(point)) if _is_violated(row, values)]

    def _objective(self, values: Values) -> float:
        return float(np.sum(self.model.cost * values)) + self.model.offset

    def _update(self, **changes: Any) -> None:
        if self.error is None:
            self.solution = replace(self.solution, **changes)


def sparse_row(row: Row) -> SparseRow:
    columns, coefficients = np.asarray(row.columns, np.int64), np.asarray(row.coefficients, np.float64)
    distinct, position = np.unique(columns.ravel(), return_inverse=True)
    summed = np.bincount(position, np.broadcast_to(coefficients, columns.shape).ravel(), len(distinct))
    return SparseRow(distinct, summed.astype(np.float64), float(row.lower), float(row.upper))


def _is_violated(row: SparseRow, values: Values) -> bool:
    activity = float(row.coefficients @ values[row.columns])
    return max(row.lower - activity, activity - row.upper) > VIOLATION * max(1.0, abs(activity))
