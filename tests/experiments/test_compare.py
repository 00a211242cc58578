import re

import pytest
from click.testing import CliRunner
from tiny import CASES, optimum

import ctpr
from ctpr.cli import main


def compare(*arguments):
    return CliRunner().invoke(main, ["compare", *map(str, arguments)], catch_exceptions=False)


def test_the_table_holds_each_stage_of_a_method(tmp_path):
    instance = CASES["full-fleet"]
    ctpr.write(instance, path := tmp_path / "star [1].json")
    done = compare(path, "--method", "rn", "--time-limit", 2, "--output", tmp_path / "kept")
    assert done.exit_code == 0, done.output
    headline, ladder, methods = (
        [re.split(r"\s{2,}", line.strip()) for line in part.splitlines()] for part in done.stdout.split("\n\n")
    )
    titles, _, cells = methods[1:4]
    row = dict(zip(titles, cells, strict=True))
    relaxation = ctpr.solve(instance, "rn", stop_at="lp", warm_start="none").lower_bound
    assert float(row["relaxation"]) == pytest.approx(relaxation, abs=0.005)
    assert relaxation < float(row["root bound"]) <= float(row["final bound"]) == optimum("full-fleet", True)
    assert (row["plan"], row["gap"], row["reached"]) == (row["final bound"], "0.00%", "proved optimal")
    assert len(list((tmp_path / "kept").glob("results/*/*.json"))) == 4
    assert headline[1] == [f"Best relaxation: compact {row['relaxation']} (rn)."]
    assert [line[0] for line in ladder[3:8]] == [
        *("rn relaxation (no split count)", "rn relaxation", "rn root", "rn final", "best plan")
    ]
    assert [line[2] for line in ladder[4:7]] == [row["relaxation"], row["root bound"], row["final bound"]]


def test_bad_input_is_refused_before_any_run(lab):
    lane = lab.root / "lane.json"
    for arguments, cause in [
        ([lab.root / "gone.dat"], "gone.dat"),
        ([lane, "--method", "rm"], "unknown method 'rm'"),
        ([lane, "--time-limit", 0], "time limit"),
        ([lane, "--capacity", -1], "capacity"),
    ]:
        refused = compare(*arguments)
        assert refused.exit_code == 2 and cause in refused.stderr
