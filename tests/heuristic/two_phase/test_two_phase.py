import numpy as np
import pytest
import tiny
from libraries import needs_hygese

import ctpr
from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.method import Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.progress import Tracker
from heuristic.two_phase import METHOD
from heuristic.two_phase.covers import Cover, CoverMaker
from heuristic.two_phase.first_phase import best_covers
from heuristic.two_phase.hgs import Hgs
from heuristic.two_phase.pieces import as_cvrp, split_load
from heuristic.two_phase.settings import Settings

QUICK = {"hgs_iterations": 30, "max_iterations": 30, "patience": 4}


def test_the_papers_pieces():
    assert split_load(76, 100) == [20, 20, 20, 10, 5, 1]
    assert split_load(9.9, 100) == [9.9]
    assert split_load(10, 100) == [10]
    assert split_load(13.5, 100) == [10, 1, 1, 1, 0.5]
    assert split_load(0.76 * 0.3, 0.3) == pytest.approx([0.06, 0.06, 0.06, 0.03, 0.015, 0.003])


def test_pieces_of_one_stop_pay_for_it_once():
    cvrp = as_cvrp(Network(tiny.CASES["lane"]), {1: 7.0}, splits=True)
    assert cvrp.demands.tolist() == [0, 2, 2, 2, 1]
    assert cvrp.distances[[0, 1, 2, 3, 4], [1, 2, 3, 4, 0]].sum() == 85
    assert cvrp.merged([[1, 3], [], [2, 4]]) == [(1,), (1,)]


def test_covers_cover_and_know_their_cost():
    network = Network(sparse(nodes=60, share=0.5, walk=40, seed=3))
    maker = CoverMaker(network, Settings(), Clock(), np.random.default_rng(0))
    covers = [maker.construct() for _ in range(100)]
    for cover in covers:
        assert network.loads([cover.giant_tour]) is not None
        assert len(cover.stops) == len(cover.giant_tour) and 0 not in cover.stops
        assert cover.cost == pytest.approx(network.cost([cover.giant_tour]))
    assert len({cover.stops for cover in covers}) > 20


def test_the_giant_tour_takes_the_nearer_alternative():
    # From stop 1 the other demand's group is {2, 3}, and 2 is on the way. Only a tour that starts at 3 keeps 3.
    network = Network(tiny.build(tiny.LINE, [(1, [1]), (1, [3, 2])], 1, 5))
    maker = CoverMaker(network, Settings(), Clock(), np.random.default_rng(0))
    kept = [3 in maker.construct().stops for _ in range(400)]
    assert 0.15 < np.mean(kept) < 0.35


def test_the_queue_evicts_its_worst_and_penalises_treated_covers():
    made = iter([Cover(9, (1,)), Cover(8, (2, 3)), Cover(7, (3, 2)), Cover(4, (4,)), Cover(5, (5,)), Cover(7, (6,))])
    queue = best_covers(lambda: next(made, None), {frozenset([4])}, Settings(max_length=2, max_iterations=5), Clock())
    assert queue == [Cover(5, (5,)), Cover(6, (4,))]


@pytest.mark.parametrize("case", [case for case in tiny.CASES if not case.startswith("random")])
@pytest.mark.parametrize("splits", [True, False])
@needs_hygese
def test_tiny_cases_get_a_plan(case, splits):
    result = ctpr.solve(tiny.CASES[case], "two-phase", splits=splits, settings=QUICK)
    best = tiny.optimum(case, splits)
    needs_redundant_stop = not splits and case in ("stop-that-only-moves-load", "far-cycle")
    if best is None or needs_redundant_stop:
        assert result.cost is None and (best is None or result.status == "unknown")
    else:
        assert best - 1e-9 <= result.cost <= 1.5 * best
        assert not result.statistics.get("hgs_crashes")


@needs_hygese
def test_pieces_that_cannot_be_packed_fall_back_only_with_splits():
    # 21 loads, each too small to be split, fill two vehicles exactly.
    instance = tiny.build([(j, j + 1, 1) for j in range(21)], [(2, [j + 1]) for j in range(21)], 2, 21)
    result = ctpr.solve(instance, "two-phase", settings=QUICK)
    assert result.statistics["plan_is_fallback"] and [tour.load for tour in result.tours] == [21, 21]
    assert ctpr.solve(instance, "two-phase", splits=False, settings=QUICK).status == "unknown"


@needs_hygese
def test_threads_share_the_covers_and_change_no_result(monkeypatch):
    solve, used = Hgs.solve_in_time, set()
    monkeypatch.setattr(Hgs, "solve_in_time", lambda self, *given: used.add(self) or solve(self, *given))
    instance = sparse(nodes=30, walk=40, seed=1)
    one, two = (ctpr.solve(instance, "two-phase", threads=threads, settings=QUICK) for threads in (1, 2))
    assert one.tours == two.tours and one.statistics["covers_routed"] == two.statistics["covers_routed"] > 4
    assert len(used) == 1 + 2


@needs_hygese
def test_an_interrupt_in_a_long_run_keeps_the_first_plan():
    clock, settings = Clock(), {"hgs_iterations": 10**9, "max_iterations": 10}
    tracker = Tracker(clock, lambda progress: clock.interrupt.set())
    outcome = METHOD.solve(Task("two-phase", Network(sparse(nodes=30)), Options(settings=settings), clock, tracker))
    assert outcome.routes and outcome.statistics["covers_routed"] == 1


@needs_hygese
def test_a_warm_start_routes_one_queue_and_hands_over_its_tours():
    clock, network = Clock(), Network(sparse(nodes=20, walk=60, seed=1))
    options = Options(settings={"max_length": 4, "max_iterations": 30})
    outcome = METHOD.solve(Task("two-phase", network, options, clock, Tracker(clock), is_warm_start=True))
    assert outcome.statistics["covers_routed"] == 4
    assert set(outcome.routes) < set(outcome.pool)


def test_a_setting_of_zero_is_refused():
    with pytest.raises(ctpr.InputError, match="max_length must be a whole number, from 1"):
        ctpr.solve(tiny.CASES["lane"], "two-phase", settings={"max_length": 0})
