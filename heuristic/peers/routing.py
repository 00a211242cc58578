"""The routing problem that the peers get, since they cannot choose stops."""

import math

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.errors import InputError
from ctpr.method import Task
from heuristic.two_phase.pieces import MOST_PIECES, Cvrp, as_cvrp, split_load

DEFAULT_SECONDS = 10.0


def forced_loads(task: Task) -> dict[int, float]:
    network = task.network
    for demand, listed in zip(network.instance.demands, network.lists, strict=True):
        if len(listed) > 1:
            raise InputError(
                f"{task.method} only routes and cannot choose stops, but the demand at node {demand.node!r} "
                f"accepts {len(listed)}; use search"
            )
    return network.loads([network.stops]) or {}


def routing_problem(task: Task) -> Cvrp:
    """The stops on our own shortest paths, in 20/10/5/1 pieces where splits are on and can matter."""
    network, loads = task.network, forced_loads(task)
    network.distances(task.clock)
    if (cvrp := as_cvrp(network, loads, _splits_matter(task))) is None:
        raise _too_many_pieces(task)
    return cvrp


def customers_of(task: Task) -> tuple[list[int], NDArray[np.float64]]:
    """The stop and the load of each customer, for any fleet. Pieces are shares of the smallest capacity."""
    loads, capacity = forced_loads(task), float(task.network.fleet.capacities.min())
    if not _splits_matter(task):
        return list(loads), np.array(list(loads.values()))
    if task.network.total_amount > MOST_PIECES * capacity:  # before the pieces fill the memory
        raise _too_many_pieces(task)
    pieces = [(stop, piece) for stop, load in loads.items() for piece in split_load(load, capacity)]
    if len(pieces) >= max(MOST_PIECES, len(loads) + 1):
        raise _too_many_pieces(task)
    return [stop for stop, _ in pieces], np.array([piece for _, piece in pieces])


def _splits_matter(task: Task) -> bool:
    network, fleet = task.network, task.network.fleet
    can_share = task.options.splits and (network.vehicles > 1 or fleet.has_trips)
    return can_share and (network.total_amount > fleet.load_limits.min() or fleet.loading_duration > 0)


def _too_many_pieces(task: Task) -> InputError:
    return InputError(f"{task.method} would need more than {MOST_PIECES:,} pieces to split these loads")


def limited_clock(task: Task) -> Clock:
    """The peers never stop by themselves, and a warm start may come without a time limit."""
    return task.clock if math.isfinite(task.clock.limit) else task.clock.part(DEFAULT_SECONDS)
