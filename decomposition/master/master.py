"""The restricted master on the shared LP: tours as columns, and their prices from its duals."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ctpr.clock import Clock
from ctpr.cuts.columns import RankOneCut
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.solvers.interface import Basis, Flags, Floats, LinearProgram, NumericalTrouble, Sides, Sparse
from ctpr.mip.scaling import WIDEST, scale_for
from decomposition.column import Column
from decomposition.domain import Domain
from decomposition.master.columns import Columns, coefficients, reduced_costs
from decomposition.master.duals import costs_less_duals, keep_allowed
from decomposition.master.point import MasterPoint
from decomposition.master.preference import least_openings
from decomposition.master.rank_one import RankOneTable
from decomposition.pricing.prices import Prices

MasterRow = Inequality | RankOneCut

_COLUMNS_A_ROW, _SPARE_COLUMNS = 1, 150  # beyond these, the dearest columns leave
_MOST_IDLE = 3


class Snapshot(NamedTuple):
    """Where a master ended. `basic` holds its basic columns, its basic s by stop, and its rows that are not basic."""

    columns: Sequence[Column] = ()
    rows: Sequence[MasterRow] = ()
    basic: frozenset[Column | int | MasterRow] | None = None


class Master:
    """Column 0 is artificial, and costs `penalty`. With splits s follows; without, s counts the visits. Then the tours.

    `size` is about that of the optimum, and above 0.
    """

    value = np.inf
    duals: Floats
    weights: Floats
    _basis: Basis

    def __init__(
        self,
        lp: LinearProgram,
        allowed: Domain,
        required: Iterable[Inequality],
        start: Snapshot,
        size: float,
        clock: Clock,
    ) -> None:
        self.lp, self.allowed, self.problem, self.size, self.clock = lp, allowed, allowed.problem, size, clock
        self.penalty, self._first_tour = 2 * size, 1 + self.problem.size * self.problem.splits
        self.columns: list[Column] = []
        self.rows: list[MasterRow] = []
        self.packed, self._costs, self._idle = Columns.of([]), np.zeros(0), np.zeros(0, np.int64)
        self._known: set[Column | MasterRow] = set()
        self._scratch, self._pruned_at, self._needs_dual = np.zeros(self.problem.variables.size), -np.inf, True
        self._index_rows()
        lp.clear()
        upper = np.append(np.inf, allowed.stops)[: self._first_tour]
        lp.add_columns(self._scaled_costs(), Sides(np.zeros(len(upper)), upper))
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
            lp.set_basis(Basis(np.array(columns), np.array([row not in basic for row in self.rows])))

    def add_rows(self, rows: Iterable[MasterRow]) -> int:
        new = [row for row in dict.fromkeys(rows) if row not in self._known]
        linear, packing = (
            [row for row in new if isinstance(row, Inequality)],
            [row for row in new if isinstance(row, RankOneCut)],
        )
        if linear:
            block = Block.of(linear)
            self.lp.add_rows(self._matrix(block), block.sides)
        if packing:
            lines = np.zeros((len(packing), self._first_tour + len(self.columns)))
            lines[:, self._first_tour :] = (
                RankOneTable.of(packing, self.problem, self.allowed.forced).coefficients(self.packed).T
            )
            self.lp.add_rows(
                Sparse.of(lines),
                Sides(np.full(len(packing), -np.inf), np.array([cut.at_most for cut in packing], float)),
            )
        if new:
            self.rows += [*linear, *packing]
            self._known.update(new)
            self._idle, self._needs_dual = np.append(self._idle, np.zeros(len(new), np.int64)), True
            self._index_rows()
        return len(new)

    def add_columns(self, columns: Iterable[Column], basic: frozenset = frozenset()) -> int:
        """Columns that the node does not allow are left out; or, if `basic`, kept at 0 for the sake of the basis."""
        new = [column for column in dict.fromkeys(columns) if column not in self._known]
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
            self._known.update(new)
            self.packed = self.packed.followed_by(packed)
            self._costs = np.append(
                self._costs, reduced_costs(packed, self.problem.leg_cost, np.zeros(self.problem.num_offers))
            )
            bounds = Sides(np.zeros(len(new)), np.where(fits, np.inf, 0))
            self.lp.add_columns(self._scaled_costs()[-len(new) :], bounds, Sparse.of(lines))
        return len(new)

    def drop_columns(self, dropped: Flags) -> None:
        self.lp.drop_columns(self._first_tour + np.flatnonzero(dropped).astype(np.int32))
        self._known.difference_update(compress(self.columns, dropped))
        self._needs_dual |= bool((self.weights[dropped] > 0).any())
        self.columns, self._costs = list(compress(self.columns, ~dropped)), self._costs[~dropped]
        self.packed, self.weights = self.packed.take(np.flatnonzero(~dropped)), self.weights[~dropped]
        self._basis = Basis(
            self._basis.columns[np.append(np.ones(self._first_tour, np.bool_), ~dropped)], self._basis.rows
        )

    @property
    def has_choices(self) -> bool:
        """Whether the preference rows can be violated, and matter."""
        return self.problem.has_loads and (self.problem.splits or self.problem.num_offers > len(self.problem.loads))

    def solve(self) -> None:
        if (solution := self.lp.solve(self.clock, primal=not self._needs_dual)) is None:
            raise NumericalTrouble
        before, self.value, self.duals = self.value, solution.value / self._scale, solution.duals / self._scale
        self._opened, self.weights = solution.primal[1 : self._first_tour], solution.primal[self._first_tour :]
        self.is_artificial, self._basis, self._needs_dual = solution.primal[0] > 1e-8, self.lp.basis(), False
        vars(self).pop("point", None)
        # Only while the value falls, so that the same columns cannot come and go for ever.
        if (
            len(self.columns) > 1.5 * (most := _COLUMNS_A_ROW * len(self.rows) + _SPARE_COLUMNS)
            and self.value < before - 1e-9 * self.size
        ):
            self.drop_columns(~self._cheapest(most))

    def raise_penalty(self) -> bool:
        """False if the artificial column is unused, or as dear as the LP can bear."""
        if self.value > 1000 * self.size:
            self.size = self.value
        elif not self.is_artificial or self.penalty > 10 * WIDEST * self.size:
            return False
        self.penalty = max(8 * self.penalty, 2 * self.size)
        self.lp.set_costs(self._scaled_costs())
        return True

    def retire_idle_rows(self) -> None:
        """Once a round of cuts, after `solve`. It acts only after the value has risen, so that cutting cannot cycle."""
        self._idle = (self._idle + np.where(self._is_linear, 1, 4)) * self._basis.rows
        retired = (self._idle > _MOST_IDLE) & (np.arange(len(self.rows)) >= self.required)
        if retired.any() and self.value > self._pruned_at + 1e-7 * self.size:
            self.lp.drop_rows(np.flatnonzero(retired).astype(np.int32))
            self._known.difference_update(compress(self.rows, retired))
            self.rows, self._idle, self._pruned_at = (
                list(compress(self.rows, ~retired)),
                self._idle[~retired],
                self.value,
            )
            self.duals, self._basis = self.duals[~retired], Basis(self._basis.columns, self._basis.rows[~retired])
            self._index_rows()

    @cached_property
    def point(self) -> MasterPoint:
        used = self.weights > 1e-9
        opened = np.zeros(self.problem.size)
        point = MasterPoint(self.problem, self.value, list(compress(self.columns, used)), self.weights[used], opened)
        opened[1:] = (
            np.where(self.pinned, self._opened, least_openings(point)) if self.problem.splits else point.visits
        )[1:]
        return point

    @cached_property
    def pinned(self) -> Flags:
        """The stops whose s is in some row."""
        variables = self._block.variables
        return (
            np.bincount(variables[(variables >= 0) & (variables < self.problem.size)], minlength=self.problem.size) > 0
        )

    def prices(self, duals: Floats) -> tuple[Prices, float]:
        """Also the dual objective: any plan costs at least that, plus its tours' reduced costs."""
        problem, allowed, size = self.problem, self.allowed, self.problem.size
        linear, objective = self._block.signed(duals[self._is_linear])
        values = costs_less_duals(self._block, linear, problem.leg_cost, problem.num_offers, allowed.nodes)
        on_stops, on_offers, legs = values[:size], values[size : -size * size], values[-size * size :].reshape(size, -1)
        penalties = np.maximum(-duals[~self._is_linear], 0)
        objective -= penalties @ self._limits
        if problem.splits:
            objective += np.minimum(on_stops, 0) @ allowed.stops
        else:
            legs += on_stops + self._table.whole @ penalties
        keep_allowed(legs, allowed.legs, allowed.nodes, 1e-13 * self.size)
        prizes = np.where(allowed.offers, -on_offers, -np.inf)
        tours, active = (
            [column.stops for column in compress(self.columns, self.weights > 1e-9)],
            np.flatnonzero(penalties > 0),
        )
        tolerance = 2e-8 * self.size / problem.vehicles
        return Prices(
            problem,
            legs,
            prizes,
            allowed.forced,
            tours,
            self.clock,
            tolerance,
            self._table.take(active),
            penalties[active],
        ), objective

    def probe(self, rows: Sequence[Inequality], trials: Sequence[Sides], pivots: int) -> Generator[float]:
        """Estimates of the value's rise, on the present columns."""
        with closing(self.lp.probe(self._matrix(Block.of(rows)), trials, pivots, np.inf)) as values:
            yield from (value / self._scale - self.value for value in values)

    def snapshot(self, most_columns: int) -> Snapshot:
        columns, rows = self._basis
        stops, tours = (
            np.flatnonzero(columns[1 : self._first_tour]).tolist(),
            compress(self.columns, columns[self._first_tour :]),
        )
        kept = ~rows | (self._is_linear & (self._idle < 2) & (np.arange(len(rows)) >= self.required))
        cheapest = self._cheapest(most_columns + int(columns[self._first_tour :].sum()))
        basic = frozenset([*stops, *tours, *compress(self.rows, ~rows)])
        return Snapshot(list(compress(self.columns, cheapest)), list(compress(self.rows, kept)), basic)

    def _cheapest(self, most: int) -> Flags:
        """By reduced cost, and every basic column."""
        kept = self._basis.columns[self._first_tour :].copy()
        kept[np.argsort(self.prices(self.duals)[0].reduced_costs(self.packed), kind="stable")[:most]] = True
        return kept

    def allows(self, columns: Columns) -> Flags:
        """They keep to the node's legs and offers, and collect the forced offers of each visit."""
        legs, prizes, forced_at = self._bans
        fits = reduced_costs(columns, legs, prizes) < np.inf
        if forced_at.any():
            fits &= (
                np.abs(
                    reduced_costs(
                        columns, np.broadcast_to(forced_at, legs.shape).copy(), self.allowed.forced.astype(np.float64)
                    )
                )
                < 1e-9
            )
        return fits

    @cached_property
    def _bans(self) -> tuple[Floats, Floats, Floats]:
        allowed = self.allowed
        forced_at = np.bincount(self.problem.offer_stop, allowed.forced, self.problem.size).astype(np.float64)
        return np.where(allowed.legs, 0, np.inf), np.where(allowed.offers, 0, -np.inf), forced_at

    def _index_rows(self) -> None:
        vars(self).pop("pinned", None)
        self._is_linear = np.array([isinstance(row, Inequality) for row in self.rows], np.bool_)
        self._block = Block.of([row for row in self.rows if isinstance(row, Inequality)])
        packing = [row for row in self.rows if isinstance(row, RankOneCut)]
        if packing != vars(self).get("packing"):
            self.packing, self._limits = packing, np.array([cut.at_most for cut in packing], float)
            self._table = RankOneTable.of(packing, self.problem, self.allowed.forced)

    def _matrix(self, block: Block) -> Sparse:
        """The artificial column makes up for what a row lacks when all else is 0."""
        on_columns, on_stops = coefficients(
            block, self.packed, self.problem.size, self._scratch, not self.problem.splits
        )
        lack = np.clip(0, block.lower, block.upper)[:, None]
        return Sparse.of(np.hstack([lack, on_stops[:, : self._first_tour - 1], on_columns]))

    @property
    def _scale(self) -> float:
        return scale_for(self.size)

    def _scaled_costs(self) -> Floats:
        """Costs far above the objective's size are lowered, which keeps the duals feasible."""
        costs = np.concatenate(
            [[self.penalty], np.zeros(self._first_tour - 1), np.minimum(self._costs, WIDEST * self.size)]
        )
        return costs * self._scale
