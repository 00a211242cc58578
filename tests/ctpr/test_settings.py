import json

import pytest
from click.testing import CliRunner
from tiny import CASES

import ctpr
from ctpr.cli import main
from ctpr.running.registry import load_method
from ctpr.settings import resolve_settings

OURS = ["auto", "search", "two-phase", "rn", "cg", "branch-cut", "branch-price"]


@pytest.mark.parametrize("method", OURS)
def test_the_command_lists_what_set_takes(method):
    listed = json.loads(CliRunner().invoke(main, ["settings", method, "--json"]).output)
    defaults = dict(load_method(method).settings)
    assert all(set(one) == {"name", "default", "meaning"} and "{" not in one["meaning"] for one in listed)
    assert all(one["meaning"] for one in listed)
    assert (
        resolve_settings(method, load_method(method).settings, {x["name"]: str(x["default"]) for x in listed})
        == defaults
    )
    assert f"\n{listed[-1]['name']}=" in "\n" + CliRunner().invoke(main, ["settings", method]).output


@pytest.mark.parametrize(
    ("method", "name", "value", "complaint"),
    [
        ("branch-cut", "cuts.gomery", "off", "did you mean 'cuts.gomory'"),
        ("branch-cut", "nearest_arcs", 3, "did you mean 'root.nearest_arcs'"),
        ("auto", "cuts.gomory", "off", "did you mean 'branch_cut.cuts.gomory'"),
        ("branch-cut", "graph", "leg", "one of auto, roads, legs, not 'leg' \\(did you mean 'legs'"),
        ("branch-cut", "cuts.gomory", "flase", "true or false, not 'flase' \\(did you mean 'false'"),
        ("branch-cut", "probing.pivots", 0, "whole number, at least 1"),
        ("branch-cut", "probing.pivots", 1e10, "from 1 to 2147483647"),
        ("branch-price", "fixing.shrink", 2, "from 0 to 1"),
        ("auto", "branch-price.polish", "rn", "takes a heuristic"),
    ],
)
def test_a_wrong_name_or_value_is_refused_before_the_run(method, name, value, complaint):
    with pytest.raises(ctpr.InputError, match=complaint):
        ctpr.solve(CASES["lane"], method, settings={name: value}, on_progress=pytest.fail)


def test_a_result_records_the_settings_that_differ_and_what_made_it():
    settings = {"cuts": {"gomory": "off", "triple": "on"}, "root.patience.rounds": "5"}
    result = ctpr.solve(CASES["lane"], "branch-cut", settings=settings)
    assert result.options["settings"] == {"graph": "auto", "cuts.gomory": False, "root.patience.rounds": 5}
    assert result.versions["ctpr"] == ctpr.__version__ != "0.1.0"


def test_auto_hands_settings_on_to_its_stages():
    result = ctpr.solve(CASES["lane"], settings={"branch_cut.graph": "legs", "branch-cut.cuts.gomory": False})
    assert result.statistics["graph"] == "legs" and "gomory" not in result.statistics["cuts"]
    assert (
        ctpr.solve(CASES["lane"], settings={"exact": "branch-price"}).statistics["stages"][1]["method"]
        == "branch-price"
    )
