"""VRPSolverEasy, an exact branch-cut-and-price, for comparison on routing. It needs a cutoff from a heuristic."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctpr.errors import InputError, SolverError
from ctpr.method import Method, Outcome, Task
from ctpr.network import DEPOT, Network
from ctpr.options import Options
from ctpr.problem.route import Route
from ctpr.support.system import require_library
from ctpr.tolerance import GAP_TOLERANCE
from heuristic.peers.routing import forced_loads

_OPTIMAL, _BETTER_FOUND, _NONE_BETTER, _NOT_FOUND = range(4)
_GRACE_SECONDS = 1.5
_MOST_POINTS = 1022  # with the depot
_LEAST_CUTOFF = 1000  # its tolerances are absolute, so small costs are scaled up to this
_LARGEST_WHOLE = 2**31 - 1  # a larger load wraps round unnoticed, and the answer is wrong


def validate(options: Options) -> None:
    require_library("VRPSolverEasy", "the method vrpsolver", "pip install VRPSolverEasy==0.1.3")
    if options.splits or options.cuts or options.stop_at:
        raise InputError(
            "vrpsolver only routes, without splits: it needs --no-splits, and takes neither cuts nor stop-at"
        )


def solve(task: Task) -> Outcome:
    network = task.network
    _require_able(network)
    loads = forced_loads(task)
    if any(load <= 0 or load % 1 for load in loads.values()):
        raise InputError("vrpsolver needs whole amounts above 0")
    travel = network.fleet.distances(0, task.clock)
    stops_cost = network.stop_cost * network.num_stops
    known = network.cost(task.start) - stops_cost if task.start else _above_every_plan(network, travel)
    if task.start and known <= 0:
        return Outcome(bound=stops_cost)
    cutoff, none_better = _cutoff(network, travel, known)
    scale = max(1.0, 10.0 ** math.ceil(math.log10(_LEAST_CUTOFF / known))) if none_better < known else 1.0
    problem = _problem(network, travel, [int(loads[stop]) for stop in network.stops], scale)
    problem |= {"cutoff": cutoff * scale, "seconds": max(1, int(min(task.clock.remaining, 1e6)))}
    if (answer := _run_apart(problem, task)) is None:
        return Outcome(message="VRPSolverEasy was stopped before it answered")
    if answer["status"] == _NONE_BETTER and not task.start:
        return Outcome(infeasible=True, message="no plan fits the fleet")
    routes, bound = None, none_better + stops_cost
    if answer["status"] in (_OPTIMAL, _BETTER_FOUND):
        routes = [Route(stops, kind) for kind, stops in answer["routes"] if stops]
        bound = min(bound, network.cost(routes))
    if answer["status"] in (_BETTER_FOUND, _NOT_FOUND):
        bound = min(bound, answer["bound"] / scale + stops_cost)
    statistics = {"nodes": answer["nodes"], "root_bound": min(answer["root"] / scale + stops_cost, bound)}
    return Outcome(routes, bound, statistics=statistics)


def _require_able(network: Network) -> None:
    if (points := network.num_stops + 1) > _MOST_POINTS:
        raise InputError(
            f"vrpsolver takes at most {_MOST_POINTS:,} points with the depot, and this instance has {points:,}"
        )
    for kind in network.instance.fleet:
        if kind.closed_arcs:
            raise InputError(f"vrpsolver cannot honour closed_arcs, which the kind {kind.name!r} sets")


def _above_every_plan(network: Network, travel: NDArray[np.float64]) -> float:
    """Twice what the dearest vehicles would cost if each stop had a tour of its own."""
    fleet, round_trips = network.fleet, travel[DEPOT].sum() + travel[:, DEPOT].sum()
    return 2 * math.ceil(fleet.cost_factors.max() * round_trips + fleet.fixed_costs.max() * network.num_stops + 1)


def _cutoff(network: Network, travel: NDArray[np.float64], known: float) -> tuple[float, float]:
    """The cost below which to look for a plan, and the bound that follows if there is none."""
    costs = np.concatenate([travel.ravel(), network.fleet.fixed_costs, network.fleet.cost_factors])
    if np.array_equal(costs, np.rint(costs)):  # then a better plan is cheaper by 1
        return round(known) - 0.9, known
    return (cutoff := known * (1 - GAP_TOLERANCE / 2)), cutoff


def _problem(network: Network, travel: NDArray[np.float64], amounts: list[int], scale: float) -> dict[str, Any]:
    """Nothing is rounded. A shift is a time window for the vehicle."""
    fleet, counts = network.fleet, network.fleet.most_tours(False)
    small_amounts, capacities = _small_loads(amounts, [math.floor(limit) for limit in fleet.load_limits])
    handling = network.points.durations[1:] + fleet.loading_duration * np.array(amounts)
    longest = 2 * float(travel[DEPOT].sum() + travel[:, DEPOT].sum() + handling.sum()) + 1
    kinds = [
        {
            "id": kind + 1,
            "capacity": capacity,
            "max_number": int(min(counts[kind], network.num_stops)),
            "fixed_cost": float(fleet.fixed_costs[kind]) * scale,
            "var_cost_dist": float(fleet.cost_factors[kind]) * scale,
        }
        for kind, capacity in enumerate(capacities)
    ]
    problem = {"distances": travel.tolist(), "demands": small_amounts}
    if np.isfinite(fleet.duration_limits).any():
        kinds = [
            own | {"tw_end": min(float(most), longest)} for own, most in zip(kinds, fleet.duration_limits, strict=True)
        ]
        problem |= {"handling": handling.tolist(), "longest": longest}
    # It takes a 0 for a number that is not given.
    return problem | {
        "kinds": [own for own in kinds if all(own.get(key, 1) for key in ("capacity", "max_number", "tw_end"))]
    }


def _small_loads(amounts: list[int], capacities: list[int]) -> tuple[list[int], list[int]]:
    """In the largest unit that keeps the amounts whole, which changes no tour's feasibility."""
    unit = math.gcd(*amounts)
    if (total := sum(amounts) // unit) > _LARGEST_WHOLE:
        raise InputError(
            f"vrpsolver holds loads in 32 bits, so the amounts may add up to {_LARGEST_WHOLE:,} times their greatest "
            f"common divisor, not {total:,} times"
        )
    return [amount // unit for amount in amounts], [min(capacity // unit, total) for capacity in capacities]


def _run_apart(problem: dict[str, Any], task: Task) -> dict[str, Any] | None:
    """In a process and a folder of its own: it hears no Ctrl-C, prints, and writes a file where it runs."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        Path(folder, "problem.json").write_text(json.dumps(problem))
        command = [sys.executable, "-P", str(Path(__file__).with_name("vrpsolver_worker.py"))]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors) as worker:
            try:
                while worker.poll() is None:
                    if task.clock.interrupt.wait(0.01) or task.clock.elapsed > task.clock.limit + _GRACE_SECONDS:
                        return None
            finally:
                worker.kill()
        if worker.returncode:
            errors.seek(0)
            last_line = errors.read().decode(errors="replace").strip().rpartition("\n")[2] or "it gave no reason"
            raise SolverError(f"VRPSolverEasy ended with status {worker.returncode}: {last_line:.300}")
        answer: dict[str, Any] = json.loads(Path(folder, "answer.json").read_text())
        return answer


METHOD = Method(
    solve,
    exact=True,
    warm_start="search",
    warm_start_share=0.05,
    validate=validate,
    supports={"fleet", "max_duration", "loading_duration"},
)
