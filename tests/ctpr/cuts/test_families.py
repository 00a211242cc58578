import math
import random
from itertools import combinations, product

import numpy as np
import pytest
from tiny import build

from compact.branch_cut.cuts import gomory
from ctpr.cuts import Cut, Point
from ctpr.cuts.cut import cut_on_shares
from ctpr.cuts.families import capacity, covering, on_shares, preference
from ctpr.cuts.kinds import COMPACT_LP, marked
from ctpr.cuts.validation.trial_points import as_point, loose_plans
from ctpr.cuts.validation.trials import tiny_instance
from ctpr.cuts.validation.validity import examine
from ctpr.network import Network

LINE = [(0, 1, 1), (1, 2, 1), (2, 3, 1)]


def points(count):
    rng = random.Random(1)
    for number in range(count):
        network = Network(tiny_instance(rng, "tiny"))
        yield as_point(network, loose_plans(network, rng), True, bool(number % 2)), rng


def every_set(point):
    nodes = range(1, point.network.num_nodes)
    return [set(chosen) for size in range(len(nodes) + 1) for chosen in combinations(nodes, size)]


def around_the_line(demands, capacity, opened):
    """One tour 0-1-2-3-0."""
    return Point(Network(build(LINE, demands, 4, capacity)), [0, 1, 2, 3], [1, 2, 3, 0], [1] * 4, [0, *opened])


def test_built_in_families_keep_every_plan():
    families = ["covering", "capacity", "preference", "rank-1", on_shares.covering, on_shares.capacity]
    findings = list(examine(families, [], trials=20, seed=0))
    assert len(findings) == 6 and all(findings), findings


def test_the_families_of_branch_cut_keep_every_plan():
    findings = list(examine(["stop-count", "triple", "gomory"], [], trials=30, seed=0))
    assert len(findings) == 3 and all(findings), list(map(str, findings))


def test_a_wrong_row_of_the_compact_lp_is_caught(monkeypatch):
    right = gomory.separate
    wrong = marked(COMPACT_LP)(lambda point: [row.at_least(row.lower + 1) for row in right(point)])
    monkeypatch.setattr(gomory, "separate", wrong)
    [finding] = examine(["gomory"], [], trials=30, seed=0)
    assert "a cut removes a plan" in str(finding)


def worst_capacity_violation_on_shares(point):
    amounts, worst = point.network.amounts / point.network.load_limit, 0
    served = [point.served(demand) for demand in range(len(amounts))]
    for nodes in every_set(point):
        away = np.array([1 - sum(z for stop, z in shares.items() if stop in nodes) for shares in served])
        for counted in map(np.array, product([False, True], repeat=len(amounts))):
            tours = math.ceil(total := amounts @ counted)
            freed = amounts // 1 + np.minimum(1, amounts % 1 / (total - tours + 1))
            worst = max(worst, tours - point.out(nodes) - freed * counted @ away)
    return worst


def test_capacity_on_shares_finds_the_most_violated_cut():
    violated = 0
    for point, _ in points(80):
        if point.on_legs and (worst := worst_capacity_violation_on_shares(point)) > 0.02:
            violated += 1
            assert max(map(point.violation, on_shares.capacity(point))) == pytest.approx(worst, abs=1e-4)
    assert violated >= 5


def test_a_cut_from_arrays_is_the_same_cut():
    arrays = np.array([3, 1]), np.array([2, 0, 0]), np.array([1, 3, 1]), np.array([-0.5, -1, 2])
    assert cut_on_shares(*arrays, 1) == Cut([1, 3], shares={(0, 1): 2, (0, 3): -1, (2, 1): -0.5}, at_least=1)


def test_each_of_many_minimum_cuts_on_one_point_is_least():
    for point, rng in points(40):
        outflows = [(nodes, point.out(nodes)) for nodes in every_set(point)]
        for _ in range(5):
            supply = {stop: rng.choice([0, 1e-4, 0.3, 1, 2.5]) for stop in point.network.stops}
            found = point.min_cut(supply)
            values = [out + sum(v for j, v in supply.items() if j not in nodes) for nodes, out in outflows]
            assert values[[nodes for nodes, _ in outflows].index(found)] == pytest.approx(min(values), abs=1e-8)


def test_covering_finds_a_cut_exactly_where_one_is_violated():
    verdicts = []
    for point, _ in points(120):
        worst = 0
        for nodes in every_set(point):
            needs = [1 - sum(point.opened[j] for j in listed if j not in nodes) for listed in point.network.lists]
            needs += [point.opened[j] for j in nodes if j in point.network.stops]
            worst = max(worst, max(needs) - point.out(nodes))
        violations = [point.violation(cut) for cut in covering.separate(point)]
        assert bool(violations) == (worst > 1e-3)
        assert all(violation > 0 for violation in violations)
        verdicts.append(bool(violations))
    assert 10 < sum(verdicts) < 110


def test_only_lists_that_contain_no_other_matter():
    assert covering.minimal_sets([[3, 1, 2], [2, 1], [1, 2], [4], [3, 4], [2, 3]]) == [{1, 2}, {2, 3}, {4}]


def test_capacity_asks_for_a_second_tour_only_above_the_tolerance():
    def violated(amount):
        point = around_the_line([(0.1, [1]), (0.1, [2]), (amount, [3])], 0.3, [1, 1, 1])
        return {cut for cut in capacity.separate(point) if point.violation(cut) > 0}

    assert violated(0.1 + 1e-10) == set()
    assert violated(0.1 + 1e-8) == {Cut({1, 2, 3}, at_least=2)}


def test_capacity_uses_the_preference_rule():
    """Stop 1 is open too, but both demands go to stop 3 for as long as that is open."""
    network = Network(build(LINE, [(6, [3, 1]), (6, [3, 1]), (0, [2])], 2, 10))
    point = Point(network, [0, 1, 0, 3], [1, 0, 3, 0], [1] * 4, np.array([0, 1, 0, 1]))
    assert max(map(point.violation, capacity.separate(point))) == 1


def test_preference_finds_the_most_violated_cut_of_each_demand():
    violated = 0
    for point, _ in points(150):
        lists, worst = point.network.lists, {}
        for i, k in product(range(len(lists)), repeat=2):
            own, other = point.served(i), point.served(k)
            for a, b in product(range(len(lists[i])), range(1, len(lists[k]) + 1)):
                excess = sum(own.get(j, 0) - other[j] for j in set(lists[k][:b]) - set(lists[i][:a]))
                worst[i] = max(worst.get(i, 0), excess)
        expected = sorted(excess for excess in worst.values() if excess > 1e-3)
        assert sorted(map(point.violation, preference.separate(point))) == pytest.approx(expected)
        violated += bool(expected)
    assert violated > 10
