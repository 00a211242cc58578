import math

import pytest

from ctpr.report import cut_gains, summary
from ctpr.report.figures.profiles import time_ratios
from ctpr.report.ladder import Ladder, Rung
from ctpr.report.lines import COLUMNS, lines_csv, lines_of, read_lines
from ctpr.report.measure import BY_WORK
from ctpr.report.verification import verified_study


def counted(work, **more):
    return {"work": work, "history_work": [work / 4, work], "repeatable": True, **more}


@pytest.fixture(scope="module")
def study(folder):
    runs = folder({"lean": {}, "quick": {"method": "cg"}, "peer": {"method": "branch-cut"}})
    root = {"root_bound": 60, "root_work": 1.5, "warm_start": {"cost": 85, "work": 0.5}}
    runs.put("lane", "lean", 85, 85, seconds=9, statistics=counted(2, **root))
    runs.put("lane", "quick", 85, 85, seconds=1, statistics=counted(6))
    runs.put("lane", "peer", 85, 85, seconds=0.5)
    runs.put("pair", "quick", state="crashed")
    return verified_study(runs.experiment, BY_WORK)


def test_work_takes_the_place_of_seconds(study):
    ladder = Ladder.of(lines_of(study), BY_WORK)
    assert [ladder.speed(Rung("rn", stage)).median_effort for stage in ("root", "final")] == [1, 2]
    assert study.plan_efforts() == {"lane": 0.5}
    assert time_ratios(study.rows) == {"lean": [1], "quick": [3, math.inf]}


def test_a_run_without_counted_work_is_named_and_is_no_zero(study):
    table = summary.methods_table(study, lines_of(study))
    column = [heading.title for heading in table.columns].index("work")
    assert [row[column] for row in table.rows] == [2, 6, None]
    assert study.omissions() == ["Runs without counted work are left out wherever work is compared: 1 of peer."]


def test_summaries_load_with_and_without_the_columns_of_work(study, tmp_path):
    lines, path = lines_of(study), tmp_path / "summary.csv"
    path.write_text(lines_csv(lines))
    assert read_lines(path) == lines and (lines[0].seconds, lines[0].work, lines[0].repeatable) == (9, 2, True)
    path.write_text(lines_csv(lines, COLUMNS[: COLUMNS.index("work_limit")]))
    assert {(line.work, line.repeatable) for line in read_lines(path)} == {(None, None)}


def test_a_root_bound_has_one_share_though_the_result_rounds_it_up(folder):
    runs = folder({"off": {"stop_at": "root", "cuts": "none"}, "on": {"stop_at": "root", "cuts": "covering"}})
    for label, bound in (("off", 59.2), ("on", 79.5)):
        runs.put("lane", label, 85, math.ceil(bound), statistics={"root_bound": bound, "root_converged": True})
    [paired] = cut_gains.paired_table(runs.study()).rows
    shares = [own["lane"].share for own in Ladder.of(lines_of(runs.study())).steps.values()]
    assert paired[5:7] == shares == [59.2 / 85, 79.5 / 85]


def test_results_that_were_copied_in_from_another_suite_are_named(folder):
    ours, theirs = folder({"a": {}}), folder({"b": {}})
    ours.put("lane", "a", 85)
    theirs.put("lane", "b", 85)
    assert not ours.study().omissions()
    (theirs.path / "results/lane/b.0.json").rename(ours.path / "results/lane/b.0.json")
    [notice] = ours.study().omissions()
    assert "results/lane/b.0.json" in notice
