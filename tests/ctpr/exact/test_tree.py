"""The tree alone, on a relaxation that is worked by hand: the least of some numbers, found by halving their range."""

import math

import pytest

from ctpr.clock import Clock, Stopped
from ctpr.exact.branching import Candidate, StrongBrancher
from ctpr.exact.solvers.interface import NumericalTrouble
from ctpr.exact.tree import Tree

COSTS = [50, 41, 47, 60, 44, 40.5, 58, 49]


class Least:
    def __init__(self):
        self.cutoff, self.bounds = math.inf, []

    def raise_bound(self, bound, **details):
        self.bounds.append(min(bound, self.cutoff))


class Halving:
    """A range is bounded by its least cost, less one for each further number in it."""

    def __init__(self, goal, fails_on=None):
        self.goal, self.fails_on, self.solved = goal, fails_on, []

    def solve(self, places, bound, raise_bound):
        if places == self.fails_on:
            raise NumericalTrouble
        self.places = places
        self.solved.append(places)
        raise_bound(min(COSTS[at] for at in places) - len(places) + 1)

    def settle(self):
        if len(self.places) == 1:
            self.goal.cutoff = min(self.goal.cutoff, COSTS[self.places[0]])

    def candidates(self):
        return [Candidate("halves", None, 0.5, len(self.places) // 2)]

    def children(self, candidate):
        return self.places[: candidate.decision], self.places[candidate.decision :]


def test_it_finds_the_least_and_never_overstates_the_bound():
    relaxation = Halving(goal := Least())
    Tree(goal, Clock(), 1).search(range(8), 0, relaxation)
    assert goal.cutoff == goal.bounds[-1] == max(goal.bounds) == 40.5
    assert range(2, 4) in relaxation.solved and range(2, 3) not in relaxation.solved


def test_a_node_that_cannot_be_solved_keeps_its_bound():
    goal = Least()
    tree = Tree(goal, Clock(), 1)
    tree.search(range(8), 0, Halving(goal, fails_on=range(4, 8)))
    assert (goal.cutoff, goal.bounds[-1], [node.bound for node in tree.given_up]) == (41, 33.5, [33.5])


def test_a_search_that_ends_early_keeps_the_open_nodes_bound():
    goal = Least()
    tree = Tree(goal, Clock(), 1)
    with pytest.raises(Stopped):
        tree.search(range(8), 0, Halving(goal), has_enough=lambda: tree.nodes == 3)
    assert goal.bounds[-1] == 37.5


def test_a_second_look_overrules_a_misleading_probe():
    probed, real = {"flashy": (0.9, 0.9), "solid": (0.5, 0.5)}, {"flashy": 0.01, "solid": 0.4}
    candidates = [Candidate("any", key, 0.5, None) for key in probed]

    def chosen(reprobe):
        return StrongBrancher().best(candidates, lambda some: (probed[one.key] for one in some), 4, 1, reprobe).key

    assert chosen(None) == "flashy"
    assert chosen(lambda candidate, child, useless: real[candidate.key]) == "solid"


def test_a_node_that_is_closed_meanwhile_gets_no_second_look():
    candidates = [Candidate("any", key, 0.5, None) for key in "ab"]
    chosen = StrongBrancher().best(candidates, lambda some: ((0, 0) for _ in some), 4, 0, pytest.fail)
    assert chosen in candidates
