import math

import numpy as np
import pytest

import ctpr
from ctpr.experiments.experiment import read_instance
from ctpr.experiments.planning import Planner
from ctpr.experiments.suite import Suite
from ctpr.report import breakdowns, cut_gains, summary
from ctpr.report.figures.over_time import shares_at
from ctpr.report.figures.profiles import time_ratios
from ctpr.report.lines import lines_of
from ctpr.report.summary import methods_table, runs_table


def as_dicts(table):
    return [dict(zip((column.title for column in table.columns), row, strict=True)) for row in table.rows]


def test_a_bound_or_a_claim_of_infeasibility_against_another_plan_is_a_conflict(folder):
    runs = folder({"a": {}, "b": {}})
    runs.put("lane", "a", 85)
    runs.put("lane", "b", 145, 86)
    runs.put("pair", "a", 170)
    runs.put("pair", "b", status="infeasible")
    assert runs.study().conflicts() == [
        "lane, b, seed 0: the bound 86 is above the plan of a (seed 0), which costs 85",
        "pair, b, seed 0: infeasible is claimed, against the plan of a (seed 0), which costs 170",
    ]


def test_a_bound_without_splits_may_exceed_a_plan_with_them_but_not_the_reverse(folder):
    runs = folder({"with": {}, "without": {"splits": False}}, known="instance,cost\npair,170\n")
    runs.put("pair", "with", 170, 170)
    runs.put("pair", "without", 230, 230)
    assert not runs.study().conflicts()
    assert [row.bound_share for row in runs.study().rows] == [1, 1]
    runs.put("pair", "with", bound=231)
    assert "above the plan of without" in runs.study().conflicts()[0]


def test_known_values_are_compared_and_can_conflict(folder):
    runs = folder({"a": {}}, known="instance,x_ub,x_lb\nlane,100,90\npair,169.99,\n")
    runs.put("lane", "a", 85)
    runs.put("pair", "a", 170, 170)
    study = runs.study()
    assert study.conflicts() == ["lane, a, seed 0: the cost 85 is below the known bound 90"]
    [line] = as_dicts(summary.methods_table(study, lines_of(study)))
    assert (line["<= known"], line["< known"]) == (2, 1)
    lane = as_dicts(breakdowns.published_table(study))[0]
    assert (lane["vs known cost"], lane["x_ub"]) == (pytest.approx(-0.15), 100)


def test_a_plan_that_fails_the_check_counts_nowhere(folder):
    runs = folder({"honest": {}, "cheat": {}, "splitter": {"splits": False}})
    runs.put("lane", "honest", 85, 85)
    runs.put("lane", "cheat", 85, claimed=60)
    runs.put("pair", "splitter", 170)
    runs.put("pair", "cheat", status="optimal", bound=500)
    study = runs.study()
    assert [row.record.state for row in study.rows] == ["done", "invalid", "invalid", "invalid"]
    assert study.rows[0].best == 85 and not study.conflicts() and study.is_unsound()


def test_plans_are_not_checked_against_a_changed_copy_of_the_instance(folder):
    runs = folder({"a": {}})
    runs.put("lane", "a", 85)
    with (runs.path / runs.experiment.cases["lane"].file).open("a") as copy:
        copy.write(" ")
    assert "missing or changed" in runs.study().rows[0].record.result.message


def test_the_papers_counts_and_gaps(folder):
    runs = folder({"exact": {}, "broken": {}, "quick": {}})
    runs.put("lane", "exact", 85, 85, seconds=3)
    runs.put("pair", "exact", 170, 153)
    runs.put("lane", "broken", bound=1)
    runs.put("pair", "broken", state="hung")
    runs.put("lane", "quick", 145)
    runs.put("pair", "quick", 170)
    study = runs.study()
    exact, broken = as_dicts(breakdowns.outcomes_table(study, by_cell=False))
    assert list(exact.values())[1:] == ["exact", 2, 1, 1, 0, pytest.approx(0.1), 3]
    assert broken["unsolved"] == 2
    above = {line["compared with"]: line["worst"] for line in as_dicts(breakdowns.heuristics_table(study))}
    assert above == {"the optimum": pytest.approx(60 / 85), "the best plan, not proven": 0}


def test_profiles_and_curves(folder):
    runs = folder({"fast": {}, "slow": {}})
    runs.put("lane", "fast", 85, 85, seconds=2)
    runs.put("lane", "slow", 85, 85, seconds=6)
    runs.put("pair", "fast", 170, 85)
    runs.put("pair", "slow", 170, 100)
    rows = runs.study().rows
    assert time_ratios(rows) == {"fast": [1, math.inf], "slow": [3, math.inf]}
    np.testing.assert_array_equal(shares_at(rows[2], 2, np.array([0.1, 0.7, 1, 9])), [np.nan, np.nan, 0.5, 0.5])


def test_runs_that_differ_only_in_their_cuts_are_paired(folder):
    runs = folder({"on": {}, "off": {"cuts": "none"}, "mine": {"cuts": "mine.py"}, "other": {"method": "cg"}})
    runs.put("pair", "off", 170, 85)
    runs.put("pair", "on", 170, 136, statistics={"cuts": {"capacity": {"cuts": 7, "bound_gained": 51}}})
    runs.put("pair", "mine", 170, 153)
    runs.put("pair", "other", 170, 170)
    gains = {
        (x["method"], x["against"]): (x["adds"], x["gap closed"])
        for x in as_dicts(cut_gains.paired_table(runs.study()))
    }
    assert gains == {
        ("on", "off"): ("the default cuts", pytest.approx(0.6)),
        ("mine", "off"): ("mine.py, the default cuts", pytest.approx(0.8)),
        ("mine", "on"): ("mine.py", pytest.approx(0.5)),
    }
    assert cut_gains.families_table(runs.study()).rows == [["on", "capacity", 1, 7, 0.3]]


def test_a_root_that_was_cut_short_is_in_no_pair(folder):
    runs = folder({"on": {"stop_at": "root"}, "off": {"stop_at": "root", "cuts": "none"}})
    for instance, cost, converged in [("lane", 85, False), ("pair", 170, True)]:
        runs.put(instance, "off", cost, 0.5 * cost, statistics={"root_converged": True})
        runs.put(instance, "on", cost, (0.8 if converged else 0.1) * cost, statistics={"root_converged": converged})
    [line] = as_dicts(cut_gains.paired_table(runs.study()))
    assert (line["pairs"], line["bound with"]) == (1, 0.8)


def test_a_known_cost_that_is_off_by_its_last_digit_is_not_beaten(folder):
    runs = folder({"a": {}}, known="instance,cost\nlane,85.01\npair,170.02\n")
    runs.put("lane", "a", 85)
    runs.put("pair", "a", 170)
    study = runs.study()
    assert as_dicts(summary.methods_table(study, lines_of(study)))[0]["< known"] == 1


def test_a_reader_warns_when_a_suite_is_planned_and_not_again(tmp_path, caplog):
    header = "TYPE: ATSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    (tmp_path / "bent.atsp").write_text(f"{header}EDGE_WEIGHT_SECTION\n0 1 9\n1 0 1\n9 1 0\nEOF\n")
    suite = Suite.model_validate({"instances": {"files": "bent.atsp"}, "methods": ["search"]})
    planner = Planner(suite, tmp_path / "suite.toml", tmp_path / "out")
    planner.save()
    read_instance(tmp_path / "out", planner.experiment.runs[0])
    assert caplog.text.count("triangle inequality") == 1
    ctpr.read(tmp_path / "bent.atsp")
    assert caplog.text.count("triangle inequality") == 2


def test_tables_say_what_each_run_reached_and_csv_keeps_the_status(folder):
    runs = folder({"full": {}, "lp": {"stop_at": "lp"}})
    runs.put("lane", "full", 85, 85)
    runs.put("pair", "full", bound=100)
    runs.put("lane", "lp", bound=34, statistics={"lp_converged": True})
    runs.put("pair", "lp", bound=17, statistics={"lp_converged": False})
    table = runs_table(study := runs.study())
    words = ["proved optimal", "relaxation solved", "bound, no plan", "relaxation cut short"]
    assert [row[2] for row in table.rows] == [line.reached for line in lines_of(study)] == words
    assert "unknown" not in table.text() and "lane,lp,unknown," in table.csv()
    summary = methods_table(study, lines_of(study))
    assert summary.with_columns(["no plan", "relaxation or root solved"]).rows == [[1, None], [None, 1]]
