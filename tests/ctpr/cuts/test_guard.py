"""A wrong family ends a run with an error, and never with a bound."""

import re
from dataclasses import replace

import pytest
from click.testing import CliRunner
from public_data import ROOT
from tiny import CASES, STAR, assert_proves, build, optimum

import ctpr
from ctpr.cli import main
from ctpr.cuts import Cut, Point, RankOneCut, extra_rows, needs
from ctpr.cuts.loading import load_plugins
from ctpr.cuts.separator import Separator
from ctpr.cuts.validation.guard import Guard
from ctpr.method import Method, Outcome
from ctpr.network import Network
from ctpr.running import delegation

CUT_CASES = ROOT / "tests" / "cases" / "cuts"
LANE = CASES["lane"]  # its optimum stops at 1 alone, for 85; stopping at 2 alone costs 145


def opens_the_near_stop(point):
    """Wrong, but not for the optimum."""
    return Cut((), {1: 1}, at_least=1)


def separating(then):
    """A method that asks the family for cuts, and `then` ends."""

    def solve(task):
        point = Point(task.network, [], [], [], [0, 0, 0])
        assert Separator(load_plugins([opens_the_near_stop]), task).separate(point)
        return then(task)

    return Method(solve, exact=True)


def later_stage(task):
    return delegation.run_method(Method(lambda task: Outcome([[2]])), replace(task, method="later"))


@pytest.mark.parametrize("then", [lambda task: task.hold([[2]]), lambda task: Outcome([[2]], 145), later_stage])
def test_a_plan_that_comes_after_the_cut_still_exposes_it(then):
    with pytest.raises(ctpr.InputError, match=r"opens_the_near_stop is wrong: .* cost 145 .*\ncut: s\[1\] >= 1\n"):
        ctpr.solve(LANE, separating(then))


def test_a_warm_start_exposes_a_cut():
    method, far = separating(lambda task: Outcome()), ctpr.solve(LANE, Method(lambda task: Outcome([[2]])))
    assert ctpr.solve(LANE, method).cost is None  # the search's own plans stay out of the result
    with pytest.raises(ctpr.InputError, match="cost 145"):
        ctpr.solve(LANE, method, warm_start=far)


def test_no_bound_is_shown_that_rests_on_a_wrong_cut():
    bounds = []
    with pytest.raises(ctpr.InputError, match="is wrong"):
        family = lambda point: Cut((), {2: 1}, at_least=1)  # noqa: E731
        ctpr.solve(LANE, "cg", cuts=family, stop_at="lp", on_progress=lambda event: bounds.append(event.bound or 0))
    assert max(bounds, default=0) <= 85


def test_built_in_families_cost_no_search(monkeypatch):
    monkeypatch.setattr("ctpr.cuts.separator.find_witnesses", None)
    assert_proves(ctpr.solve(LANE, "rn", cuts="covering,capacity,preference"), optimum("lane", True))


@pytest.mark.parametrize("method", ["branch-cut", "rn"])
def test_a_cut_in_large_units_is_scaled(method):
    instance, family = ctpr.read(CUT_CASES / "user-cut-units.json"), CUT_CASES / "load_units.py"
    assert_proves(ctpr.solve(instance, method, cuts=["none", family], warm_start="none"), 112)


@pytest.mark.parametrize("stop", [[1], [1, 2]])
def test_extra_rows_that_keep_no_optimum_give_no_bound(stop):
    @extra_rows
    def closed(m):
        m.add_row((1, m.s[stop]), at_most=0)

    result = ctpr.solve(LANE, "rn", cuts=closed)
    assert (result.status, result.lower_bound) == ("feasible" if stop == [1] else "unknown", None)
    assert result.message == "no bound: the rows of closed keep no optimum, for a plan costs 85"
    assert {bound for _, _, bound in result.history} == {None}


@pytest.mark.parametrize(
    ("method", "kind", "options"),
    [
        ("rn", "legs", {}),
        ("cg", "columns", {"splits": False}),
        ("branch-cut", "shares", {}),
        ("branch-cut", "legs", {"settings": {"graph": "roads"}}),
    ],
)
def test_a_declared_kind_is_refused_by_name_before_the_warm_start(method, kind, options):
    events, family = [], needs(kind)(lambda point: [])
    with pytest.raises(ctpr.InputError, match=f"<lambda> needs {kind}, which {method}.* cannot take; use branch-price"):
        ctpr.solve(LANE, method, cuts=family, warm_start="search", on_progress=events.append, **options)
    assert not events


def test_one_wrong_cut_among_thousands_is_found_by_a_late_plan():
    held = Guard(Network(LANE), splits=True)
    harmless = [Cut({1, 2}, {1: -number / 2000}, at_least=0) for number in range(2000)]
    held.add_cuts("right", harmless[:700])
    held.add_cuts("wrong", [Cut({2}, shares={(0, 2): -1, (0, 1): 1}, at_least=1)])
    held.add_cuts("right", harmless[700:])
    held.add_plan([[1]])
    with pytest.raises(ctpr.InputError, match="family wrong is wrong"):
        held.add_plan([[2]])


def test_a_family_that_is_wrong_only_on_large_sets_ends_with_its_name_and_the_plan():
    instance = ROOT / "instances" / "small" / "sparse-n45-d30-w30-m6-s1.json"
    arguments = ["solve", instance, "--method", "branch-price", "--cuts", CUT_CASES / "wrong_large_only.py"]
    run = CliRunner().invoke(main, [*map(str, arguments), "--warm-start", "none"])
    assert run.exit_code == 2
    assert re.search(r"(?s)wrong_large_only is wrong.*>= 7\nplan, with left-hand side 6:.*tour 6: stop", run.output)


@pytest.mark.parametrize("family", ["rank-1", lambda point: RankOneCut({0: 0.5})])
def test_cuts_on_columns_are_refused_with_splits(family):
    with pytest.raises(ctpr.InputError, match="needs columns, which branch-price with splits cannot take"):
        ctpr.solve(CASES["full-fleet"], "branch-price", cuts=["none", family], warm_start="none")


@pytest.mark.parametrize("splits", [True, False])
def test_cuts_on_legs_and_shares_enter_pricing(splits):
    """No tour of a plan takes all three demands, and the third is served at its one stop."""

    @needs("legs", "shares")
    def fleet(point):
        return Cut(legs={(0, stop): 1e6 for stop in (1, 2, 3)}, shares={(2, 3): -1e6}, at_least=1e6)

    instance = build(STAR, [(4, [1]), (4, [2]), (4, [3])], 2, 9)
    plain, cut = (
        ctpr.solve(instance, "branch-price", cuts=cuts, splits=splits, stop_at="root", warm_start="none")
        for cuts in ("none", ["none", fleet])
    )
    assert plain.lower_bound < 33 and cut.lower_bound == pytest.approx(41)
