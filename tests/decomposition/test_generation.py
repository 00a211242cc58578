"""Column generation alone, on a master and pricers that are worked by hand.

There is one demand, and tour k serves it at the cost COSTS[k]. The dual is the cost of the cheapest known tour.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from tiny import CASES

from ctpr.clock import Clock, Stopped
from ctpr.exact.state import SolveState
from ctpr.method import Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.progress import Tracker
from decomposition import Column, Priced
from decomposition.generation import Generation
from decomposition.pricing.settings import PricingSettings

COSTS = np.array([50.0, 40, 30, 20])
PROBLEM = SimpleNamespace(most_columns=lambda cost: 2, splits=True)


def tour(number):
    return Column((number,), (), ())


@dataclass
class Prices:
    dual: float
    slack: float = 0.0
    problem = PROBLEM
    tolerance = 1e-9

    def reduced_costs(self, columns):
        return COSTS[columns.stops] - self.dual

    def reduced_cost(self, column):
        return COSTS[column.stops[0]] - self.dual


class Master:
    problem, has_choices, likely_columns = PROBLEM, False, 2

    def __init__(self, *tours, penalty=1000):
        self.tours, self.penalty, self.clock = list(tours), penalty, Clock()
        self.solve()

    def solve(self):
        self.value = min([self.penalty, *COSTS[self.tours]])
        self.duals, self.is_artificial = np.array([self.value]), self.value == self.penalty

    def prices(self, duals):
        return Prices(duals[0]), duals[0]

    def add_columns(self, columns):
        new = [column.stops[0] for column in columns if column.stops[0] not in self.tours]
        self.tours += new
        return len(new)

    def raise_penalty(self):
        self.penalty *= 8
        return self.is_artificial


def next_better(known):
    """A heuristic that knows some tours, and gives the first that improves."""
    return lambda prices: Priced([tour(k) for k in known if COSTS[k] < prices.dual][:1])


def every_tour(prices):
    return Priced([tour(3)], COSTS.min() - prices.dual)


def generation(heuristic, exact=every_tour, smoothing=0.0):
    state = SolveState(Task("fake", Network(CASES["lane"]), Options(), Clock(), Tracker(Clock())))
    pricers = SimpleNamespace(
        settings=PricingSettings(),
        labelling=SimpleNamespace(labels_made=0),
        heuristics=lambda prices: {"heuristic": heuristic},
        exact=lambda *_: {"exact": exact},
    )
    return Generation(state, pricers, smoothing, lambda master: None, False)


def converge(generating, master, enough=np.inf):
    bounds = []
    is_done = generating.converge(master, lambda proof: bounds.append(proof.bound) or proof.bound >= enough, bool)
    return is_done, bounds


@pytest.mark.parametrize("smoothing", [0, 0.9])
def test_heuristics_run_until_they_fail_at_the_masters_own_duals(smoothing):
    generation(next_better([1, 2]), smoothing=smoothing).improve(master := Master(0))
    assert master.tours == [0, 1, 2] and master.value == 30


@pytest.mark.parametrize(("limit", "value"), [({"rounds": 1}, 40), ({"floor": 35}, 30), ({}, 20)])
def test_they_end_at_their_rounds_or_below_a_floor(limit, value):
    generation(next_better([1, 2, 3])).improve(master := Master(0), **limit)
    assert master.value == value


def test_each_exact_pricing_bounds_with_the_whole_fleet():
    assert converge(generation(next_better([])), master := Master(0)) == (True, [50 - 2 * 30, 20])
    assert master.value == 20


def test_it_stops_at_a_bound_that_is_enough():
    assert converge(generation(next_better([])), Master(2), enough=10) == (True, [30 - 2 * 10])


def test_a_pricer_that_gives_up_gives_no_bound():
    assert converge(generation(next_better([]), lambda prices: Priced()), Master(0)) == (False, [])


def test_the_bound_of_a_heuristic_is_never_heard():
    generating = generation(lambda prices: Priced([], 0.0))
    generating.improve(Master(0))
    assert generating.state.counts["exact_pricings"] == 0


def test_an_empty_node_is_closed_by_a_rising_bound():
    generating = generation(next_better([]), lambda prices: Priced([], 0.0))
    assert converge(generating, Master(penalty=10), enough=500) == (True, [10, 80, 640])


def test_a_bound_is_heard_before_the_clock_ends_the_run():
    master, bounds = Master(0), []
    master.clock.interrupt.set()
    with pytest.raises(Stopped):
        generation(next_better([])).converge(master, lambda proof: bounds.append(proof.bound), bool)
    assert bounds == [-10]
