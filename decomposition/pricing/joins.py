"""What two searches give together: whole tours, the legs that cheap tours drive, and completion bounds."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.support.kernels import inline_kernel, lean_kernel
from ctpr.tolerance import ZERO
from decomposition.pricing.graph import PricingGraph
from decomposition.pricing.labels import joined_cost
from decomposition.pricing.search import STEPS_BETWEEN_CHECKS, Effort, Searched, cost_by_cell, progress


class _Joins(NamedTuple):
    """The best `pairs` of a forward and a backward label with their `costs`; or else which legs are `useful`."""

    pairs: NDArray[np.int64]
    costs: Floats
    useful: Flags
    lightest: Floats  # by slot of the backward search: the least load from there to the end of its stop
    scratch: Floats


def best_paths(
    graph: PricingGraph, effort: Effort, ahead: Searched, behind: Searched, most: int, clock: Clock
) -> tuple[float, list[list[int]]]:
    """The least reduced cost, or the threshold; and up to `most` paths below the threshold, best first."""
    joins = _join_all(graph, effort, ahead, behind, most, clock)
    order = np.argsort(joins.costs, kind="stable")
    forward, backward = joins.pairs[order[joins.costs[order] < effort.threshold]].T
    stops = np.hstack([ahead.paths_back(forward)[:, ::-1], behind.paths_back(backward)])
    return float(joins.costs.min()), [[stop for stop in line if stop] for line in stops.tolist()]


def useful_legs(graph: PricingGraph, effort: Effort, ahead: Searched, behind: Searched, clock: Clock) -> Flags:
    """Those of the tours below the threshold. Neither search may have stopped halfway."""
    return _join_all(graph, effort, ahead, behind, 0, clock).useful


def _join_all(
    graph: PricingGraph, effort: Effort, ahead: Searched, behind: Searched, most: int, clock: Clock
) -> _Joins:
    joins = _Joins(
        np.zeros((most, 2), np.int64),
        np.full(most, effort.threshold),
        np.zeros(graph.legs.shape, np.bool_),
        np.empty(len(behind.listed)),
        np.empty((1, len(graph.rates))),
    )
    _fill_lightest(behind, joins.lightest)
    left = ahead.num_labels
    while True:
        left, unused = _join(graph, effort, ahead, behind, joins, left, STEPS_BETWEEN_CHECKS)
        clock.charge(work.JOIN_STEP, STEPS_BETWEEN_CHECKS - unused)
        if not left:
            return joins
        clock.check()


@lean_kernel
def _fill_lightest(behind: Searched, lightest: Floats) -> None:
    for stop in range(len(behind.start)):
        least = math.inf
        for slot in range(behind.start[stop] + behind.size[stop] - 1, behind.start[stop] - 1, -1):
            lightest[slot] = least = min(least, behind.listed[slot].load)


@lean_kernel
def _join(
    graph: PricingGraph, effort: Effort, ahead: Searched, behind: Searched, joins: _Joins, left: int, steps: int
) -> tuple[int, int]:
    """Join the forward labels before `left`, for about so many `steps`. Gives what is left of both.

    Each tour is joined once: over the leg on which it passes the halfway point, or else at its return.
    """
    by_leg, worst = not len(joins.costs), _worst(joins.costs)
    threshold = effort.threshold if by_leg else joins.costs[worst]
    while left and steps > 0:
        left -= 1
        label = ahead.labels.heads[left]
        if progress(effort, label.load, label.visits) > effort.halfway:
            continue
        for at in range(effort.first[label.stop] - 1, effort.first[label.stop + 1]):
            head = effort.successors[at] if at >= effort.first[label.stop] else 0
            leg, start, steps = graph.legs[label.stop, head], behind.start[head], steps - 4
            passes = (
                by_leg
                or head == 0
                or progress(effort, label.load + graph.loads[head], label.visits + 1) > effort.halfway
            )
            if not passes or leg == math.inf or joins.useful[label.stop, head] or not behind.size[head]:
                continue
            end = start + behind.size[head]
            if label.value + leg + behind.listed[end - 1].floor >= threshold:
                continue
            for slot in range(
                _end_of_fitting(joins.lightest, start, end, graph.capacity - label.load) - 1, start - 1, -1
            ):
                other, steps = behind.listed[slot], steps - 1
                if label.value + leg + other.floor >= threshold:
                    break
                if label.value + leg + other.value >= threshold or other.word & ahead.labels.memory[left, 0]:
                    continue
                cost = leg + joined_cost(
                    graph, ahead.labels, left, behind.labels, other.label, threshold - leg, joins.scratch
                )
                steps -= 10
                if cost < threshold and by_leg:
                    joins.useful[label.stop, head] = True
                    break
                if cost < threshold:
                    joins.costs[worst], joins.pairs[worst, 0], joins.pairs[worst, 1] = cost, left, other.label
                    worst = _worst(joins.costs)
                    threshold = joins.costs[worst]
    return left, steps


@inline_kernel
def _worst(costs: Floats) -> int:
    worst = 0
    for at in range(1, len(costs)):
        worst = at if costs[at] > costs[worst] else worst
    return worst


@inline_kernel
def _end_of_fitting(lightest: Floats, low: int, high: int, room: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lightest[middle] <= room + ZERO else (low, middle)
    return low


def completion_bounds(graph: PricingGraph, behind: Searched, on_grid: bool, has_skipped: bool) -> Floats:
    """[stop, cell]: the least cost from the stop on, after a path that carries so many cells.

    Off the grid, both loads were rounded up, so the rest may have one cell more. A search that `has_skipped` empty
    visits may have no label for the stop itself, so one more leg is tried.
    """
    cells = int(graph.capacity)
    least = np.full((len(graph.legs), cells + 2), np.inf)
    _least_by_cell(graph, behind, least, np.empty(cells + 2))
    if has_skipped:
        _add_empty_visit(graph.legs, least.copy(), least)
    least = np.minimum.accumulate(least, axis=1)
    return np.ascontiguousarray(least[:, cells::-1] if on_grid else least[:, :0:-1])


@lean_kernel
def _add_empty_visit(legs: Floats, before: NDArray[Any], least: NDArray[Any]) -> None:
    for tail in range(len(legs)):
        for head in range(1, len(legs)):
            for cell in range(least.shape[1]):
                least[head, cell] = min(least[head, cell], before[tail, cell] + legs[tail, head])


@lean_kernel
def _least_by_cell(graph: PricingGraph, behind: Searched, least: NDArray[Any], by_cell: Floats) -> None:
    for at in range(behind.counts[0].labels):
        lightest, sated = cost_by_cell(graph, behind.labels, at, by_cell)
        for cell in range(lightest, sated + 1):
            least[behind.labels.heads[at].stop, cell] = min(least[behind.labels.heads[at].stop, cell], by_cell[cell])
