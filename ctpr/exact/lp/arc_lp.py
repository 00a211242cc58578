"""A model over arcs as a warm LP that stays small: arcs enter by price, and idle cuts leave."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import Subgraph, Variables, matrix, subgraph_of, subtract_duals, transposed
from ctpr.exact.solvers.interface import Basis, Flags, Floats, Indices, LinearProgram, NumericalTrouble, Sides, Sparse
from ctpr.mip.scaling import WIDEST, scale_for

_MOST_IDLE = 4  # solutions in which a cut may stay slack
_FIRST_PENALTY = 100.0  # the artificial column's cost, in multiples of the objective's size
_NO_VALUES = np.zeros(0)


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


class ArcLp:
    """The LP holds the arcs of `core`, and prices those of `alive`. Bounds come from the duals, on all of `alive`.

    Column 0 is artificial, and keeps the LP feasible. An empty domain thus shows as a bound that rises without end.
    """

    values: Floats  # of the core
    reduced: ReducedCosts  # of the alive subgraph

    def __init__(self, variables: Variables, costs: Floats, lp: LinearProgram, clock: Clock) -> None:
        self.variables, self.costs, self.lp, self.clock = variables, costs, lp, clock

    def load(self, domain: VariableBounds, required: Iterable[Inequality], start: Start, size: float) -> None:
        """The rows of `start` may leave once they are idle. `size` is about that of the optimum, and above 0."""
        variables, layers = self.variables, len(domain.lower)
        self.domain, self.alive = domain, subgraph_of(variables, domain.arcs)
        self._size, self._penalty, self._pruned_at = size, _FIRST_PENALTY, -np.inf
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
        self.lp.clear()
        self.lp.add_columns(self._scaled_costs(), Sides(self._resting, np.append(np.inf, upper[present])))

        self.rows: list[Inequality] = []
        self.block, self._idle, self._known = Block.of([]), np.zeros(0, np.int64), set[Inequality]()
        self.add(required)
        self.required = len(self.rows)
        self.add(start.rows)
        if start.basic is not None:
            tight = set(compress(start.rows, start.tight))
            slack = np.array([row not in tight for row in self.rows], np.bool_)
            self.lp.set_basis(Basis(np.append(False, is_basic[present]), slack))

    def add(self, rows: Iterable[Inequality]) -> int:
        """Gives how many of `rows` were new."""
        if new := [row for row in dict.fromkeys(rows) if row not in self._known]:
            block = Block.of(new)
            self.lp.add_rows(matrix(block, self.core, self._column, self._resting), block.sides)
            self.rows += new
            self._known.update(new)
            self.block, self._idle = self.block.followed_by(block), np.append(self._idle, np.zeros(len(new), np.int64))
        return len(new)

    def solve(self, cutoff: float) -> Iterator[float]:
        """Yields a bound after each LP. Ends with the optimum in `values`, or with a bound of at least `cutoff`."""
        while True:
            if (solution := self.lp.solve(self.clock)) is None:
                raise NumericalTrouble
            self.value, self.duals = solution.value / self._scale, solution.duals / self._scale
            self._price()
            yield self.reduced.bound
            if self.reduced.bound >= cutoff:
                return
            if self._add_arcs():
                continue
            if abs(self.value) > 1000 * self._size:
                self._size = abs(self.value)
            elif solution.primal[0] > 1e-9 and self._penalty < 10 * WIDEST:
                self._penalty *= 30
            else:
                self.primal, self.values = solution.primal, np.append(solution.primal, 0)[self._column]
                self.basis = self.lp.basis()
                self._retire_idle_rows()
                return
            self.lp.set_costs(self._scaled_costs())

    def _retire_idle_rows(self) -> None:
        """Only after the bound has risen, so that cutting cannot cycle."""
        self._idle = (self._idle + 1) * self.basis.rows
        retired = self._idle > _MOST_IDLE
        retired[: self.required] = False
        if 8 * retired.sum() > len(retired) - self.required and self.value > self._pruned_at + 1e-7 * self._size:
            self._pruned_at = self.value
            self.lp.drop_rows(np.flatnonzero(retired).astype(np.int32))
            self.rows, self._idle = list(compress(self.rows, ~retired)), self._idle[~retired]
            self.block, self._known = Block.of(self.rows), set(self.rows)
            self.basis = Basis(self.basis.columns, self.basis.rows[~retired])

    def probe(
        self, rows: Sequence[Inequality], trials: Sequence[Sides], pivots: int, cutoff: float
    ) -> Generator[float]:
        """Estimates of the value's rise; see `LinearProgram.probe`."""
        with closing(self.lp.probe(self.matrix(Block.of(rows)), trials, pivots, cutoff * self._scale)) as values:
            yield from (value / self._scale - self.value for value in values)

    def matrix(self, block: Block) -> Sparse:
        return matrix(block, self.core, self._column, _NO_VALUES)

    def start(self, most_arcs: int) -> Start:
        """After `solve`. It keeps the rows that were tight of late, and of the core the arcs that cost least."""
        basis, arcs = self.basis, self.core.arcs
        kept = ~basis.rows | ((self._idle < 2) & (np.arange(len(self.rows)) >= self.required))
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
        reduced = ReducedCosts(bound, values, alive, domain)
        early = values[:, : alive.first_arc]
        bound += np.minimum(early * domain.lower, early * domain.upper).sum()
        if len(alive.arcs):
            least = np.minimum.reduceat(reduced.of_arcs, alive.first_out[:-1][np.diff(alive.first_out) > 0])
            bound += domain.passages * np.minimum(least, 0).sum()
        self.reduced = reduced._replace(bound=float(bound))

    def _add_arcs(self) -> bool:
        prices, core = self.reduced.of_arcs, self.core
        entering = np.flatnonzero(prices < -1e-7 / self._scale)
        entering = entering[~np.isin(self.alive.arcs[entering], core.arcs, kind="table")]
        if not len(entering):
            return False
        best = entering[np.argsort(prices[entering])[: max(200, self.variables.num_nodes // 4)]]
        new, (layers, _) = subgraph_of(self.variables, np.sort(self.alive.arcs[best])), self._column.shape
        count, first_arc = layers * len(best), core.first_arc
        column = np.hstack([np.full((layers, first_arc), -1), np.arange(count).reshape(layers, -1)]).astype(np.int32)
        entries = transposed(matrix(self.block, new, column, _NO_VALUES), count)
        places = first_arc + np.searchsorted(core.arcs, new.arcs)
        self._column = np.insert(self._column, places, len(self._resting) + column[:, first_arc:], axis=1)
        self.core = subgraph_of(self.variables, np.insert(core.arcs, places - first_arc, new.arcs))
        self._keys = np.append(self._keys, self._keys_of(new)[:, first_arc:])
        self._resting = np.append(self._resting, np.zeros(count))
        self.lp.add_columns(self._scaled_costs()[-count:], Sides(np.zeros(count), np.full(count, np.inf)), entries)
        return True

    def _keys_of(self, subgraph: Subgraph) -> NDArray[np.int64]:
        numbers: NDArray[np.int64] = np.append(np.arange(subgraph.first_arc), subgraph.first_arc + subgraph.arcs)
        return numbers + self.variables.size * np.arange(len(self.domain.lower))[:, None]

    @property
    def _scale(self) -> float:
        return scale_for(self._size)

    def _scaled_costs(self) -> Floats:
        """Costs far above the objective's size are lowered, which keeps the duals feasible."""
        costs = np.minimum(self.costs[self._keys % self.variables.size], WIDEST * self._size)
        return np.append(self._penalty * self._size, costs) * self._scale
