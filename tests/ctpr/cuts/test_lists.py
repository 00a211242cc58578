import random
from itertools import combinations

import numpy as np

from ctpr.problem.lists import Lists


def shortened(lists, closed=(), covered=()):
    sets = [np.array(stops, np.int32) for stops in covered]
    return list(Lists.of(lists, 8).shortened(np.isin(np.arange(8), closed), sets))


def test_closed_stops_leave_and_a_covered_set_ends_the_lists_that_hold_it():
    assert shortened([[1, 2, 3, 4], [4, 3, 5], [2, 6, 1, 7]], [6], [[1, 2]]) == [(1, 2), (4, 3, 5), (2, 1)]


def test_a_list_within_another_ends_it():
    assert shortened([[3, 1, 2, 4], [2, 1], [4, 2, 1, 3, 5]]) == [(3, 1, 2), (2, 1), (4, 2, 1)]


def test_each_demand_keeps_its_first_open_stop():
    for seed in range(200):
        rng = random.Random(seed)
        lists = [rng.sample(range(1, 8), rng.randint(1, 5)) for _ in range(4)]
        closed, covered = rng.sample(range(1, 8), rng.randint(0, 2)), [rng.sample(range(1, 8), 2)]
        short = shortened(lists, closed, covered)
        for opened in (
            set(some) for size in range(1, 6) for some in combinations(set(range(1, 8)) - set(closed), size)
        ):
            if all(opened & set(stops) for stops in [*lists, *covered]):
                for whole, part in zip(lists, short, strict=True):
                    assert next(filter(opened.__contains__, whole)) == next(filter(opened.__contains__, part))
