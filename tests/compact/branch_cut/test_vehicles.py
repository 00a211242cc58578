"""The row against overloads that are too slight for the LP to see."""

import numpy as np
import pytest
from tiny import build

from compact.branch_cut.graph import build_graph
from compact.branch_cut.model import SummedModel
from compact.branch_cut.vehicles import VehicleRows
from ctpr.clock import Clock
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.state import SolveState
from ctpr.method import Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.progress import Tracker


def rows_against(amounts, collected, further=0):
    instance = build([(0, j, 1) for j in range(1, 5)], [(amount, [j]) for j, amount in enumerate(amounts, 1)], 3, 10)
    state = SolveState(Task("branch-cut", Network(instance), Options(), Clock(), Tracker(Clock())))
    model = SummedModel(build_graph(state, legs=False))
    values = np.zeros((2, model.variables.size))
    values[0, model.collects[collected]], values[0, model.further] = 1, further
    return model, list(VehicleRows(model)._is_not_overloaded(values, values[0]))


def test_the_fewest_demands_that_overload_need_a_further_visit():
    model, rows = rows_against([0.1, 4, 6.000001, 9], [0, 1, 2])
    assert rows == [Inequality.of([*model.collects[[2, 1]], model.further], [1, 1, -1]).at_most(1)]


@pytest.mark.parametrize(
    ("amounts", "further"), [([0, 4, 6, 9], 0), ([0, 4, 6 + 5e-9, 9], 0), ([0.1, 4, 6.000001, 9], 1)]
)
def test_a_full_load_or_a_shared_stop_is_left_alone(amounts, further):
    assert rows_against(amounts, [0, 1, 2], further)[1] == []
