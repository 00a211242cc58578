"""HGS-CVRP, with its default parameters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.method import Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.settings import setting
from heuristic.peers.routing import limited_clock, routing_problem
from heuristic.two_phase.hgs import Hgs, require_hygese
from heuristic.two_phase.pieces import Cvrp

STARTING_SECONDS = 0.2  # for the process in which it runs


@dataclass(frozen=True)
class HygeseSettings:
    cpu_share: float = setting(1.0, "The share of the time limit that HGS gets as CPU time.", always_recorded=True)


def validate_hygese(options: Options) -> None:
    require_hygese("the method hygese")


def solve_with_hygese(task: Task) -> Outcome:
    """HGS counts CPU time and answers only at its end, so it gets all the time left and the allowed overrun."""
    cvrp, clock = routing_problem(task), limited_clock(task)
    cpu_seconds = max(0.01, task.options.settings["cpu_share"] * (clock.remaining - STARTING_SECONDS))
    deadline = Clock(clock.remaining + 0.1 * clock.limit + 1.5, clock.interrupt)
    with Hgs() as hgs:
        tours = hgs.solve_for(cvrp, deadline, task.options.seed, cpu_seconds, _points(task.network, cvrp))
    statistics = {"customers": len(cvrp.stops) - 1, "cpu_seconds": round(cpu_seconds, 3)}
    if tours is not None:
        return Outcome(routes=cvrp.merged(tours), statistics=statistics)
    if deadline.expired and not deadline.interrupted:
        message = "hygese did not get its CPU time within the limit; on a busy machine, try --set cpu_share=0.8"
        return Outcome(message=message, statistics=statistics)
    return Outcome(message="hygese found no plan", statistics=statistics)


def _points(network: Network, cvrp: Cvrp) -> NDArray[np.float64] | None:
    """With coordinates, SWAP* tries only tours whose sectors overlap."""
    nodes = [network.instance.nodes[network.instance.position[network.ids[stop]]] for stop in cvrp.stops]
    return None if any(node.x is None for node in nodes) else np.array([(node.x, node.y) for node in nodes])
