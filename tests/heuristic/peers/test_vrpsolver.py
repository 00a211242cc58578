import pytest
from tiny import CASES, STAR, assert_proves, build

import ctpr
from ctpr.generators import sparse
from heuristic.peers import with_vrpsolver
from heuristic.peers.with_vrpsolver import METHOD

pytest.importorskip("VRPSolverEasy")


@pytest.mark.parametrize("start", ["none", "search"])
def test_it_agrees_with_branch_and_price_and_leaves_no_file(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = sparse(nodes=14, share=1, walk=0, vehicles=3, stop_cost=5, seed=1)
    ours = ctpr.solve(instance, "branch-price", splits=False, warm_start="none")
    assert_proves(ctpr.solve(instance, METHOD, splits=False, warm_start=start, time_limit=60), ours.cost)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("splits", "message"), [(True, "needs --no-splits"), (False, "cannot choose stops")])
def test_it_refuses_what_is_no_plain_cvrp(splits, message):
    with pytest.raises(ctpr.InputError, match=message):
        ctpr.solve(CASES["lane"], METHOD, splits=splits)


@pytest.mark.parametrize(("amount", "capacity"), [(10**10, 2 * 10**10), (3, 2**32 + 3)])
def test_loads_beyond_32_bits_are_scaled_down(amount, capacity):
    instance = build(STAR, [(amount, [node]) for node in (1, 2, 3)], 2, capacity)
    ours = ctpr.solve(instance, "search", splits=False)
    assert_proves(ctpr.solve(instance, METHOD, splits=False, warm_start="none", time_limit=60), ours.cost)


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (build(STAR, [(10**10 + node, [node]) for node in (1, 2, 3)], 2, 3 * 10**10), "32 bits"),
        (build([(0, j, 1) for j in range(1, 1023)], [(1, [j]) for j in range(1, 1023)], 2, 999), "at most 1,022"),
    ],
)
def test_it_refuses_what_is_too_large_for_it(instance, message):
    with pytest.raises(ctpr.InputError, match=message):
        ctpr.solve(instance, METHOD, splits=False, warm_start="none")


def test_the_peers_own_error_is_passed_on(monkeypatch):
    monkeypatch.setattr(with_vrpsolver, "_small_loads", lambda amounts, capacities: (amounts, [-1]))
    with pytest.raises(ctpr.SolverError, match=r"status 1: .*capacity"):
        ctpr.solve(build(STAR, [(1, [1]), (1, [2])], 2, 2), METHOD, splits=False, warm_start="none")
