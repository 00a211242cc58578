"""A tree on several processes: right, repeatable, and with the user's plug-ins under the same guard."""

import os
import signal
import threading
import traceback

import exhaustive
import pytest
from long_runs import InlineExecutor, branching_case
from tiny import assert_proves

import ctpr
from ctpr.cuts import Cut
from ctpr.exact.long_runs import dispatch, jobs
from ctpr.plugins import Branching, row


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr(dispatch, "ProcessPoolExecutor", InlineExecutor)


def essence(result):
    return result.tours, result.lower_bound, *(result.statistics[key] for key in ("work", "nodes", "repeatable"))


@pytest.mark.parametrize(("seed", "variant"), [(1, "legs"), (3, "roads"), (3, "master"), (9, "master")])
def test_jobs_end_as_enumeration_does(seed, variant, inline):
    instance, options = branching_case(seed, variant)
    best, bounds, events = exhaustive.optimum(instance, options["splits"]), [], []
    watch = {"on_progress": lambda event: bounds.append(event.bound or 0), "on_trace": events.append}
    result = ctpr.solve(instance, threads=3, **watch, **options)
    statistics = result.statistics
    assert_proves(result, best)
    assert statistics["jobs"] > 3 and max(bounds) <= best + 1e-6
    assert sum(statistics["work_by_component"].values()) <= statistics["work"] + 1e-3
    assert max(event.node for event in events) <= statistics["nodes"] < 2 * len({event.node for event in events})
    assert [event.work for event in events] == sorted(event.work for event in events)


def test_jobs_that_are_under_way_at_the_limit_stay_in_the_checkpoint(inline, tmp_path):
    instance, options = branching_case(1, "legs")
    results = [ctpr.solve(instance, threads=3, work_limit=0.12, checkpoint=tmp_path / "tree", **options)]
    while results[-1].status != "optimal" and len(results) < 50:
        threads = 1 + len(results) % 3
        results.append(ctpr.solve(instance, threads=threads, work_limit=0.12, checkpoint=tmp_path / "tree", **options))
    assert len(results) > 2
    assert_proves(results[-1], exhaustive.optimum(instance, options["splits"]))


def test_real_processes_give_the_same_run_although_one_is_killed(monkeypatch, tmp_path, caplog):
    parent, mark = os.getpid(), tmp_path / "killed"

    def deadly(point):
        if os.getpid() != parent and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    instance, options = branching_case(1, "roads")
    real = ctpr.solve(instance, threads=2, **options | {"cuts": ["none", deadly]})
    assert mark.exists() and "A process of the tree died" in caplog.text
    monkeypatch.setattr(dispatch, "ProcessPoolExecutor", InlineExecutor)
    assert essence(real) == essence(ctpr.solve(instance, threads=2, **options))
    assert real.status == "optimal" and real.statistics["repeatable"]


def test_processes_that_keep_dying_leave_the_tree_to_one(monkeypatch):
    class Dying(InlineExecutor):
        def submit(self, function, *arguments):
            if arguments and arguments[0].number > 2:
                raise dispatch.BrokenExecutor
            return super().submit(function, *arguments)

    monkeypatch.setattr(dispatch, "ProcessPoolExecutor", Dying)
    instance, options = branching_case(1, "roads")
    result = ctpr.solve(instance, threads=2, **options)
    assert_proves(result, exhaustive.optimum(instance, options["splits"]))
    assert "one process" in result.message and not result.statistics["repeatable"]


def test_a_plug_in_that_cannot_travel_leaves_the_tree_to_one_process():
    lock, (instance, options) = threading.Lock(), branching_case(1, "roads")
    result = ctpr.solve(instance, threads=2, **options | {"cuts": ["none", lambda point: lock.locked() or None]})
    assert result.status == "optimal" and "cannot be sent" in result.message


def test_a_plug_in_that_keeps_a_record_sees_every_point_as_in_one_process(inline):
    (instance, options), seen, counts = branching_case(1, "roads"), [], []
    for threads in (1, 2):
        seen.clear()
        result = ctpr.solve(instance, threads=threads, **options | {"cuts": ["none", lambda point: seen.append(1)]})
        counts.append(len(seen))
    assert counts[0] == counts[1] > 10 and "changes its own data" in result.message


def test_the_cuts_and_rules_of_jobs_are_counted_and_guarded_by_the_run(inline, monkeypatch):
    """Each job is kept from all plans, as it is from those that are found later. So only the run can notice."""
    instance, options = branching_case(1, "roads")
    options["settings"] |= {"branching": ["lists", "cut_sets", on_the_fleet]}
    result = ctpr.solve(instance, threads=2, **options)
    assert result.statistics["rules"]["on_the_fleet"]["calls"] > 1

    do = jobs.Worker.do
    monkeypatch.setattr(jobs.Worker, "do", lambda worker, job: do(worker, job._replace(plans=[])))
    with pytest.raises(ctpr.InputError, match="wrong_in_the_tree is wrong") as caught:
        ctpr.solve(instance, threads=2, **options | {"cuts": ["none", wrong_in_the_tree]})
    assert "_read" in [entry.name for entry in caught.traceback]


def on_the_fleet(point):
    if 0.01 < (tours := point.value_of(row.fleet())) % 1 < 0.99:
        yield Branching.on(row.fleet(), tours)


def wrong_in_the_tree(point):
    if any(frame.name == "do" for frame in traceback.extract_stack()):
        yield Cut((), dict.fromkeys(point.network.stops, -1), at_least=0)
