"""Compiling ahead of time: small runs that together reach every kernel of a method."""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import joblib
import numpy as np

from ctpr.clock import Clock
from ctpr.errors import MissingLibraryError
from ctpr.exact.lagrangian.bound import lagrangian_bounds
from ctpr.exact.solvers.interface import Sides, Sparse, new_linear_program
from ctpr.generators import sparse
from ctpr.instance import Instance
from ctpr.method import Method, Outcome
from ctpr.network import Network
from ctpr.paths.nearest import nearest_stops
from ctpr.problem.routes import to_plan
from ctpr.running.registry import load_method
from ctpr.solving import solve

_PRICING_ALONE = {"polish": "none", "start.compact_root": False, "pricing.labelling.cheap": 0}


def _town(walk: float, seed: int) -> Instance:
    town = sparse(nodes=30, share=0.6, walk=walk, vehicles=5, seed=seed)
    return town.replace(capacity=town.capacity + 2)


def _search() -> None:
    for max_stops in (None, 5):
        solve(_town(30, 1).replace(max_stops=max_stops), "search", work_limit=0.1)
    solve(sparse(nodes=30, share=0.9, walk=0, vehicles=12), "search", work_limit=0.5)  # combines clusters


def _search_with_points() -> None:
    for max_stops in (None, 5):
        solve(_town(30, 1).replace(max_stops=max_stops, point_cost=1), "search", work_limit=0.1)


def _search_with_fleet(**points: Any) -> None:
    solve(_town(30, 1).replace(loading_duration=1, **points), "search", work_limit=0.1)


def _large_networks() -> None:
    """Distances, neighbours, paths and the bound have kernels of their own there."""
    network = Network(sparse(nodes=2100, share=1, walk=0, vehicles=1))
    to_plan(network, [network.stops])
    network.distances()
    nearest_stops(network.graph, 10, 2, Clock())
    max(lagrangian_bounds(Network(_town(30, 1)), Clock(work_limit=0.01)))


def _two_phase() -> None:
    with suppress(MissingLibraryError):
        solve(_town(30, 1), "two-phase", work_limit=0.3)


def _branch_cut() -> None:
    for instance in (_town(30, 4), sparse(nodes=60, share=0.6, walk=20, vehicles=1, seed=2)):
        solve(instance, "branch-cut", warm_start="none", work_limit=1, settings={"root.nearest_arcs": 1})
    with_points = sparse(nodes=20, share=1, walk=60, vehicles=1, seed=1, walk_cost=1).replace(point_capacity=12)
    solve(with_points, "branch-cut", warm_start="none", work_limit=1, settings={"graph": "legs"})


def _simplex() -> None:
    program = new_linear_program("scip", is_revised=True)
    program.add_columns(np.ones(1), Sides(np.zeros(1), np.ones(1)))
    program.add_rows(Sparse.of(np.ones((1, 1))), Sides(np.ones(1), np.ones(1)))
    program.solve(Clock())


def _usual_branch_price(cuts: str | None = None) -> None:
    solve(_town(30, 2), "branch-price", warm_start="none", cuts=cuts, work_limit=1, settings=_PRICING_ALONE)


def _branch_price() -> None:
    """Without cuts it branches, and against a plan it fixes legs and enumerates tours."""
    for cuts in (None, "none"):
        options: dict[str, Any] = {"cuts": cuts, "work_limit": 1, "settings": _PRICING_ALONE}
        _usual_branch_price(cuts)
        start = Method(lambda task: Outcome([[stop] for stop in task.network.stops]), counts_work=True)
        solve(_town(0, 2).replace(vehicles=30), "branch-price", splits=False, warm_start=start, **options)


# The longest first. Each method also needs those that it starts from.
_PARTS = {"search": _search, "branch-price": _branch_price, "branch-cut": _branch_cut, "two-phase": _two_phase}
_NEEDS = {
    "auto": ("search", "branch-price", "branch-cut"),
    "search": ("search", "branch-cut"),
    "branch-cut": ("search", "branch-cut"),
    "branch-price": tuple(_PARTS),
    "two-phase": ("two-phase",),
    "rn": ("search", "branch-cut", "two-phase"),
    "cg": ("search", "branch-cut", "two-phase"),
    "vrpsolver": ("search",),
}


def compile_methods(methods: Iterable[str], jobs: int) -> Iterator[str]:
    """Of all methods, if none is named. Yields the name of each part as it is done."""
    methods = [name for name in methods if load_method(name)] or list(_NEEDS)
    parts = {name: part for name, part in _PARTS.items() if any(name in _NEEDS.get(one, ()) for one in methods)}
    if "search" in parts:
        fleets: dict[str, Callable[[], None]] = {
            "search with a fleet and points": partial(_search_with_fleet, point_cost=1),
            "search with a fleet": _search_with_fleet,
        }
        parts = fleets | {"search with points": _search_with_points} | parts
    if "branch-cut" in parts:
        parts["simplex"] = _simplex
    parts["large networks"] = _large_networks
    parallel = joblib.Parallel(min(jobs or joblib.cpu_count(), len(parts)), return_as="generator_unordered")
    yield from parallel(joblib.delayed(_quietly)(name, part) for name, part in parts.items())


def start_compiling_aside(method: str) -> list["subprocess.Popen[bytes]"]:
    """On the spare cores, compile what a run of `method` may need after `search`, which the run compiles itself."""
    parts = [name for name in _PARTS if name in _NEEDS.get(method, ()) and name != "search"]
    count = min(len(parts), joblib.cpu_count() - 1)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    commands = ([sys.executable, "-P", "-m", __name__, *parts[first::count]] for first in range(count))
    return [subprocess.Popen(command, env=environment, **silent) for command in commands]


def _quietly(name: str, part: Callable[[], None]) -> str:
    logger = logging.getLogger("ctpr")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        part()
    finally:
        logger.disabled = was_disabled
    return name


if __name__ == "__main__":
    # What nearly every run reaches comes first.
    for name in sys.argv[1:]:
        (_usual_branch_price if name == "branch-price" else _PARTS[name])()
    for name in sys.argv[1:]:
        _PARTS[name]()
