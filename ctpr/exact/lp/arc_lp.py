"""A model over arcs as a warm LP that stays small: arcs enter by price, and idle cuts leave."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import Subgraph, Variables, matrix, subgraph_of, subtract_duals
from ctpr.exact.lp.warm_lp import WarmLp
from ctpr.exact.solvers.interface import Basis, Flags, Floats, Indices, LinearProgram, Sides, Sparse
from ctpr.exact.solvers.transposing import transposed
from ctpr.settings import setting
from ctpr.tolerance import LP_FEASIBILITY

_NO_VALUES = np.zeros(0)


@dataclass(frozen=True)
class ArcLpSettings:
    most_idle: int = setting(4, "The solutions in which a cut of {subject} may stay slack before it leaves the LP.")
    arcs_a_round: int = setting(200, "The most arcs that enter {subject} at once, or a quarter of the nodes.", least=1)


class VariableBounds(NamedTuple):
    """The bounds [layer, variable] of the variables before the arcs, and the `arcs` that may be driven.

    No solution leaves a node more than `passages` times.
    """

    lower: Floats
    upper: Floats
    arcs: Indices
    passages: int


class Start(NamedTuple):
    """Where an earlier LP ended. `basic` holds layer x the model's size + variable."""

    core: Indices
    rows: tuple[Inequality, ...] = ()
    tight: Flags = np.zeros(0, np.bool_)  # of `rows`
    basic: NDArray[np.int64] | None = None


class ReducedCosts(NamedTuple):
    """Any solution costs at least `bound`, plus `values` [layer, place] for each step away from the cheaper bound."""

    bound: float
    values: Floats
    subgraph: Subgraph
    domain: VariableBounds

    @property
    def of_arcs(self) -> Floats:
        """The least in any layer."""
        values = self.values[:, self.subgraph.first_arc :]
        return values[0] if len(values) == 1 else values.min(axis=0)


class ArcLp(WarmLp[Inequality]):
    """The LP holds the arcs of `core`, and prices those of `alive`. Bounds come from the duals, on all of `alive`."""

    first_penalty, penalty_growth = 100, 30
    block: Block  # of `rows`
    values: Floats  # of the core
    reduced: ReducedCosts  # of the alive subgraph

    def __init__(
        self, variables: Variables, costs: Floats, solver: LinearProgram, clock: Clock, settings: ArcLpSettings
    ) -> None:
        super().__init__(solver, clock)
        self.variables, self.costs, self._settings = variables, costs, settings

    def load(self, domain: VariableBounds, required: Iterable[Inequality], start: Start, size: float) -> None:
        """The rows of `start` are cuts."""
        self._begin(size)
        variables, layers = self.variables, len(domain.lower)
        self.domain, self.alive = domain, subgraph_of(variables, domain.arcs)
        self._alive_costs = np.concatenate(
            [self.costs[: variables.first_arc], self.costs[variables.first_arc + domain.arcs]]
        )

        # A variable that is fixed at 0 stays while it is basic, since the basis is of little use without it.
        layer, variable = np.divmod(np.zeros(0, np.int64) if start.basic is None else start.basic, variables.size)
        is_alive, is_arc = np.zeros(len(variables.tails), np.bool_), variable >= variables.first_arc
        is_alive[domain.arcs] = True
        arcs = np.union1d(start.core[is_alive[start.core]], variable[is_arc] - variables.first_arc)
        self.core = subgraph_of(variables, arcs)
        upper = np.hstack([domain.upper, np.tile(np.where(is_alive[arcs], np.inf, 0), (layers, 1))])
        place = np.where(is_arc, variables.first_arc + np.searchsorted(arcs, variable - variables.first_arc), variable)
        is_basic = np.zeros(upper.shape, np.bool_)
        is_basic[layer, place] = True
        present = is_basic | (upper > 0)
        self._column = np.where(present, np.cumsum(present).reshape(present.shape), -1).astype(np.int32)
        self._keys = self._keys_of(self.core)[present]
        self._resting = np.append(0, np.hstack([domain.lower, np.zeros((layers, len(arcs)))])[present])
        self.solver.add_columns(self._scaled_costs(), Sides(self._resting, np.append(np.inf, upper[present])))

        self.add(required)
        self.required = len(self.rows)
        self.add(start.rows)
        if start.basic is not None:
            tight = set(compress(start.rows, start.tight))
            slack = np.array([row not in tight for row in self.rows], np.bool_)
            self.solver.set_basis(Basis(np.append(False, is_basic[present]), slack))

    def add(self, rows: Iterable[Inequality]) -> int:
        """Gives how many of `rows` were new."""
        if new := self._unknown(rows):
            block = Block.of(new)
            self.solver.add_rows(matrix(block, self.core, self._column, self._resting), block.sides)
            self._register(new)
            self.block = self.block.followed_by(block)
        return len(new)

    def solve(self, cutoff: float) -> Iterator[float]:
        """Yields a bound after each LP. Ends with the optimum in `values`, or with a bound of at least `cutoff`."""
        while True:
            self._optimise()
            self._price()
            yield self.reduced.bound
            if self.reduced.bound >= cutoff:
                return
            if not self._add_arcs() and not self.raise_penalty():
                self.values, self.basis = np.append(self.primal, 0)[self._column], self.solver.basis()
                self._retire_idle_rows(self._settings.most_idle, least_share=1 / 8)
                return

    @property
    def cuts(self) -> list[Inequality]:
        return self.rows[self.required :]

    def columns_of(self, shared: Indices) -> Indices:
        """The solver's numbers of some variables that belong to no layer; -1 where it lacks one."""
        return self._column[0, shared]

    def matrix(self, block: Block) -> Sparse:
        return matrix(block, self.core, self._column, _NO_VALUES)

    def start(self, most_arcs: int) -> Start:
        """After `solve`. It keeps the rows that were tight of late, and of the core the arcs that cost least."""
        basis, arcs = self.basis, self.core.arcs
        kept = ~basis.rows | self._is_recent_cut
        if len(arcs) > most_arcs:
            prices = self.reduced.of_arcs[np.searchsorted(self.alive.arcs[:-1], arcs)]
            arcs = np.sort(arcs[np.argpartition(prices, most_arcs)[:most_arcs]])
        return Start(arcs, tuple(compress(self.rows, kept)), ~basis.rows[kept], self._keys[basis.columns[1:]])

    def _price(self) -> None:
        """Weak duality needs no trust in the LP solver."""
        domain, alive = self.domain, self.alive
        duals, bound = self.block.signed(self.duals)
        values = np.tile(self._alive_costs, (len(domain.lower), 1))
        subtract_duals(self.block, duals, alive, values)
        in_sets = np.diff(self.block.first_set) @ (duals != 0)
        self.clock.charge(work.ARC_PRICED, values.size + in_sets * (1 + len(alive.arcs) / self.variables.num_nodes))
        reduced = ReducedCosts(bound, values, alive, domain)
        early = values[:, : alive.first_arc]
        bound += np.minimum(early * domain.lower, early * domain.upper).sum()
        if len(alive.arcs):
            least = np.minimum.reduceat(reduced.of_arcs, alive.first_out[:-1][np.diff(alive.first_out) > 0])
            bound += domain.passages * np.minimum(least, 0).sum()
        self.reduced = reduced._replace(bound=float(bound))

    def _add_arcs(self) -> bool:
        prices, core = self.reduced.of_arcs, self.core
        entering = np.flatnonzero(prices < -LP_FEASIBILITY / self._scale)
        entering = entering[~np.isin(self.alive.arcs[entering], core.arcs, kind="table")]
        if not len(entering):
            return False
        best = entering[np.argsort(prices[entering])[: max(self._settings.arcs_a_round, self.variables.num_nodes // 4)]]
        new, (layers, _) = subgraph_of(self.variables, np.sort(self.alive.arcs[best])), self._column.shape
        count, first_arc = layers * len(best), core.first_arc
        column = np.hstack([np.full((layers, first_arc), -1), np.arange(count).reshape(layers, -1)]).astype(np.int32)
        entries = transposed(matrix(self.block, new, column, _NO_VALUES), count)
        places = first_arc + np.searchsorted(core.arcs, new.arcs)
        self._column = np.insert(self._column, places, len(self._resting) + column[:, first_arc:], axis=1)
        self.core = subgraph_of(self.variables, np.insert(core.arcs, places - first_arc, new.arcs))
        self._keys = np.append(self._keys, self._keys_of(new)[:, first_arc:])
        self._resting = np.append(self._resting, np.zeros(count))
        self.solver.add_columns(self._scaled_costs()[-count:], Sides(np.zeros(count), np.full(count, np.inf)), entries)
        return True

    def _keys_of(self, subgraph: Subgraph) -> NDArray[np.int64]:
        numbers: NDArray[np.int64] = np.append(np.arange(subgraph.first_arc), subgraph.first_arc + subgraph.arcs)
        return numbers + self.variables.size * np.arange(len(self.domain.lower))[:, None]

    def _column_costs(self) -> Floats:
        return self.costs[self._keys % self.variables.size]

    def _index_rows(self) -> None:
        self.block = Block.of(self.rows)
