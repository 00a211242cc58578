"""Our two simplex methods against HiGHS, on degenerate programs that change as a master does."""

import math

import numpy as np
import pytest

from ctpr.clock import Clock
from ctpr.exact.solvers.dense.program import DenseProgram
from ctpr.exact.solvers.fallback import WithFallback
from ctpr.exact.solvers.highs import HighsProgram
from ctpr.exact.solvers.interface import Basis, Sides, Sparse, trials_of
from ctpr.exact.solvers.revised.program import RevisedProgram


class Twins:
    """Column 0 makes up for what any row lacks, so there is always an optimum."""

    def __init__(self, tested, seed):
        self.tested, self.reference, self.random = tested, HighsProgram(0), np.random.default_rng(seed)
        self.matrix, self.costs, self.upper = np.zeros((0, 1)), np.array([500.0]), np.array([math.inf])
        self.sides = np.zeros((2, 0))
        self.both("add_columns", self.costs.copy(), Sides(np.zeros(1), self.upper.copy()))

    def both(self, name, *arguments):
        for program in self.tested, self.reference:
            getattr(program, name)(*arguments)

    def entries(self, *shape):
        return self.random.choice([0, 0, 0, 1, 1, 2, 0.3, -1], shape)

    def add_columns(self):
        lines, costs = self.entries(8, len(self.matrix)), self.random.integers(0, 12, 8).astype(float)
        upper = self.random.choice([math.inf, math.inf, 1, 0], 8)
        costs[upper == 1] -= 6
        self.both("add_columns", costs, Sides(np.zeros(8), upper), Sparse.of(lines))
        self.matrix = np.hstack([self.matrix, lines.T])
        self.costs, self.upper = np.append(self.costs, costs), np.append(self.upper, upper)

    def add_rows(self):
        kinds = np.array([(1, math.inf), (0, math.inf), (1, 1), (-math.inf, 2), (1, 3)])
        sides, lines = self.random.choice(kinds, 4).T.copy(), self.entries(4, len(self.costs))
        lines[:, 0] = np.clip(0, *sides)
        self.both("add_rows", Sparse.of(lines), Sides(*sides))
        self.matrix, self.sides = np.vstack([self.matrix, lines]), np.hstack([self.sides, sides])

    def drop_columns(self):
        dropped = 1 + np.flatnonzero(self.random.random(len(self.costs) - 1) < 0.1).astype(np.int32)
        self.both("drop_columns", dropped)
        self.matrix, self.costs, self.upper = (
            np.delete(one, dropped, -1) for one in (self.matrix, self.costs, self.upper)
        )

    def drop_rows(self):
        dropped = np.flatnonzero(self.random.random(len(self.matrix)) < 0.1).astype(np.int32)
        self.both("drop_rows", dropped)
        self.matrix, self.sides = np.delete(self.matrix, dropped, 0), np.delete(self.sides, dropped, 1)

    def set_costs(self):
        self.costs[0] *= 2
        self.both("set_costs", self.costs[:1])

    def set_basis(self):
        self.tested.set_basis(Basis(*(self.random.random(size) < 0.4 for size in self.matrix.shape[::-1])))

    def change(self):
        changes = [self.add_columns, self.add_rows] * 2
        changes += [self.drop_columns, self.drop_rows, self.set_costs, self.set_basis]
        changes[self.random.integers(len(changes))]()

    def check(self):
        value, primal, duals = self.tested.solve(Clock())
        assert value == pytest.approx(self.reference.solve(Clock()).value, abs=1e-5)
        assert value == pytest.approx(self.costs @ primal, abs=1e-5)
        assert np.clip(primal, 0, self.upper) == pytest.approx(primal, abs=1e-6)
        assert np.clip(self.matrix @ primal, *self.sides) == pytest.approx(self.matrix @ primal, abs=1e-6)
        reduced, is_active = self.costs - duals @ self.matrix, np.abs(duals) > 1e-7
        of_rows = duals[is_active] @ np.where(duals > 0, *self.sides)[is_active]
        assert of_rows + reduced[reduced < -1e-7] @ self.upper[reduced < -1e-7] == pytest.approx(value, abs=1e-4)
        return primal


def started(tested, seed):
    twins = Twins(tested, seed)
    twins.add_rows()
    twins.add_columns()
    return twins


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(
    "make",
    [DenseProgram, RevisedProgram, lambda seed: WithFallback(DenseProgram(seed, most_entries=600), HighsProgram(0))],
)
def test_the_optimum_follows_every_change(make, seed):
    twins = started(make(seed), seed)
    for step in range(45):
        twins.change()
        if step % 3:
            twins.check()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [DenseProgram, RevisedProgram])
def test_probes_give_the_childrens_values_and_change_nothing(make, seed):
    twins = started(make(seed), seed)
    for _ in range(4):
        twins.add_rows()
        twins.add_columns()
    primal, sums = twins.check(), np.abs(twins.entries(3, len(twins.costs)))
    basis, arguments = twins.tested.basis(), (Sparse.of(sums), trials_of(sums @ primal), 1000, math.inf)
    assert list(twins.tested.probe(*arguments)) == pytest.approx(list(twins.reference.probe(*arguments)), abs=0.02)
    assert all(map(np.array_equal, basis, twins.tested.basis()))
    twins.check()


def test_rounding_errors_in_the_tableau_are_noticed():
    twins = started(DenseProgram(0), 0)
    twins.check()
    twins.tested._entries += 1e-3
    twins.check()


@pytest.mark.parametrize("seed", range(3))
def test_a_program_that_outlasts_many_factorisations(seed):
    twins = started(RevisedProgram(seed), seed)
    for _ in range(40):
        twins.add_columns()
        twins.add_rows()
    twins.check()
    twins.set_basis()
    twins.check()


@pytest.mark.parametrize("make", [DenseProgram, RevisedProgram])
def test_highs_takes_over_after_a_failure_until_the_program_is_cleared(make, monkeypatch):
    sparse = HighsProgram(0)
    twins = started(WithFallback(make(0), sparse), 0)
    with monkeypatch.context() as patch:
        patch.setattr(make, "solve", lambda *_: None)
        twins.check()
    twins.tested.clear()
    monkeypatch.setattr(sparse, "solve", lambda *_: None)
    started(twins.tested, 1).check()
