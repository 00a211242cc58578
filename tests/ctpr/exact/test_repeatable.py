"""A run that ends on a proof or on its work limit is the same run every time, and watching it changes nothing."""

import itertools
import json
import os
import subprocess
import sys

import pytest
from midsize import midsize_case
from tiny import CASES

import ctpr
from ctpr import clock
from ctpr.cuts import Cut, needs
from ctpr.generators import sparse

TOWN = sparse(nodes=45, share=0.6, walk=30, vehicles=5, seed=1)
exact_methods = pytest.mark.parametrize("method", ["branch-cut", "branch-price", "auto"])


def without_seconds(value):
    if isinstance(value, dict):
        return {key: without_seconds(entry) for key, entry in value.items() if "seconds" not in key}
    return list(map(without_seconds, value)) if isinstance(value, list) else value


def essence(result):
    statistics = without_seconds(result.statistics)
    statistics.pop("history_work", None)  # the history is thinned by time
    return result.status, result.cost, result.lower_bound, result.tours, statistics


@pytest.mark.parametrize(
    ("method", "instance", "options"),
    [
        ("branch-cut", TOWN, {"work_limit": 1}),
        ("branch-price", TOWN, {"work_limit": 1.5}),
        ("branch-price", TOWN, {"work_limit": 1, "splits": False}),
        ("auto", TOWN, {"work_limit": 1}),
        ("auto", midsize_case(5), {"time_limit": 10**6}),
    ],
)
def test_the_speed_of_the_machine_does_not_matter(method, instance, options, monkeypatch):
    first, ticks = ctpr.solve(instance, method, **options), itertools.count()
    monkeypatch.setattr(clock, "_now", lambda: 0.1 * next(ticks))  # each look at the clock takes a tenth of a second
    slow = ctpr.solve(instance, method, **options)
    assert slow.seconds > 20 and essence(slow) == essence(first)
    assert first.statistics["repeatable"] and first.statistics["work"] > 0.1
    assert first.statistics["work"] < 1.2 * options["work_limit"] if "work_limit" in options else first.gap == 0


def test_another_process_repeats_it(tmp_path):
    ctpr.write(TOWN, tmp_path / "town.json")
    command = "solve town.json --method branch-price --work-limit 1 --warm-start search --output result.json --quiet"
    environment = os.environ | {"PYTHONHASHSEED": "7", "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-m", "ctpr", *command.split()], cwd=tmp_path, env=environment, check=True)
    here = ctpr.solve(ctpr.read(tmp_path / "town.json"), "branch-price", work_limit=1, warm_start="search")
    here = ctpr.Result.from_dict(json.loads(json.dumps(here.to_dict())))
    assert essence(ctpr.read_result(tmp_path / "result.json")) == essence(here)


@exact_methods
def test_a_run_that_the_clock_ends_says_so(method):
    assert ctpr.solve(TOWN, method, time_limit=0.05).statistics["repeatable"] is False


@pytest.mark.parametrize("limit", [0, -1, float("inf"), "3"])
def test_a_bad_work_limit_is_refused(limit):
    with pytest.raises(ctpr.InputError, match="work limit must be"):
        ctpr.solve(TOWN, work_limit=limit)


def test_a_method_that_counts_no_work_refuses_a_limit_on_it():
    with pytest.raises(ctpr.InputError, match="custom does not count its work"):
        ctpr.solve(TOWN, ctpr.Method(lambda task: ctpr.Outcome()), work_limit=1)


@exact_methods
@pytest.mark.parametrize("splits", [True, False])
def test_a_run_to_the_root_is_the_beginning_of_the_whole_run(method, splits):
    def run(**options):
        events = []
        result = ctpr.solve(midsize_case(24), method, splits=splits, work_limit=4, on_progress=events.append, **options)
        return result.statistics, [(event.method, dict(event.details)) for event in events if event.method != "search"]

    (root, beginning), (whole, events) = run(stop_at="root"), run()
    beginning, events = ([event for event in own if event[1]] for own in (beginning, events))
    assert len(beginning) > 5 and beginning == events[: len(beginning)]
    if method != "auto":
        assert [root[key] for key in ("root_bound", "root_work")] == [whole[key] for key in ("root_bound", "root_work")]


@exact_methods
@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (midsize_case(24), {}),
        (midsize_case(9), {"splits": False}),
        (midsize_case(14), {"stop_at": "lp"}),
        (sparse(nodes=30, vehicles=1, walk=30), {}),
        (CASES["lane"].replace(max_stops=1, vehicles=3), {}),
    ],
)
def test_a_family_without_cuts_leaves_no_trace(method, instance, options):
    points = []

    def nothing(point):
        points.append(point.min_cut({1: 1}))
        return [Cut({1}, at_least=0)]  # never violated

    plain, watched = (ctpr.solve(instance, method, work_limit=1, cuts=cuts, **options) for cuts in (None, [nothing]))
    assert watched.statistics["cuts"].pop("nothing")["cuts"] == 0
    assert points and essence(watched) == essence(plain)


def test_a_family_on_shares_sees_each_demand_served_once_and_leaves_no_trace():
    totals = []

    @needs("shares")
    def nothing(point):
        totals.extend(sum(point.served(demand).values()) for demand in range(point.network.num_demands))

    for instance in (midsize_case(24), midsize_case(24).replace(capacity=1000, max_stops=2, vehicles=6)):
        options = {"work_limit": 1, "warm_start": "none", "settings": {"start.compact_root": False}}
        plain, watched = (ctpr.solve(instance, "branch-price", cuts=cuts, **options) for cuts in (None, [nothing]))
        del watched.statistics["cuts"]["nothing"]
        assert essence(watched) == essence(plain)
    assert len(totals) > 50 and totals == pytest.approx([1] * len(totals), abs=1e-5)


@pytest.mark.parametrize("method", ["branch-cut", "branch-price"])
def test_the_relaxation_takes_the_families_that_are_named(method):
    instance = sparse(nodes=16, share=0.5, walk=40, vehicles=3, seed=1)
    plain, cut = (ctpr.solve(instance, method, stop_at="lp", cuts=cuts) for cuts in (None, "capacity,covering"))
    assert plain.lower_bound + 1 < cut.lower_bound <= 794 and cut.statistics["lp_converged"]
