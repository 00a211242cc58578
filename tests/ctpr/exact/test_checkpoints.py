"""Stopping, going on, splitting and merging lose no node, and so no plan."""

import json
import random
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import exhaustive
import pytest
import with_fleets
from long_runs import InlineExecutor, branching_case, fleet_case, in_parts, stop_after, until_settled
from midsize import midsize_case
from tiny import assert_proves

import ctpr
from ctpr.clock import Stopped
from ctpr.cuts import Cut
from ctpr.exact import checkpoint
from ctpr.exact.long_runs import dispatch
from ctpr.exact.long_runs.parts import is_sequel, split
from ctpr.files import tree_file
from ctpr.files.tree_file import read_tree, write_tree

# Each finds its best plan late. Those of `branch-cut` name vehicles, and seeds 3 and 7 have points.
CASES = [(1, "legs"), (7, "roads"), (3, "master"), (9, "master")]
cases = pytest.mark.parametrize(("seed", "variant"), CASES)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.tree"


@pytest.fixture
def stopped(path, monkeypatch):
    """The instance and options of a run that has left some open nodes in `path`."""
    instance, options = branching_case(2, "roads")
    with monkeypatch.context() as patch:
        stop_after(patch, 2)
        assert ctpr.solve(instance, checkpoint=path, **options).statistics["checkpoint"]["open_nodes"] > 1
    return instance, options


@cases
def test_a_run_in_many_pieces_ends_as_enumeration_does(seed, variant, path, monkeypatch):
    instance, options = branching_case(seed, variant)
    best = exhaustive.optimum(instance, options["splits"])
    if seed > 5:  # as in a very large tree, whose nodes all start from the root's LP
        monkeypatch.setattr(tree_file, "MOST_BYTES", 0)
    stop_after(monkeypatch, 2)
    results = until_settled(instance, path, **options)
    assert_proves(results[-1], best)
    assert len(results) > 2 and (results[0].cost is None or results[0].cost > best + 1e-6)
    bounds = [result.lower_bound for result in results]
    assert bounds == sorted(bounds) and results[-1].statistics["checkpoint"]["runs"] == len(results)
    assert results[-1].statistics["root_bound"] == results[0].statistics["root_bound"]
    assert variant == "master" or results[-1].statistics["branchings"]["name"]


@cases
def test_parts_of_which_some_are_lost_end_as_enumeration_does(seed, variant, path, monkeypatch):
    instance, options = branching_case(seed, variant)
    best, chance = exhaustive.optimum(instance, options["splits"]), random.Random(seed)
    stop_after(monkeypatch, 2)
    rounds = in_parts(instance, path, 3, lambda: chance.random() < 0.3, **options)
    assert len(rounds) > 2 and max(one.bound for one in rounds) <= best + 1e-6
    assert_proves(ctpr.solve(instance, checkpoint=path, **options), best)


@pytest.mark.parametrize("seed", [1, 6])
def test_kinds_and_trips_survive_parts_jobs_and_stops(seed, path, monkeypatch):
    instance, options = fleet_case(seed)
    monkeypatch.setattr(dispatch, "ProcessPoolExecutor", InlineExecutor)

    def stop_after_a_job(event):
        if event.details.get("nodes"):
            raise Stopped

    ctpr.solve(instance, checkpoint=path, threads=2, on_progress=stop_after_a_job, **options)
    assert read_tree(path).tree.nodes and read_tree(path).tree.counters["counts"]["jobs"]
    stop_after(monkeypatch, 1)
    assert len(in_parts(instance, path, 2, bool, **options)) > 1
    result = ctpr.solve(instance, checkpoint=path, **options)
    assert result.status == "optimal" and result.cost == pytest.approx(with_fleets.optimum(instance, options["splits"]))
    assert result.statistics["work"] == 0 and all(tour.vehicle for tour in result.tours)


def test_a_part_alone_proves_nothing(path, stopped):
    instance, options = stopped
    whole, best = read_tree(path), exhaustive.optimum(instance, options["splits"])
    first, second, *_ = parts = split(whole, 100, "test")
    assert sorted(node for part in parts for node in part.tree.nodes) == sorted(whole.tree.nodes)
    write_tree(path, second)
    result = ctpr.solve(instance, checkpoint=path, **options)
    assert result.statistics["checkpoint"]["open_nodes"] == 0
    assert result.status != "optimal" and result.lower_bound == pytest.approx(whole.bound) and whole.bound < best
    assert is_sequel(second, read_tree(path)) and not is_sequel(first, read_tree(path)) and not is_sequel(first, first)


def test_an_instance_without_a_plan_is_proven_so_in_pieces_and_in_parts(path, monkeypatch):
    case = midsize_case(1, 6, 2)
    demands = [(demand.node, 4, demand.prefers) for demand in case.demands[:5]]
    instance = case.replace(demands=demands, capacity=10.5)  # each tour takes only two of the five
    options = {"method": "branch-cut", "splits": False, "cuts": "none", "warm_start": "none"}
    stop_after(monkeypatch, 2)
    results = until_settled(instance, path, **options)
    assert results[-1].status == "infeasible" and len(results) > 1
    path.unlink()
    assert in_parts(instance, path, 2, bool, **options)[-1].infeasible
    assert ctpr.solve(instance, checkpoint=path, **options).status == "infeasible"


@pytest.mark.parametrize("variant", ["roads", "master"])
def test_saving_all_the_time_changes_nothing_and_each_file_is_complete(variant, path, monkeypatch):
    instance, options = branching_case(1, variant)
    plain, files = ctpr.solve(instance, **options), []
    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "SAVING_SHARE", 1)
    monkeypatch.setattr(checkpoint, "write_tree", lambda _, file: files.append(file))
    saving = ctpr.solve(instance, checkpoint=path, **options)
    assert (saving.tours, saving.statistics["work"]) == (plain.tours, plain.statistics["work"])
    monkeypatch.undo()
    files = [file for file in files if file.tree and file.tree.nodes]
    for file in files[:: len(files) // 2]:  # as after a crash
        write_tree(path, file)
        assert_proves(ctpr.solve(instance, checkpoint=path, **options), plain.cost)


@pytest.mark.parametrize("exact", ["branch-cut", "branch-price"])
def test_auto_goes_on_and_searches_no_more_than_one_run_would(exact, path, monkeypatch):
    instance, options = midsize_case(16), {"work_limit": 50, "cuts": "none", "settings": {"exact": exact}}
    stop_after(monkeypatch, 1)
    results = [ctpr.solve(instance, checkpoint=path, **options) for _ in range(2)]
    assert results[0].statistics["nodes"] < results[1].statistics["nodes"] and results[1].status == "feasible"
    monkeypatch.undo()
    assert_proves(ctpr.solve(instance, checkpoint=path, **options), 357)
    assert 0 < read_tree(path).effort.searched < 1.2
    again = ctpr.solve(instance, checkpoint=path, **options)
    assert (again.status, again.cost, again.statistics["work"]) == ("optimal", 357, 0)


def nothing(point):
    return [Cut((), {}, at_least=0)]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"instance": {"stop_cost": 77}}, "another instance"),
        ({"instance": {"max_stops": 7}}, "another instance"),
        ({"splits": False}, "splits is on, and this run's is off"),
        ({"method": "auto", "settings": {}}, "method is branch-cut, and this run's is auto"),
        ({"settings": {"graph": "legs"}}, "graph is roads, and this run's is legs"),
        ({"cuts": [nothing]}, "cuts is none, and this run's is nothing"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_left_alone(change, complaint, path, stopped):
    (instance, options), content, change = stopped, path.read_bytes(), dict(change)
    with pytest.raises(ctpr.InputError, match=rf"run\.tree: .*{complaint}"):
        ctpr.solve(instance.replace(**change.pop("instance", {})), checkpoint=path, **options | change)
    assert path.read_bytes() == content


def test_a_name_a_seed_and_a_limit_may_change(path, stopped):
    instance, options = stopped
    result = ctpr.solve(instance.replace(name="renamed"), checkpoint=path, seed=5, time_limit=1000, **options)
    assert result.status == "optimal" and result.statistics["checkpoint"]["runs"] == 2


def test_a_mended_plug_in_does_not_inherit_the_tree_of_the_wrong_one(path):
    (family := path.with_name("family.py")).write_text("def separate(point):\n    return []\n")
    ctpr.solve(midsize_case(0, 6, 2), "branch-cut", cuts=family, checkpoint=path)
    family.write_text("def separate(point):\n    return ()\n")
    with pytest.raises(ctpr.InputError, match=r"cuts is family\.py"):
        ctpr.solve(midsize_case(0, 6, 2), "branch-cut", cuts=family, checkpoint=path)


def limited(point, most):
    return [Cut((), dict.fromkeys(point.network.stops, -1), at_least=-most)]


class Limited:
    def __init__(self, most):
        self.most = most

    def __call__(self, point):
        return limited(point, self.most)


@pytest.mark.parametrize(
    "family", [lambda most: partial(limited, most=most), Limited, lambda most: lambda point: limited(point, [most][0])]
)
def test_nor_does_a_function_with_other_values(family, path):
    def run(most):
        return ctpr.solve(midsize_case(0, 5, 2), "branch-cut", cuts=[family(most)], checkpoint=path)

    assert [run(9).statistics["checkpoint"]["runs"] for _ in range(2)] == [1, 2]
    with pytest.raises(ctpr.InputError, match="list of cuts is"):
        run(8)


def test_a_bound_that_a_plan_refutes_is_never_trusted_again(path, stopped):
    instance, options = stopped
    best = ctpr.solve(instance, **options)
    write_tree(path, replace(read_tree(path), plan=None, cost=None, infeasible="so it claims"))
    with pytest.raises(ctpr.SolverError, match="one is known"):
        ctpr.solve(instance, checkpoint=path, **options | {"warm_start": best})
    with pytest.raises(ctpr.InputError, match="found a fault"):
        ctpr.solve(instance, checkpoint=path, **options)


def test_the_file_of_a_run_that_began_meanwhile_is_not_replaced(path, caplog):
    ctpr.solve(midsize_case(0, 5, 2), "branch-cut", checkpoint=path, on_progress=lambda _: path.write_text("other"))
    [own] = path.parent.glob("run.tree.*")
    assert path.read_text() == "other" and read_tree(own).cost and own.name in caplog.text


def test_a_damaged_file_is_refused_and_left_alone(path, stopped):
    (instance, options), good = stopped, path.read_bytes()
    assert json.loads(good.partition(b"\n")[0])["format"] == "ctpr-tree/1"
    damages = {
        b"": "empty",
        b'{"format": "ctpr-result/1"}': "not a checkpoint",
        good[:20]: "not a checkpoint",
        good[:-1]: "damaged or cut off",
        good[: len(good) // 2]: "damaged or cut off",
        good.replace(b"\n", b"\r\n"): "damaged or cut off",
        good.replace(b'"bound": ', b'"bound": 1', 1): "damaged or cut off",
        good.replace(b"tree/1", b"tree/2", 1): "not ctpr-tree/2",
    }
    for content, complaint in damages.items():
        path.write_bytes(content)
        with pytest.raises(ctpr.InputError, match=rf"run\.tree: .*{complaint}"):
            ctpr.solve(instance, checkpoint=path, **options)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"method": "search"}, "search cannot go on"), ({"stop_at": "root"}, "only one"), ({"checkpoint": "."}, "folder")],
)
def test_what_cannot_be_kept_is_refused_at_once(options, complaint, path):
    with pytest.raises(ctpr.InputError, match=complaint):
        ctpr.solve(midsize_case(0), **{"checkpoint": path} | options)
    assert not path.exists()


def test_sigterm_saves_the_tree_and_the_same_command_goes_on(path):
    instance, folder = midsize_case(5, 8, 3), path.parent
    ctpr.write(instance, folder / "case.json")
    (folder / "slow.py").write_text(
        "import pathlib, time\n\ndef branch(point):\n"
        "    if not (mark := pathlib.Path('branching')).exists():\n        mark.touch()\n        time.sleep(1)\n"
    )
    words = (
        "solve case.json --method branch-cut --cuts none --set branching=lists,slow.py --checkpoint run.tree --quiet"
    )
    with subprocess.Popen([sys.executable, "-m", "ctpr", *words.split()], cwd=folder, stderr=subprocess.PIPE) as run:
        while not (folder / "branching").exists() and run.poll() is None:
            time.sleep(0.02)
        run.send_signal(signal.SIGTERM)
        assert b"The same command goes on" in run.stderr.read() and run.wait() == 130
    assert read_tree(path).tree.nodes
