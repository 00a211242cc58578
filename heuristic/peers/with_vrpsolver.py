"""VRPSolverEasy, an exact branch-cut-and-price, for comparison on plain CVRP. It needs a cutoff from a heuristic."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ctpr.errors import InputError, SolverError
from ctpr.method import Method, Outcome, Task
from ctpr.options import Options
from ctpr.support.system import require_library
from heuristic.peers.routing import routing_problem

_OPTIMAL, _BETTER_FOUND, _NONE_BETTER, _NOT_FOUND = range(4)
_GRACE_SECONDS = 1.5
_MOST_POINTS = 1022  # with the depot
_LARGEST_WHOLE = 2**31 - 1  # a larger load wraps round unnoticed, and the answer is wrong


def validate(options: Options) -> None:
    require_library("VRPSolverEasy", "the method vrpsolver", "pip install VRPSolverEasy==0.1.3")
    if options.splits or options.cuts or options.stop_at:
        raise InputError("vrpsolver solves plain CVRP: it needs --no-splits, and takes neither cuts nor stop-at")


def solve(task: Task) -> Outcome:
    if (points := task.network.num_stops + 1) > _MOST_POINTS:
        raise InputError(
            f"vrpsolver takes at most {_MOST_POINTS:,} points with the depot, and this instance has {points:,}"
        )
    cvrp, network = routing_problem(task), task.network
    numbers = np.concatenate([cvrp.distances.ravel(), cvrp.demands, [network.capacity]])
    if not np.array_equal(numbers, np.rint(numbers)) or network.stop_cost % 1 or (cvrp.demands[1:] <= 0).any():
        raise InputError("vrpsolver needs whole costs, and whole amounts above 0")
    amounts, capacity = _small_loads([int(amount) for amount in cvrp.demands], int(network.capacity))
    stops_cost = network.stop_cost * (len(cvrp.demands) - 1)
    cutoff = (
        network.cost(task.start) - stops_cost
        if task.start
        else 2 * float(cvrp.distances[0].sum() + cvrp.distances[:, 0].sum())
    )
    problem = {
        "distances": cvrp.distances.tolist(),
        "demands": amounts,
        "capacity": capacity,
        "vehicles": network.vehicles,
        "cutoff": cutoff,
        "seconds": max(1, int(min(task.clock.remaining, 1e6))),
    }
    if (answer := _run_apart(problem, task)) is None:
        return Outcome(message="VRPSolverEasy was stopped before it answered")
    routes = cvrp.merged(answer["routes"]) if answer["status"] in (_OPTIMAL, _BETTER_FOUND) else None
    if answer["status"] == _NONE_BETTER and not task.start:
        return Outcome(infeasible=True, message="no plan fits the fleet")
    best = network.cost(routes) if routes else cutoff + stops_cost
    bound = best if answer["status"] in (_OPTIMAL, _NONE_BETTER) else min(best, answer["bound"] + stops_cost)
    return Outcome(routes, bound, statistics={"nodes": answer["nodes"], "root_bound": answer["root"] + stops_cost})


def _small_loads(amounts: list[int], capacity: int) -> tuple[list[int], int]:
    """In the largest unit that keeps the amounts whole, which changes no tour's feasibility."""
    unit = math.gcd(*amounts)
    if (total := sum(amounts) // unit) > _LARGEST_WHOLE:
        raise InputError(
            f"vrpsolver holds loads in 32 bits, so the amounts may add up to {_LARGEST_WHOLE:,} times their greatest "
            f"common divisor, not {total:,} times"
        )
    return [amount // unit for amount in amounts], min(capacity // unit, total)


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


METHOD = Method(solve, exact=True, warm_start="search", warm_start_share=0.05, validate=validate)
