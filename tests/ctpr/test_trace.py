import csv

import pytest
from click.testing import CliRunner
from midsize import midsize_case

import ctpr
from ctpr.cli import main
from ctpr.files.trace_file import read_trace

BRANCHES = midsize_case(16)


def traced(method, instance=BRANCHES, **options):
    events = []
    return ctpr.solve(instance, method, work_limit=1.5, on_trace=events.append, **options), events


@pytest.mark.parametrize(
    ("method", "solver"), [*((name, "scip") for name in ("branch-cut", "branch-price", "auto", "rn")), ("cg", "gurobi")]
)
def test_tracing_changes_nothing_and_the_file_holds_the_callbacks_events(method, solver, tmp_path):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    instance, options = (
        BRANCHES if solver == "scip" else midsize_case(3, 6, 2),
        {"warm_start": "none", "solver": solver},
    )
    result, events = traced(method, instance, trace=tmp_path / "trace.csv", **options)
    plain = ctpr.solve(instance, method, work_limit=1.5, **options)
    for read in (lambda r: (r.tours, r.lower_bound), lambda r: (r.statistics["nodes"], r.statistics["work"])):
        assert read(result) == read(plain)
    stored = read_trace(tmp_path / "trace.csv")
    assert len(events) > 2 and [one.value for one in stored] == pytest.approx([one.value for one in events])
    assert [one.work for one in events] == sorted(one.work for one in events)
    bounds = [one.bound for one in events if one.bound is not None]
    assert bounds == sorted(bounds) and bounds[-1] <= result.lower_bound + 1e-6
    assert all(one.value > 0.2 * result.lower_bound for one in events[-3:])


def test_the_masters_lines_tell_of_pricing():
    result, events = traced("branch-price", warm_start="none", settings={"start.share_work": 0})
    masters = [one for one in events if one.model == "master"]
    assert {"plain", "master"} <= {one.phase for one in masters}
    assert sum(one.new_columns or 0 for one in masters) >= result.statistics["columns"] > 0
    priced = [one for one in masters if one.lagrangian is not None]
    assert priced and all(one.lagrangian <= one.value + 1e-6 for one in priced)
    assert any("labelling" in one.pricer.split() and one.labels for one in priced)
    assert any(one.smoothing for one in masters)


def test_the_families_changes_add_up_to_their_accounts():
    result, events = traced("branch-cut")
    assert max(one.node for one in events) >= result.statistics["nodes"] - 1 > 0
    for family, account in result.statistics["cuts"].items():
        own = [one.families[family] for one in events if family in one.families]
        assert sum(change["cuts"] for change in own) == account["cuts"]
        assert sum(change["gain"] for change in own) == pytest.approx(account["bound_gained"], abs=1e-5)


def test_a_heuristic_has_no_trace_and_leaves_the_file_alone(tmp_path):
    with pytest.raises(ctpr.InputError, match="search solves no LP"):
        ctpr.solve(BRANCHES, "search", trace=tmp_path / "trace.csv")
    assert not list(tmp_path.iterdir())


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_the_commands_write_and_plot_a_trace(tmp_path):
    ctpr.write(BRANCHES, town := tmp_path / "town.json")
    assert "needs a file of its own" in command("solve", town, "--trace", town).output
    command("solve", town, "--method", "branch-cut", "--work-limit", 1, "--trace", trace := tmp_path / "t.csv")
    header = next(csv.reader(trace.read_text().splitlines()))
    assert {"work", "seconds", "node", "phase", "value", "bound", "columns", "cuts"} <= set(header)
    assert command("plot", trace, "--output", tmp_path / "t.svg", "--by", "seconds").exit_code == 0
    assert all(words in (tmp_path / "t.svg").read_text() for words in ("Before the tree", "capacity", "open nodes"))
    trace.write_text(trace.read_text()[:-30])  # as a killed run leaves it
    assert command("plot", trace).exit_code == 0 and (tmp_path / "t.png").exists()
    trace.write_text(trace.read_text() + "\nx,y\n")
    assert "is damaged" in command("plot", trace).output and "not a trace" in command("plot", town).output
