"""What `ctpr.solve` guarantees, whatever the method does."""

import signal

import pytest
from libraries import needs_hygese
from public_data import ROOT
from tiny import CASES, build

import ctpr
from ctpr import Method, Outcome

LANE = CASES["lane"]  # stop 1 alone costs 85, and stop 2 alone 145


def answering(**outcome):
    return Method(lambda task: Outcome(**outcome), exact=True)


@pytest.mark.parametrize(
    ("outcome", "status"),
    [
        ({"routes": [[1]], "bound": 85 - 1e-5}, "optimal"),
        ({"routes": [[1]], "bound": 84.99}, "feasible"),
        ({"routes": [[1]]}, "feasible"),
        ({"bound": 80}, "unknown"),
        ({"infeasible": True}, "infeasible"),
    ],
)
def test_the_status_follows_from_plan_and_bound(outcome, status):
    assert ctpr.solve(LANE, answering(**outcome)).status == status


@pytest.mark.parametrize(
    ("outcome", "options", "message"),
    [
        ({"routes": [[1]], "bound": 86}, {}, "above a checked plan"),
        ({"routes": []}, {}, "break the rules"),
        ({"routes": [[1], [1]]}, {"splits": False}, "break the rules"),
        ({"routes": [[2]], "bound": 145}, {"warm_start": "search"}, "above a checked plan"),
        ({"infeasible": True}, {"warm_start": "search"}, "one is known"),
    ],
)
def test_a_wrong_answer_is_an_error(outcome, options, message):
    with pytest.raises(ctpr.SolverError, match=message):
        ctpr.solve(LANE, answering(**outcome), **options)


def test_a_deferred_warm_start_runs_only_when_fetched():
    def method(fetches):
        def solve(task):
            assert task.start is None
            assert not fetches or task.fetch_start() == ((1,),)
            return Outcome(routes=[[2]])

        return Method(solve, warm_start="search", defers_warm_start=True)

    assert [ctpr.solve(LANE, method(fetches)).cost for fetches in (False, True)] == [145, 85]


def test_a_fleet_that_is_too_small_is_told_by_how_much():
    result = ctpr.solve(CASES["fleet-too-small"], "search")
    assert result.status == "infeasible"
    assert "too small by 2" in result.message


def test_ctrl_c_keeps_the_best_plan():
    def press(event):
        if event.cost is not None and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed, handler = [], signal.getsignal(signal.SIGINT)
    result = ctpr.solve(LANE, "search", time_limit=1e6, on_progress=press)
    assert result.interrupted
    assert ctpr.check(LANE, result)
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "serch"}, "did you mean 'search'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"settings": {"iteration": 5}}, "did you mean 'iterations'"),
        ({"settings": {"iterations": "many"}}, "whole number"),
        ({"stop_at": "lp"}, "gives no bound"),
        ({"warm_start": "nowhere.json"}, "is no file"),
        ({"warm_start": ctpr.Plan(())}, "no plan for this instance"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ctpr.InputError, match=message):
        ctpr.solve(LANE, **{"method": "search"} | options)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_false_bound_is_caught_at_any_scale_of_costs(scale):
    instance = build([(0, 1, scale)], [(1, [1])], 1, 1)
    boastful = ctpr.Method(lambda task: ctpr.Outcome(routes=[[1]], bound=2.001 * scale), exact=True)
    with pytest.raises(ctpr.SolverError, match="above a checked plan"):
        ctpr.solve(instance, boastful)


def test_a_relaxation_owes_nothing_to_an_exact_warm_start():
    instance = ctpr.read(ROOT / "tests/cases/exact/lp-warm-start.json")
    result = ctpr.solve(instance, "rn", stop_at="lp", warm_start="branch-cut")
    assert result.lower_bound == pytest.approx(52.71, abs=0.01)
    assert result.cost is not None


def test_a_method_of_ones_own_can_be_the_warm_start():
    start = ctpr.Method(lambda task: ctpr.Outcome([task.network.stops]))
    result = ctpr.solve(CASES["lane"], "branch-price", warm_start=start)
    assert result.statistics["warm_start"]["method"] == result.options["warm_start"] == "custom"
    assert result.statistics["warm_start"]["cost"] > result.cost


@needs_hygese
def test_search_steps_in_where_the_default_warm_start_has_no_plan(monkeypatch):
    monkeypatch.setattr("heuristic.two_phase.second_phase.Router.route", lambda *_: [None])
    result = ctpr.solve(CASES["full-fleet"], "branch-price")
    assert result.statistics["warm_start"]["method"] == "search" and result.statistics["warm_start"]["cost"]
