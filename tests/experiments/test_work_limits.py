import json

import pytest
from click.testing import CliRunner

import ctpr
from ctpr.cli import main
from ctpr.experiments.planning import Planner
from ctpr.experiments.suite import read_suite
from ctpr.experiments.supervisor import allowed_seconds
from ctpr.generators import sparse
from ctpr.report.lines import read_lines

LANE = '[[instances]]\nfiles = "lane.json"\n'


def planned(lab, text, **options):
    lab.suite.write_text(text)
    return Planner(read_suite(lab.suite), lab.suite, lab.output, **options).experiment.runs


def test_the_nearest_limit_of_each_kind_holds_and_the_default_time_only_without_both(lab):
    methods = "[methods]\nrn = {}\ncg = { work_limit = { per_demand = 3 } }\nsearch = { time_limit = 9 }"

    def limits(text, **options):
        return [(run.time_limit, run.work_limit) for run in planned(lab, text + methods, **options)]

    assert limits(LANE) == [(60, None), (None, 6), (9, None)]
    assert limits(f"work_limit = 2\n{LANE}") == [(None, 2), (None, 6), (9, 2)]
    assert limits(f"work_limit = 2\n{LANE}work_limit = 4\n", time_scale=2) == [(None, 4), (None, 6), (18, 4)]
    assert limits(LANE, work_limit=100) == [(None, 100), (None, 100), (9, 100)]


def test_a_work_limit_is_part_of_the_fingerprint_and_leaves_the_run_ample_time(lab):
    tops = ("time_limit = 100", "work_limit = 100", "work_limit = 101", "time_limit = 100\nwork_limit = 100")
    runs = [planned(lab, f'{top}\nmethods = ["rn"]\n{LANE}')[0] for top in tops]
    assert len({run.fingerprint for run in runs}) == 4 and allowed_seconds(lab.output, runs[1]) > 400


def test_a_folder_without_work_limits_has_no_key_that_the_last_release_refuses(lab):
    lab.write()
    Planner(read_suite(lab.suite), lab.suite, lab.output).save()
    assert "work_limit" not in json.loads((lab.output / "experiment.json").read_text())["runs"][0]


def test_dotted_settings_have_one_spelling(lab):
    forms = ('"solver.heuristics" = "off"', 'solver.heuristics = "off"', 'solver = { heuristics = "off" }')
    runs = [planned(lab, f"{LANE}[methods]\nrn = {{ settings = {{ {form} }} }}")[0] for form in forms]
    assert runs[0] == runs[1] == runs[2] and runs[0].options == {"settings": {"solver.heuristics": "off"}}
    with pytest.raises(ctpr.InputError, match=r"solver\.heuristics is given twice"):
        planned(lab, f"{LANE}[methods]\nrn = {{ settings = {{ {forms[0]}, {forms[1]} }} }}")


def test_a_method_that_does_not_count_work_is_refused_before_anything_runs(lab):
    lab.write()
    refused = lab.run("--work-limit", "1", "--dry-run")
    assert refused.exit_code == 2 and "methods.good: trial does not count its work" in refused.output


def test_a_run_ends_on_its_work_limit_as_it_does_outside_a_suite(lab):
    ctpr.write(instance := sparse(nodes=20, share=0.5, walk=0, vehicles=3, seed=1), lab.root / "hard.json")
    (lab.root / "hard.csv").write_text("instance,cost\nhard,5000\n")  # spares the search for a reference plan
    lab.suite.write_text('known = "hard.csv"\nmethods = ["rn"]\n[[instances]]\nfiles = "hard.json"')
    assert lab.run("--work-limit", "0.2").exit_code == 0
    assert CliRunner().invoke(main, ["report", str(lab.output), "--by", "work"]).exit_code == 0
    [line], alone = read_lines(lab.output / "results.csv"), ctpr.solve(instance, "rn", work_limit=0.2)
    assert (line.time_limit, line.work_limit, line.repeatable) == (None, 0.2, True)
    assert (line.work, line.lower_bound) == (alone.statistics["work"], alone.lower_bound)
    assert len(alone.statistics["history_work"]) == len(alone.history)
    assert "median work" in (page := (lab.output / "report.html").read_text()) and "seconds" not in page
