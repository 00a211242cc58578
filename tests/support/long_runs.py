"""Cases with real trees, and ways to run a tree in pieces."""

import pickle
import random
from concurrent.futures import Future

from midsize import midsize_case, poor_start
from with_points import with_random_points

import ctpr
from ctpr.exact.long_runs import jobs
from ctpr.exact.long_runs.parts import is_sequel, merged, split
from ctpr.exact.tree import Tree
from ctpr.files.tree_file import read_tree, write_tree

AT_ONCE = {"processes.start_after": 0, "processes.head_start": 0, "processes.job_work": 0.03}
VARIANTS = {
    "roads": ("branch-cut", {"graph": "roads"}),
    "legs": ("branch-cut", {"graph": "legs"}),
    "master": ("branch-price", {"polish": "none"}),
}


def branching_case(seed, variant):
    """The instance, and the arguments of `solve`. Without cuts or a good start, even eight stops make a tree."""
    instance, splits = midsize_case(seed, 8, 2 + (seed % 5 == 0)), seed % 3 > 0
    if seed % 4 == 3:
        instance = with_random_points(instance, random.Random(seed))
    method, settings = VARIANTS[variant]
    start = poor_start(instance, splits) if seed % 2 else "none"
    settings = settings | AT_ONCE
    return instance, {"method": method, "splits": splits, "warm_start": start, "cuts": "none", "settings": settings}


def fleet_case(seed):
    """The same with two kinds of vehicle, and for odd seeds with two disposal sites."""
    case = midsize_case(4 * seed + 1, 5, 2)
    case = case.replace(demands=[demand._replace(amount=1 + at % 3) for at, demand in enumerate(case.demands)])
    kinds = [ctpr.VehicleKind("van", 3, 2, 5), ctpr.VehicleKind("truck", 5, 1, 20, 1.25)]
    instance = case.replace(fleet=kinds, disposal=[(1, 4), (3, 2)] * (seed % 2))
    method, settings = VARIANTS["master"]
    options = {"splits": seed % 4 > 1, "warm_start": "none", "cuts": "none", "settings": settings | AT_ONCE}
    return instance, {"method": method, **options}


def stop_after(monkeypatch, nodes):
    """Interrupt each run in the middle of the node after so many, as Ctrl-C would."""
    solve = Tree._solve

    def solve_and_count(tree, node, relaxation):
        if hasattr(tree.goal, "task"):  # not a pricer's tree
            tree.begun = getattr(tree, "begun", 0) + 1
            if tree.begun > nodes:
                tree.clock.interrupt.set()
        solve(tree, node, relaxation)

    monkeypatch.setattr(Tree, "_solve", solve_and_count)


def until_settled(instance, path, **options):
    results = [ctpr.solve(instance, checkpoint=path, **options)]
    while results[-1].status not in ("optimal", "infeasible"):
        assert len(results) < 500
        results.append(ctpr.solve(instance, checkpoint=path, **options))
    return results


class InlineExecutor:
    """Stands in for the processes, whose start takes seconds. All still goes through pickles."""

    def __init__(self, count, initializer, initargs):
        self.worker = jobs.Worker(pickle.loads(initargs[0]))

    def submit(self, function, *arguments):
        future = Future()
        try:
            report = arguments and self.worker.do(pickle.loads(pickle.dumps(arguments[0])))
            future.set_result(pickle.loads(pickle.dumps(report)))
        except Exception as error:
            future.set_exception(error)
        return future

    def shutdown(self, kill_workers):
        pass


def in_parts(instance, path, count, is_lost, **options):
    """Split, solve, merge and repeat, as `ctpr spread` does. Gives the whole checkpoint after each round."""

    ctpr.solve(instance, checkpoint=path, **options)
    rounds = [read_tree(path)]
    while rounds[-1].tree and rounds[-1].tree.nodes and not rounds[-1].infeasible:
        assert len(rounds) < 500
        parts = split(rounds[-1], count, "test")
        for number, given in enumerate(parts):
            if not is_lost():
                write_tree(own := path.with_suffix(".part"), given)
                result = ctpr.solve(instance, checkpoint=own, **options)
                parts[number] = read_tree(own)
                assert is_sequel(given, parts[number])
                assert result.lower_bound is None or result.lower_bound <= given.part.elsewhere + 1
        write_tree(path, merged(rounds[-1], parts, len(parts)))
        rounds.append(read_tree(path))
        if rounds[-1].cost is not None and rounds[-1].bound >= rounds[-1].cost * (1 - 1e-6):
            break
    return rounds
