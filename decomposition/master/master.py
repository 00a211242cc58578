"""The restricted master on the shared LP: tours as columns, and their prices from its duals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ctpr import work
from ctpr.clock import Clock
from ctpr.cuts.columns import RankOneCut
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.warm_lp import WarmLp
from ctpr.exact.solvers.interface import Basis, Flags, Floats, LinearProgram, Sides, Sparse
from ctpr.settings import setting
from ctpr.tolerance import LAST_DIGITS, LP_OPTIMALITY, ZERO
from decomposition.column import Column
from decomposition.domain import Domain
from decomposition.fleet.prices import FleetPrices
from decomposition.master.columns import Columns, coefficients, reduced_costs
from decomposition.master.duals import costs_less_duals, keep_allowed
from decomposition.master.point import MasterPoint
from decomposition.master.preference import least_openings
from decomposition.master.rank_one import RankOneTable
from decomposition.pricing.prices import Prices

MasterRow = Inequality | RankOneCut

_DEAREST_PLAN = 100  # times the size
_RANK_ONE_AGEING = 4  # these rows slow pricing down, so they leave sooner


@dataclass(frozen=True)
class MasterSettings:
    tableau: bool = setting(True, "With splits, solve a small master on its full tableau, and not by HiGHS.")
    equations: bool = setting(False, "Let each demand's shares sum to exactly 1. Naming a pricer or a rule does too.")
    columns_a_row: float = setting(1.0, "The columns that stay for each row, when the dearest leave.", most=1000)
    spare_columns: int = setting(150, "The columns that stay beyond those.")
    inherited_columns: int = setting(300, "The columns that a child starts with, beside the basic ones.")
    most_idle: int = setting(3, "The rounds in which a cut may stay slack before it leaves the master.")


class Snapshot(NamedTuple):
    """Where a master ended. `basic` holds its basic columns, its basic s by stop, and its rows that are not basic."""

    columns: Sequence[Column] = ()
    rows: Sequence[MasterRow] = ()
    basic: frozenset[Column | int | MasterRow] | None = None


class Master(WarmLp[MasterRow]):
    """After the artificial column comes s, with splits; without, s counts the visits. Then come the tours.

    Where the bound is far below the `plan_cost`, the artificial column must still be dearer than that plan.
    """

    first_penalty, penalty_growth = 2, 8
    weights: Floats

    def __init__(
        self,
        solver: LinearProgram,
        domain: Domain,
        required: Iterable[Inequality],
        start: Snapshot,
        size: float,
        clock: Clock,
        settings: MasterSettings = MasterSettings(),
        plan_cost: float = 0.0,
    ) -> None:
        super().__init__(solver, clock)
        self.domain, self.problem, self._settings = domain, domain.problem, settings
        self._first_tour = 1 + self.problem.size * self.problem.splits
        self.columns: list[Column] = []
        self.packed, self._costs, self._known_columns = Columns.of([]), np.zeros(0), set[Column]()
        self._scratch, self._needs_dual = np.zeros(self.problem.variables.size), True
        self._begin(size)
        self._penalty = max(self._penalty, self.first_penalty * min(plan_cost, _DEAREST_PLAN * size))
        upper = np.append(np.inf, domain.stops)[: self._first_tour]
        solver.add_columns(self._scaled_costs(), Sides(np.zeros(len(upper)), upper))
        self.add_rows(required)
        self.required = len(self.rows)
        self.add_rows(start.rows)
        self.add_columns(start.columns, start.basic or frozenset())
        if (basic := start.basic) is not None:
            columns = [
                False,
                *(stop in basic for stop in range(self._first_tour - 1)),
                *(one in basic for one in self.columns),
            ]
            solver.set_basis(Basis(np.array(columns), np.array([row not in basic for row in self.rows])))

    def lacks_any(self, rows: Iterable[MasterRow]) -> bool:
        return bool(self._unknown(rows))

    def add_rows(self, rows: Iterable[MasterRow]) -> int:
        new = self._unknown(rows)
        linear, packing = (
            [row for row in new if isinstance(row, Inequality)],
            [row for row in new if isinstance(row, RankOneCut)],
        )
        if linear:
            block = Block.of(linear)
            self.solver.add_rows(self.matrix(block), block.sides)
        if packing:
            lines = np.zeros((len(packing), self._first_tour + len(self.columns)))
            lines[:, self._first_tour :] = (
                RankOneTable.of(packing, self.problem, self.domain.forced).coefficients(self.packed).T
            )
            self.solver.add_rows(
                Sparse.of(lines),
                Sides(np.full(len(packing), -np.inf), np.array([cut.at_most for cut in packing], float)),
            )
        if new:
            self._register([*linear, *packing])
            self.clock.charge(work.MASTER_CALLED)
            self._needs_dual = True
            self._index_rows()
        return len(new)

    def add_columns(self, columns: Iterable[Column], basic: frozenset = frozenset()) -> int:
        """Columns that the node does not allow are left out; or, if `basic`, kept at 0 for the sake of the basis."""
        new = [column for column in dict.fromkeys(columns) if column not in self._known_columns]
        packed = Columns.of(new)
        if not (fits := self.allows(packed)).all():
            kept = fits | np.array([column in basic for column in new])
            new, packed, fits = list(compress(new, kept)), packed.take(np.flatnonzero(kept)), fits[kept]
        if new:
            lines = np.empty((len(new), len(self.rows)))
            lines[:, self._is_linear] = coefficients(
                self._block, packed, self.problem.size, self._scratch, not self.problem.splits
            )[0].T
            lines[:, ~self._is_linear] = self._table.coefficients(packed)
            self.columns += new
            self._known_columns.update(new)
            self.clock.charge(work.MASTER_CALLED)
            self.clock.charge(work.MASTER_COLUMN, len(new))
            self.packed = self.packed.followed_by(packed)
            self._costs = np.append(self._costs, reduced_costs(packed, self.problem.leg_cost, -self.problem.share_cost))
            bounds = Sides(np.zeros(len(new)), np.where(fits, np.inf, 0))
            self.solver.add_columns(self._scaled_costs()[-len(new) :], bounds, Sparse.of(lines))
        return len(new)

    def drop_columns(self, dropped: Flags) -> None:
        self.solver.drop_columns(self._first_tour + np.flatnonzero(dropped).astype(np.int32))
        self._known_columns.difference_update(compress(self.columns, dropped))
        self._needs_dual |= bool((self.weights[dropped] > 0).any())
        self.columns, self._costs = list(compress(self.columns, ~dropped)), self._costs[~dropped]
        self.packed, self.weights = self.packed.take(np.flatnonzero(~dropped)), self.weights[~dropped]
        self.basis = Basis(
            self.basis.columns[np.append(np.ones(self._first_tour, np.bool_), ~dropped)], self.basis.rows
        )

    @property
    def has_choices(self) -> bool:
        """Whether the preference rows can be violated, and matter."""
        return self.problem.has_loads and (self.problem.splits or self.problem.num_offers > len(self.problem.loads))

    @property
    def likely_columns(self) -> float:
        """Of a plan. With layers, the most that it can have is often far more."""
        vehicles = self.problem.vehicles
        return vehicles if self.problem.layers is None else min(vehicles, 1 + 1.5 * float(self.weights.sum()))

    def solve(self) -> None:
        before, settings = self.value, self._settings
        self._optimise(primal=not self._needs_dual)
        self._opened, self.weights = self.primal[1 : self._first_tour], self.primal[self._first_tour :]
        self.is_artificial, self.basis, self._needs_dual = self.primal[0] > LP_OPTIMALITY, self.solver.basis(), False
        vars(self).pop("point", None)
        most = int(settings.columns_a_row * len(self.rows)) + settings.spare_columns
        # Only while the value falls, so that the same columns cannot come and go for ever.
        if len(self.columns) > 1.5 * most and self.value < before - ZERO * self.size:
            self.drop_columns(~self._cheapest(most))

    def retire_idle_rows(self) -> None:
        """Once a round of cuts, after `solve`."""
        self._retire_idle_rows(self._settings.most_idle, np.where(self._is_linear, 1, _RANK_ONE_AGEING))

    @cached_property
    def point(self) -> MasterPoint:
        used = self.weights > ZERO
        opened = np.zeros(self.problem.size)
        point = MasterPoint(self.problem, self.value, list(compress(self.columns, used)), self.weights[used], opened)
        opened[1:] = (
            np.where(self.pinned, self._opened, least_openings(point)) if self.problem.splits else point.visits
        )[1:]
        return point

    @cached_property
    def pinned(self) -> Flags:
        """The stops whose s is in some row, or costs."""
        variables, size = self._block.variables, self.problem.size
        return (
            np.bincount(variables[(variables >= 0) & (variables < size)], minlength=size) + self.problem.point_cost > 0
        )

    @property
    def needs_open_stops(self) -> bool:
        """Whether s matters even where cuts on shares imply the preference rows."""
        return bool(self.pinned.any()) or self.problem.network.points.has_capacities

    def prices(self, duals: Floats) -> tuple[Prices, float]:
        """Also the dual objective: any plan costs at least that, plus its tours' reduced costs."""
        problem, domain, size = self.problem, self.domain, self.problem.size
        linear, objective = self._block.signed(duals[self._is_linear])
        values = costs_less_duals(self._block, linear, problem.leg_cost, problem.num_shares, domain.nodes)
        self.clock.charge(work.MASTER_CALLED)
        self.clock.charge(work.MASTER_LEG, size * (size + np.diff(self._block.first_set) @ (linear != 0) / 10))
        on_stops, on_shares, legs = values[:size], values[size : -size * size], values[-size * size :].reshape(size, -1)
        on_stops += problem.point_cost
        on_shares += problem.share_cost
        penalties = np.maximum(-duals[~self._is_linear], 0)
        objective -= penalties @ self._limits
        if problem.splits:
            objective += np.minimum(on_stops, 0) @ domain.stops
        else:
            legs += on_stops + self._table.whole @ penalties
        keep_allowed(legs, domain.legs, domain.nodes, LAST_DIGITS * self.size)
        prizes = np.where(domain.offers, -on_shares[: problem.num_offers], -np.inf)
        tours, active = (
            [column.stops for column in compress(self.columns, self.weights > ZERO)],
            np.flatnonzero(penalties > 0),
        )
        tolerance = 2 * LP_OPTIMALITY * self.size / problem.most_columns(max(self.size, objective))
        plain = (
            problem,
            legs,
            prizes,
            domain.forced,
            tours,
            self.clock,
            tolerance,
            self._table.take(active),
            penalties[active],
        )
        if domain.counters is None:
            return Prices(*plain), objective
        counters = on_shares[problem.num_offers :].reshape(domain.counters.shape)
        return FleetPrices(*plain, counters=counters, allowed=domain.counters, noise=LAST_DIGITS * self.size), objective

    def snapshot(self, most_columns: int) -> Snapshot:
        columns, rows = self.basis
        stops, tours = (
            np.flatnonzero(columns[1 : self._first_tour]).tolist(),
            compress(self.columns, columns[self._first_tour :]),
        )
        kept = ~rows | (self._is_linear & self._is_recent_cut)
        cheapest = self._cheapest(most_columns + int(columns[self._first_tour :].sum()))
        basic = frozenset([*stops, *tours, *compress(self.rows, ~rows)])
        return Snapshot(list(compress(self.columns, cheapest)), list(compress(self.rows, kept)), basic)

    def _cheapest(self, most: int) -> Flags:
        """By reduced cost, and every basic column."""
        kept = self.basis.columns[self._first_tour :].copy()
        kept[np.argsort(self.prices(self.duals)[0].reduced_costs(self.packed), kind="stable")[:most]] = True
        return kept

    def allows(self, columns: Columns) -> Flags:
        """They keep to the node's legs and offers, and collect the forced offers of each visit."""
        legs, prizes, forced_at = self._bans
        fits = reduced_costs(columns, legs, prizes) < np.inf
        if forced_at.any():
            owed = np.broadcast_to(forced_at, legs.shape).copy()
            forced = np.zeros(len(prizes))
            forced[: self.problem.num_offers] = self.domain.forced
            fits &= np.abs(reduced_costs(columns, owed, forced)) < ZERO
        return fits

    @cached_property
    def _bans(self) -> tuple[Floats, Floats, Floats]:
        domain = self.domain
        forced_at = np.bincount(self.problem.offer_stop, domain.forced, self.problem.size).astype(np.float64)
        return np.where(domain.legs, 0, np.inf), np.where(domain.shares, 0, -np.inf), forced_at

    def _index_rows(self) -> None:
        vars(self).pop("pinned", None)
        self._is_linear = np.array([isinstance(row, Inequality) for row in self.rows], np.bool_)
        self._block = Block.of([row for row in self.rows if isinstance(row, Inequality)])
        packing = [row for row in self.rows if isinstance(row, RankOneCut)]
        if packing != vars(self).get("packing"):
            self.packing, self._limits = packing, np.array([cut.at_most for cut in packing], float)
            self._table = RankOneTable.of(packing, self.problem, self.domain.forced)

    def matrix(self, block: Block) -> Sparse:
        """The artificial column makes up for what a row lacks when all else is 0."""
        on_columns, on_stops = coefficients(
            block, self.packed, self.problem.size, self._scratch, not self.problem.splits
        )
        lack = np.clip(0, block.lower, block.upper)[:, None]
        return Sparse.of(np.hstack([lack, on_stops[:, : self._first_tour - 1], on_columns]))

    def _column_costs(self) -> Floats:
        return np.append(self.problem.point_cost[: self._first_tour - 1], self._costs)
