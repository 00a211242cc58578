"""Both heuristics decide by work: the wall clock, which here runs at different speeds, changes nothing."""

import itertools
import time
from dataclasses import replace

import pytest
from libraries import needs_hygese

import ctpr
from ctpr.generators import sparse
from ctpr.running.delegation import delegate

INSTANCE = sparse(nodes=60, share=0.6, walk=10, vehicles=3, seed=1)
both = pytest.mark.parametrize("method", ["search", pytest.param("two-phase", marks=needs_hygese)])


def trace(result):
    return result.tours, {name: value for name, value in result.statistics.items() if "seconds" not in name}


def as_part(method, units, **changes):
    """A method that gives `method` a share of its work."""

    def solve(task):
        return delegate(task, method, clock=task.clock.share(units), **changes)

    return ctpr.Method(solve, counts_work=True)


def assert_repeats(monkeypatch, method, **options):
    first = ctpr.solve(INSTANCE, method, **options)
    ticks = itertools.count(time.monotonic(), 0.03)  # the search's batches shrink to one iteration
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: next(ticks))
        second = ctpr.solve(INSTANCE, method, **options)
    assert trace(first) == trace(second) and first.tours and first.statistics["repeatable"]
    return first


@both
@pytest.mark.parametrize("threads", [1, 2])
def test_a_work_limit_is_kept_and_repeats(method, threads, monkeypatch):
    limit = 0.1 if method == "search" else 0.7  # HGS needs a process and a first population
    result = assert_repeats(monkeypatch, method, work_limit=limit, threads=threads)
    assert 0.7 * limit < result.statistics["work"] < 1.05 * limit


@both
def test_a_warm_start_repeats_under_a_time_limit(method, monkeypatch):
    assert_repeats(monkeypatch, as_part(method, 0.25, is_warm_start=True), time_limit=10**6)


@both
@pytest.mark.parametrize("splits", [True, False])
def test_a_tiny_work_limit_still_gives_a_plan(method, splits):
    assert ctpr.solve(INSTANCE, method, work_limit=1e-9, splits=splits).status == "feasible"


def test_only_a_search_with_nothing_but_a_time_limit_is_unrepeatable():
    timed = ctpr.solve(INSTANCE, "search", time_limit=0.1)
    assert not timed.statistics["repeatable"] and timed.statistics["work"] > 0
    free, limited = (ctpr.solve(INSTANCE, "search", time_limit=t, settings={"iterations": 900}) for t in (None, 600))
    assert trace(free) == trace(limited) and limited.statistics["repeatable"]


def test_a_share_of_a_time_limit_holds_for_each_thread_and_a_work_limit_for_all():
    def iterations(threads, **limit):
        method = replace(as_part("search", 0.1), settings={"search.children.enabled": False})
        return ctpr.solve(INSTANCE, method, threads=threads, **limit).statistics["iterations"]

    alone = iterations(1, time_limit=600)
    assert iterations(2, time_limit=600) == pytest.approx(2 * alone, rel=0.2)
    assert iterations(2, work_limit=600) == pytest.approx(alone, rel=0.2)


def test_a_plan_is_recorded_with_the_work_that_it_took():
    settings = {"children.enabled": False, "merging.enabled": False, "founders.most": 1}
    result = ctpr.solve(sparse(nodes=300, vehicles=3), "search", work_limit=0.3, settings=settings)
    assert any(0.1 < work < 0.29 for work in result.statistics["history_work"])  # while the one founder cools
