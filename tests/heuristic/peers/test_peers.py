import exhaustive
import numpy as np
import pytest
import tiny
from libraries import needs_hygese

import ctpr
from heuristic.peers.pyvrp_model import whole_scale

every_peer = pytest.mark.parametrize("peer", ["pyvrp", pytest.param("hygese", marks=needs_hygese)])

ONE_WAY = [(0, 1, 1.25), (1, 2, 2.5), (2, 3, 3.125), (3, 0, 4), (1, 0, 9)]
ROUTING_CASES = {
    "a-split-pays": (tiny.build(tiny.STAR, [(6, [1]), (6, [2]), (6, [3])], 3, 10, 1), True),
    "splits-off": (tiny.build(tiny.STAR, [(6, [1]), (6, [2]), (6, [3])], 3, 10, 1), False),
    "fractional-and-full": (tiny.build([], [(0.1, [1]), (0.3, [2]), (0.2, [3])], 2, 0.3, 0.5, ONE_WAY), False),
    "depot-and-zero-amount": (tiny.build(tiny.LINE, [(0, [3]), (2, [0]), (1, [1]), (1, [1])], 1, 4, 1), True),
}


@every_peer
@pytest.mark.parametrize("case", ROUTING_CASES)
def test_a_peer_finds_a_tiny_optimum(peer, case):
    instance, splits = ROUTING_CASES[case]
    result = ctpr.solve(instance, peer, splits=splits, time_limit=0.5)
    assert result.cost == pytest.approx(exhaustive.optimum(instance, splits))


def test_loads_stay_whole_where_one_vehicle_carries_all():
    instance = tiny.build(tiny.STAR, [(3, [1]), (3, [2]), (3, [3])], 3, 10)
    assert ctpr.solve(instance, "pyvrp", time_limit=0.05).statistics["customers"] == 3


@every_peer
def test_a_choice_of_stops_is_refused(peer):
    with pytest.raises(ctpr.InputError, match=f"{peer} only routes .* node 1 accepts 2"):
        ctpr.solve(tiny.CASES["lane"], peer)


@every_peer
def test_no_plan_is_no_proof(peer):
    instance = tiny.build(tiny.STAR, [(6, [1]), (6, [2]), (6, [3])], 2, 10)
    assert ctpr.solve(instance, peer, splits=False, time_limit=0.3).status == "unknown"


@pytest.mark.parametrize(("values", "scale"), [([0, 7], 1), ([1.6, 160], 10), ([1 / 3, 50], 1e5), ([1e9], 0.01)])
def test_numbers_are_scaled_no_more_than_needed(values, scale):
    assert whole_scale(np.array(values, float), 1e7) == scale
