import csv

import pytest
from public_data import DATA, ROOT, needs_data

from ctpr.experiments.planning import Planner
from ctpr.experiments.suite import Suite, read_suite
from ctpr.report import kinds, summary
from ctpr.report.figures.heuristics import heuristic_charts
from ctpr.report.figures.walk import walk_series
from ctpr.report.headline import headlines
from ctpr.report.label_tables import label_ladders, label_table
from ctpr.report.ladder import Ladder, Rung, Speed, Step
from ctpr.report.ladder_tables import bounds_table, ladder_table, strength_table
from ctpr.report.lines import Line, lines_csv, lines_of, read_lines
from ctpr.report.reference import most_reference_seconds, with_reference_plans
from ctpr.report.stages import Stage
from ctpr.report.table import AtLeast

KNOWN = "instance,cost\nlane,85\npair,170\n"


def line(instance, label, method, bound, stop_at="lp", converged=True, seconds=1.0, **fields):
    """A run on an instance whose best plan costs 100."""
    fixed = {"nodes": 9, "demands": 8, "tours": 2, "seed": 0, "splits": True, "time_limit": 9, "state": "done"}
    fixed |= {"status": "optimal" if bound == 100 else "unknown", "best_cost": 100, "lower_bound": bound}
    if stop_at:
        fixed |= {f"{stop_at}_bound": bound, f"{stop_at}_converged": converged, f"{stop_at}_seconds": seconds}
    return Line(instance=instance, label=label, method=method, stop_at=stop_at, seconds=seconds, **fixed | fields)


def shares(comparison):
    return {rung.name: pytest.approx(comparison.share(rung)) for rung in comparison.steps}


STUDY = [
    *(line(name, "a", "branch-cut", bound) for name, bound in [("x", 50), ("y", 60), ("z", 10)]),
    *(line(name, "b", "branch-price", bound, seconds=bound / 10) for name, bound in [("x", 90), ("y", 40)]),
    line("z", "b", "branch-price", 5, converged=False),
    line("x", "c", "cg", 30),
    line("y", "c", "cg", None, converged=False),
]


def test_strength_is_over_the_instances_on_which_all_converged_and_speed_over_all():
    ladder = Ladder.of(STUDY)
    every, wider = ladder.comparisons()
    assert (every.instances, wider.instances) == (["x"], ["x", "y"])
    assert shares(every) == {"cg relaxation": 0.3, "branch-cut relaxation": 0.5, "branch-price relaxation": 0.9}
    assert shares(wider) == {"branch-cut relaxation": 0.55, "branch-price relaxation": 0.65}
    assert ladder.speed(Rung("branch-price", "lp")) == Speed(3, 2, 6.5, 9)
    assert ladder_table(ladder, {"x": 2.0}).formatted()[2:] == [
        ["branch-price relaxation", "decomposition", "90.00%", "9.00", "65.00%", "6.50", "2", "3"],
        ["best plan", "", "100.00%", "2.00", "100.00%", "-", "-", "-"],
    ]


def test_the_headline_sets_compact_against_decomposition():
    assert headlines(Ladder.of(STUDY), STUDY) == [
        "Compact against decomposition bounds, as shares of the best plan:",
        "Relaxations, on the 2 instances where all converged. Compact: branch-cut 55.00%. Decomposition: branch-price "
        "65.00%. The decomposition is above the best compact bound on 1, and below it on 1.",
        "Cut short, and so left out of the means: cg relaxation on 1 of 2, branch-price relaxation on 1 of 3.",
    ]


def test_a_bound_that_was_cut_short_is_marked_in_every_form():
    table = bounds_table(Ladder.of(STUDY), STUDY)
    assert table.formatted()[1:] == [
        ["y", "none", "60.00", "40.00", "100.00"],
        ["z", "-", "10.00", ">= 5.00", "100.00"],
    ]
    z = list(csv.DictReader(table.csv().splitlines()))[2]
    assert [z[key] for key in ("instance", "best_cost", "b_lp", "b_lp_converged", "a_lp_converged", "c_lp")] == [
        *("z", "100", "5.0", "False", "True", "")
    ]


def test_a_time_out_is_never_a_bound_of_zero():
    lines = [line(name, "a", "branch-cut", 80, None) for name in "xy"]
    lines += [line("x", "b", "branch-price", 100, None), line("y", "b", "branch-price", 0.0, None)]
    [(stage, ladder)] = label_ladders(lines)
    table = label_table(stage, ladder, lines)
    assert table.formatted()[0] == ["all: the 1 of 2 where these bounds exist", "1", "b", ">= 80.00%", "100.00%"]
    assert table.csv().splitlines()[:2] == ["instances,count,best,a,b,cut short", "all,1,b,0.8,1.0,a"]


def test_rungs_are_told_by_method_and_options_and_not_by_label():
    carried = {"lp_bound": 50, "lp_converged": True}
    lines = [
        line("x", "root", "rn", 20, options="split_count=false; warm_start=none"),
        line("x", "one", "branch-cut", 90, "root", **carried),
        line("x", "two", "branch-cut", 60, "root", options="cuts=none", **carried),
        line("x", "three", "branch-cut", 70, options="cuts=mine.py", lp_bound=50),
        line("x", "cold", "branch-price", 99, None, options="warm_start=none"),
        line("x", "warm", "branch-price", 100, None),
        line("x", "four", "auto", 100, None, **carried),
    ]
    assert shares(Ladder.of(lines).comparisons()[0]) == {
        "rn relaxation (no split count)": 0.2,
        "branch-cut relaxation": 0.5,
        "branch-cut relaxation (cuts=mine.py)": 0.7,
        "branch-cut root": 0.9,
        "branch-cut root (cuts=none)": 0.6,
        "branch-price final (cold)": 0.99,
        "branch-price final (warm)": 1,
        "auto final": 1,
    }


def test_a_run_that_only_passes_a_rung_fills_in_for_one_that_stops_there():
    lines = [line("x", "lp", "branch-price", 80, seconds=3), line("y", "lp", "branch-price", 10, converged=False)]
    lines.append(line("x", "full", "branch-price", 100, None, lp_bound=20, lp_converged=False))
    lines += [line(name, "full", "branch-price", 100, None, lp_bound=70, lp_converged=True) for name in "yz"]
    steps = Ladder.of(lines).steps[Rung("branch-price", "lp")]
    assert {name: (step.bound, step.converged) for name, step in steps.items()} == {
        "x": (80, True),
        "y": (70, True),
        "z": (70, True),
    }


def test_a_rung_has_converged_only_if_it_did_with_every_seed():
    lines = [line("x", "a", "rn", 40), line("x", "a", "rn", 20, converged=False, seed=1)]
    lines += [line("y", "a", "rn", 40), line("y", "a", "rn", 60, seed=1)]
    [found] = Ladder.of(lines).comparisons()
    assert (found.instances, shares(found)) == (["y"], {"rn relaxation": 0.5})


def test_groups_with_different_labels_each_get_a_line():
    lines = [line("x", "a", "rn", 40, group="g"), *(line(name, "b", "cg", 70, group="h") for name in "yz")]
    assert strength_table(Ladder.of(lines), kinds.main_kinds(lines)).rows[-2:] == [
        ["g, all", 1, 0.4, None],
        ["h, all", 2, None, 0.7],
    ]


@pytest.mark.parametrize(
    ("stop_at", "result", "lp", "root"),
    [
        ("lp", {"bound": 40, "statistics": {"lp_converged": True, "root_bound": 40}}, (40, True, 1), ()),
        ("lp", {"bound": 0.0, "statistics": {"lp_converged": False}}, (None, False, 1), ()),
        ("lp", {"state": "out of memory"}, (None, False, 1), ()),
        # Without flags, as release 5818729 wrote them.
        ("lp", {"bound": 40, "seconds": 59.9}, (40, False, 59.9), ()),
        ("root", {"bound": 60, "statistics": {"lp_bound": 40}}, (40, True), (60, True, 1)),
        (None, {"bound": 70, "seconds": 60, "statistics": {"root_bound": 60, "nodes": 5}}, (), (60, True)),
        (None, {"bound": 60, "seconds": 60, "statistics": {"root_bound": 60, "nodes": 1}}, (), (60, False)),
    ],
)
def test_what_a_result_says_about_its_stages(folder, stop_at, result, lp, root):
    runs = folder({"a": {"stop_at": stop_at}})
    runs.put("lane", "a", **result)
    [found] = lines_of(runs.study())
    assert (found.at("lp"), found.at("root")) == (Stage(*lp), Stage(*root))


@pytest.mark.parametrize(("root_ends", "expected"), [(7, 4), (4, 4)])
def test_a_warm_start_is_no_part_of_the_time_of_a_root(folder, root_ends, expected):
    runs = folder({"a": {}})
    statistics = {"root_bound": 60, "root_seconds": root_ends, "warm_start": {"cost": 85, "seconds": 3}}
    runs.put("lane", "a", 85, 85, seconds=10, statistics=statistics)  # its plan comes after 5 s
    assert lines_of(runs.study())[0].root_seconds == expected


def test_the_tables_of_runs_and_methods_mark_or_leave_out_what_was_cut_short(folder):
    runs = folder({"a": {"stop_at": "lp"}}, known=KNOWN)
    runs.put("lane", "a", bound=68, statistics={"lp_converged": True})
    runs.put("pair", "a", bound=17, statistics={"lp_converged": False})
    study = runs.study()
    assert [isinstance(row[3], AtLeast) for row in summary.runs_table(study).rows] == [False, True]
    assert summary.methods_table(study, lines_of(study)).formatted()[0][-3:] == ["80.00%", "1.0", "1"]


def test_lines_come_back_from_their_file_and_name_no_folder(folder, tmp_path):
    runs = folder({"a": {"cuts": "mine.py", "stop_at": "root", "splits": False}})
    runs.put("lane", "a", 85, 80, statistics={"root_converged": False, "nodes": 1})
    (path := tmp_path / "lines.csv").write_text(lines_csv(lines := lines_of(runs.study())))
    assert read_lines(path) == lines and lines[0].options == "cuts=mine.py; splits=false"


def test_shares_are_of_a_plan_from_search_and_not_of_a_warm_start(folder):
    runs = folder({"a": {"stop_at": "root"}}, known="instance,cost\nlane,85\n")
    runs.put("lane", "a", 145, 68)
    runs.put("pair", "a", 230, 153)
    assert [row.bound_share for row in with_reference_plans(runs.study()).rows] == [0.8, 0.9]
    assert most_reference_seconds(runs.experiment) == 1
    [kept] = runs.path.glob("reference/results/*/*")
    written = kept.stat().st_mtime_ns
    runs.put("pair", "a", 230, 171)
    assert "above the plan of the reference search" in with_reference_plans(runs.study()).conflicts()[0]
    assert kept.stat().st_mtime_ns == written


def test_a_proof_or_a_thorough_search_needs_no_reference(folder):
    runs = folder({"a": {}, "search": {"method": "search"}})
    runs.put("lane", "a", 85, 85)
    runs.put("pair", "a", 230, 100)
    runs.put("pair", "search", 170)
    assert not with_reference_plans(runs.study()).references and not most_reference_seconds(runs.experiment)


def walks(suite, folder):
    planner = Planner(suite, folder / "suite.toml", folder)
    planner.save()
    steps = dict.fromkeys(planner.experiment.cases, Step(1, 1, True, 1, True))
    found = walk_series(planner.experiment, Ladder({Rung("rn", "lp"): steps}))
    return [[(case.tours, case.walk) for case in cases] for cases in found]


def test_walking_distance_is_plotted_within_one_network_only(tmp_path):
    groups = [{"generate": "sparse", "nodes": 12, "seed": seed, "walk": 20 * seed} for seed in (1, 2)]
    assert walks(Suite.model_validate({"instances": groups, "methods": ["rn"]}), tmp_path) == []
    default = read_suite(ROOT / "instances/suites/default.toml")
    assert walks(default, tmp_path) == [[(tours, walk) for walk in (0, 30, 60)] for tours in (2, 4)]


@pytest.mark.parametrize(("points", "boxes"), [(4, 0), (5, 1)])
def test_a_box_has_at_least_five_points(folder, points, boxes):
    runs = folder({"a": {"method": "search"}})
    runs.put("lane", "a", 85)
    study = runs.study()
    study.done *= points
    [chart] = heuristic_charts(study)
    assert len(chart.figure.axes[0].patches) == boxes


@needs_data
def test_the_swiss_files_of_one_size_are_one_network(tmp_path):
    group = {"files": [str(DATA / "swiss" / f"15-{walk}-2.dat") for walk in (50, 100)]}
    assert walks(Suite.model_validate({"instances": group, "methods": ["rn"]}), tmp_path) == [[(2, 50), (2, 100)]]


@pytest.mark.parametrize("key", ["point_cost", "point_capacity", "max_points", "walk_cost"])
def test_walking_distance_is_plotted_for_like_points_only(tmp_path, key):
    grid = {"generate": "sparse", "nodes": 12, "walk": [40, 60], key: [20, 30]}
    assert walks(Suite.model_validate({"instances": grid, "methods": ["rn"]}), tmp_path) == [[(2, 40), (2, 60)]] * 2
