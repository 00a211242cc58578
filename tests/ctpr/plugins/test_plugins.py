"""Rules, heuristics and pricers of users: how they are found, accounted for, and caught when they are wrong."""

import math
import shutil

import exhaustive
import pytest
import tiny
from click.testing import CliRunner
from midsize import midsize_case
from public_data import ROOT

import ctpr
from ctpr.cli import main
from ctpr.plugins import Branching, row
from decomposition import Column, Priced

EXAMPLES, CASES = ROOT / "examples/plugins", ROOT / "tests/cases"
both_methods = pytest.mark.parametrize("method", ["branch-cut", "branch-price"])
BRANCHES = midsize_case(2, stops=7, vehicles=2)


def solve(instance, method, **settings):
    settings |= {"polish": "none"} if method == "branch-price" else {"cuts.gomory": False}
    return ctpr.solve(instance, method, settings=settings, cuts="none", warm_start="none")


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def first_open_stop(point):
    """One of up to three fractional stops is the first that is open, or none is."""
    if stops := [stop for stop in point.network.stops if 0.01 < point.opened[stop] < 0.99][:3]:
        closed = [row.opened([stop]).at_most(0) for stop in stops]
        children = [(*closed[:at], row.opened([stop]).at_least(1)) for at, stop in enumerate(stops)]
        yield Branching(tuple(stops), (*children, tuple(closed)), 0.5)


def around_each_list(point):
    for listed in point.network.lists:
        if 0.01 < (value := point.value_of(row.out(listed))) % 1 < 0.99:
            yield Branching.on(row.out(listed), value)


@both_methods
@pytest.mark.parametrize("rule", [str(EXAMPLES / "open_stops.py"), first_open_stop, around_each_list])
def test_one_rule_serves_both_methods_and_keeps_the_optimum(method, rule):
    chosen = 0
    for seed in range(5):
        instance = midsize_case(seed, stops=6, vehicles=2)
        own = {"graph": "roads" if seed % 2 else "legs"} if method == "branch-cut" else {}
        result = solve(instance, method, branching=[rule], **own)
        tiny.assert_proves(result, exhaustive.optimum(instance))
        [account] = result.statistics["rules"].values()
        assert account["chosen"] <= account["proposed"] and set(account) == {"calls", "proposed", "chosen", "seconds"}
        chosen += account["chosen"]
    assert chosen > 0


def test_a_rule_that_skips_plans_is_named_with_one_of_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "plugins/wrong_rule.py", tmp_path)
    options = (
        "--method branch-price --cuts none --warm-start none --set polish=none --set branching=wrong_rule:skips_one"
    )
    result = command("solve", CASES / "exact/wrong-rule.json", *options.split())
    assert result.exit_code == 2 and "branching rule wrong_rule:skips_one is wrong" in result.output
    assert "is in no child" in result.output and "tour 1: stops" in result.output
    assert solve(ctpr.read(CASES / "exact/wrong-rule.json"), "branch-price").cost == 917


def test_the_guard_stands_in_branch_cut_too():
    def never_open(point):
        for stop in point.network.stops:
            if 0.01 < point.opened[stop] < 0.99:
                yield Branching(stop, ((row.opened([stop]).at_most(0),), (row.opened([stop]).at_least(2),)), 0.5)

    with pytest.raises(ctpr.InputError, match="rule never_open is wrong"):
        solve(BRANCHES, "branch-cut", branching=never_open)


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        (lambda point: [Branching.on(row.collected([0]), point.value_of(row.collected([0])))], "needs shares"),
        (lambda point: [Branching.on(row.leg(0, 1), point.visits[1])], "use --set graph=legs"),
        (lambda point: [Branching(0, ((row.fleet().at_least(9),), (row.fleet().at_most(0),)), 0.5)], "is wrong"),
        (lambda point: [Branching.on(row.opened([99]), 0.5)], "opens node 99"),
        (lambda point: [3], "must give Branching objects"),
        (lambda point: [Branching(0, (), 0.5)], "must give children"),
    ],
)
def test_what_a_model_cannot_take_is_refused_by_name(rule, complaint):
    with pytest.raises(ctpr.InputError, match=f"<lambda>.*{complaint}"):
        solve(BRANCHES, "branch-cut", branching=rule, graph="roads")


@both_methods
def test_a_heuristic_sees_the_lp_and_its_plans_count(method):
    result = solve(BRANCHES, method, heuristics=str(EXAMPLES / "rounding.py"))
    account = result.statistics["heuristics"]["rounding"]
    assert account["calls"] == account["plans"] + account["rejected"] and account["improvements"] > 0
    tiny.assert_proves(result, exhaustive.optimum(BRANCHES))


@both_methods
def test_a_heuristic_without_plans_changes_nothing(method):
    plain, tried = (
        solve(BRANCHES, method),
        solve(BRANCHES, method, heuristics=[lambda point: None, lambda point: [[1]]]),
    )
    assert tried.statistics["heuristics"]["<lambda>'"]["rejected"] > 0
    assert [(one.tours, one.statistics["nodes"], one.statistics["work"]) for one in (plain, tried)] == 2 * [
        (plain.tours, plain.statistics["nodes"], plain.statistics["work"])
    ]


@pytest.mark.parametrize(
    ("answer", "complaint"), [([[0, 1]], "names 0"), ([1, 2], "stops of each tour"), ([["a"]], "'a'")]
)
def test_a_heuristics_nonsense_is_named(answer, complaint):
    with pytest.raises(ctpr.InputError, match=f"heuristic <lambda> .*{complaint}"):
        solve(BRANCHES, "branch-cut", heuristics=lambda point: answer)


def test_an_exact_pricer_in_a_file_takes_the_place_of_ours():
    instance = midsize_case(1, stops=4, vehicles=2)
    result = solve(instance, "branch-price", pricer=str(EXAMPLES / "every_tour.py"))
    assert result.statistics["pricers"]["every_tour"]["bounds"] == result.statistics["exact_pricings"] > 0
    tiny.assert_proves(result, exhaustive.optimum(instance))


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (Priced([], 0.0), "is wrong: it gave the bound 0, but a tour has the reduced cost -"),
        (Priced([], math.nan), "must give a number"),
        (Priced([Column((99,), (), ())]), "names a stop"),
        (None, "must give a Priced"),
    ],
)
def test_a_wrong_pricer_is_named(answer, complaint):
    lazy = dict.fromkeys((f"pricing.use_{name}" for name in ("local_search", "hasty_labelling")), False)
    with pytest.raises(ctpr.InputError, match=f"pricer <lambda> {complaint}"):
        solve(BRANCHES, "branch-price", pricer=lambda prices: answer, **lazy)


@pytest.mark.parametrize(
    ("text", "entry", "complaint"),
    [
        (
            "def a(point): pass\ndef b(point): pass",
            "rule.py",
            "define a function branch, or name one as rule.py:FUNCTION",
        ),
        ("def skips(point): pass", "rule.py:skip", "no function 'skip' \\(did you mean 'skips'"),
        ("", "absent.py", "absent.py: cannot read"),
        ("", "lsts", "did you mean 'lists'"),
    ],
)
@both_methods
def test_a_plugin_that_is_not_found_is_refused_before_the_run(method, text, entry, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rule.py").write_text(text)
    with pytest.raises(ctpr.InputError, match=complaint):
        ctpr.solve(BRANCHES, method, settings={"branching": entry}, on_progress=pytest.fail)


def test_an_installed_package_adds_a_heuristic(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "rounding.py", tmp_path / "their_rounding.py")
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ctpr.heuristics]\ntheirs = their_rounding:find_plan\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert solve(BRANCHES, "branch-cut", heuristics="theirs").statistics["heuristics"]["theirs"]["calls"] > 0


@pytest.mark.parametrize("method", ["branch-price", "branch-cut"])
def test_the_tester_passes_right_rules_and_finds_a_wrong_one(method, tmp_path):
    rules = [EXAMPLES / "open_stops.py", *(["lists", "stops"] if method == "branch-price" else [])]
    right = command("check-rules", ",".join(map(str, rules)), "--method", method, "--trials", 12)
    assert right.exit_code == 0 and right.output.count("passed") == len(rules), right.output
    (path := tmp_path / "wrong.py").write_text((CASES / "plugins/wrong_rule.py").read_text().replace(".problem", ""))
    wrong = command("check-rules", path, "--method", method, "--trials", 12, "--output", tmp_path / "case.json")
    assert wrong.exit_code == 1 and "rule wrong is wrong" in wrong.output and ctpr.read(tmp_path / "case.json")


def test_the_tester_of_pricers_tells_right_from_wrong_and_from_silent(tmp_path):
    right = EXAMPLES / "every_tour.py"
    (tmp_path / "short.py").write_text(right.read_text().replace("for size in stops", "for size in [1]"))
    (tmp_path / "silent.py").write_text("from decomposition import Priced\ndef price(prices): return Priced()")
    result = command("check-pricers", f"{right},{tmp_path}/short.py,{tmp_path}/silent.py", "--trials", 4)
    assert result.exit_code == 1
    for words in ("every_tour: passed", "pricer short is wrong", "silent: gave no bounds"):
        assert words in result.output
