import tomllib

import pytest
from click.testing import CliRunner
from public_data import ROOT

from ctpr.cli import main
from ctpr.experiments.ablating import ablation_entries, suite_text
from ctpr.experiments.planning import Planner
from ctpr.experiments.suite import read_suite

SUITE = """seeds = [0, 1]
[[instances]]
files = "lane.json"
[[instances]]
generate = "sparse"
nodes = 9
methods = "search"
[methods]
cut = { method = "branch-cut", settings = { candidates = 2 } }
search = {}
"""
WITH_MASTER = {"master.equations": "on", "start.one_tour_tree": "off"}


def planned(lab, ablations):
    lab.suite.write_text(SUITE + ablations)
    return Planner(read_suite(lab.suite), lab.suite, lab.output).experiment.runs


@pytest.mark.parametrize(
    ("grid", "variants"),
    [
        ("false", ["cuts.gomory=off", "candidates=1"]),
        ("true", ["cuts.gomory=off, candidates=1", "cuts.gomory=off", "candidates=1"]),
    ],
)
def test_variants_differ_from_their_base_and_run_where_it_runs(lab, grid, variants):
    vary = 'vary = { cuts.gomory = ["off", true], candidates = [1, 2] }'
    runs = planned(lab, f'[[ablations]]\nbase = "cut"\ngrid = {grid}\n{vary}')
    assert [(run.instance, run.label, run.seed) for run in runs if run.base] == [
        ("lane", f"cut: {name}", seed) for name in variants for seed in (0, 1)
    ]
    assert {run.label: run for run in runs}["cut: cuts.gomory=off"].options == {
        "settings": {"candidates": 2, "cuts.gomory": False}
    }
    assert [run for run in runs if not run.base] == planned(lab, "")


def test_several_bases_and_lists_of_cuts(lab):
    tables = '[[ablations]]\nbase = "cut"\nvary.cuts = ["none", ["covering", "capacity"]]\n'
    runs = planned(lab, tables + '[[ablations]]\nbase = "search"\nvary.iterations = 5')
    assert {(run.base, run.label, *run.options.get("cuts", ())) for run in runs if run.base} == {
        ("cut", "cut: cuts=none", "none"),
        ("cut", "cut: cuts=covering,capacity", "covering", "capacity"),
        ("search", "search: iterations=5"),
    }


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('base = "cutt"\nvary.candidates = 1', "did you mean 'cut'"),
        ('base = "cut"\nvary.candidats = 1', "did you mean 'candidates'"),
        ('base = "cut"\nvary.candidates = [1, "many"]', "must be a whole number"),
        ('base = "cut"\nvary.candidates = []', "the list is empty"),
        ('base = "cut"\nvary.candidates = 2', "that cut has already"),
        ('base = "cut"\nvary.cuts = ["capacty"]', "did you mean 'capacity'"),
        ('base = "cut"\nvary.cuts = [3]', "cuts[0]: "),
        ('base = "cut"\nvary.branching = "gone.py"', "gone.py: cannot read"),
        ('base = "cut"\nvary.candidates = 1\ngird = true', "did you mean 'grid'"),
        ('base = "cut"\nvary.candidates = 1\nseeds = [1]', "seeds belongs at the top"),
    ],
)
def test_a_bad_ablation_is_refused_before_any_run(lab, table, cause):
    lab.suite.write_text(f"{SUITE}[[ablations]]\n{table}")
    refused = lab.run()
    assert refused.exit_code == 2 and cause in refused.stderr and not lab.output.exists()


@pytest.mark.parametrize(
    ("family", "method", "vary", "label", "settings"),
    [
        ("large_demands", None, {}, "branch-cut", None),
        ("blossoms", None, {}, "branch-cut", {"graph": "legs"}),
        ("reach_shares", None, {}, "branch-price", {"master.equations": "on"}),
        ("reach_shares", "auto", {}, "auto", {"exact": "branch-price", "branch_price.master.equations": "on"}),
        ("large_demands", "cg", {}, "cg", {"ready_for_cuts": "on"}),
        (None, "branch-price", {"branching": ["stops+mine.py"]}, "branch-price", WITH_MASTER),
        (None, "branch-price", {"branching": ["stops+legs"]}, "branch-price", None),
    ],
)
def test_the_base_gets_the_model_that_a_variant_needs(family, method, vary, label, settings):
    families = [ROOT / f"examples/cuts/{family}.py"] if family else []
    entries = ablation_entries(families, method, {"settings": {}}, vary, False) | {"instances": [{"files": ['a "b"']}]}
    assert entries["methods"][label].get("settings") == settings
    assert tomllib.loads(suite_text(entries)) == entries


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "a FAMILY.py or --vary"),
        (["gone.py"], "gone.py: cannot read"),
        (["--vary", "candidates"], "takes NAME=VALUE"),
        (["--vary", "candidates=1,x"], "must be a whole number"),
        (["--vary", "candidates=1", "--work-limit", "0"], "above 0"),
        ([ROOT / "examples/cuts/reach_shares.py", "--method", "branch-cut"], "shares"),
    ],
)
def test_ablate_refuses_before_it_writes(lab, options, cause):
    arguments = ["ablate", lab.root / "lane.json", "--output", lab.output, *options]
    refused = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert refused.exit_code == 2 and cause in refused.stderr and not lab.output.exists()
