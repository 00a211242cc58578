"""The labelling search in one direction: settle labels in order, and extend those that no other dominates."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Flags, Floats, Indices
from ctpr.support.kernels import inline_kernel, lean_kernel
from ctpr.tolerance import ZERO
from decomposition.pricing.graph import PricingGraph
from decomposition.pricing.labels import Labels, dominates, extend, is_feasible_extension, new_labels
from decomposition.pricing.primitives import QUEUED, pop, push
from decomposition.pricing.rivals import loses_to_a_rival, new_rivals

STEPS_BETWEEN_CHECKS = 10_000_000
_MOST_BYTES = 900_000_000
_MOST_LAPS = 8
_HASTY_SUCCESSORS = 15
_DONE, _PAUSED, _FULL = range(3)
_UNKNOWN, _NEEDLESS, _NEEDED = range(3)

# `floor` is the least value of this label and the earlier ones of its stop, and `word` the first of its memory.
LISTED = np.dtype([("value", "f8"), ("floor", "f8"), ("load", "f8"), ("word", "u8"), ("label", "i8")], align=True)
COUNTS = np.dtype([(name, "i8") for name in ("labels", "queued", "slots", "steps")], align=True)


class Capped(Exception):
    """A search needs more labels than it may have."""


class Effort(NamedTuple):
    """Node v has the successors from first[v] to first[v + 1].

    Only labels whose `progress` is at most `halfway` are extended, and only if `completion` [stop, cell], a bound on
    the rest of a tour after a path that carries so many cells, lets them get below `threshold`. A `hasty` search is a
    heuristic: its dominance sees only load and value. One that `wants_the_best` tour alone may skip a visit that a
    shortcut beats; one that must reach every leg of every good tour may not.
    """

    first: Indices
    successors: Indices
    completion: Floats
    threshold: float
    by_load: float  # progress = by_load x load + by_visits x visits
    by_visits: float
    halfway: float
    hasty: bool
    wants_the_best: bool


def effort_for(graph: PricingGraph, threshold: float, completion: Floats | None, hasty: bool = False) -> Effort:
    """Labels are settled in order of their resource, and then of their cost."""
    legs = graph.legs[:, 1:] + graph.entry[1:, 0]
    chosen = np.isfinite(legs)
    if hasty and legs.shape[1] > _HASTY_SUCCESSORS and graph.is_all_forced:
        legs = legs + _price_of_load(graph) * graph.loads[1:]
        chosen[1:] &= legs[1:] <= np.partition(legs[1:], _HASTY_SUCCESSORS, axis=1)[:, _HASTY_SUCCESSORS, None]
    first = np.append(0, np.cumsum(chosen.sum(axis=1))).astype(np.int32)
    if completion is None:
        completion = np.full((len(legs), int(graph.capacity) + 1), -np.inf)
    weight = 1e15 * graph.tie  # some multiples of a tour's cost
    by_load, by_visits = (weight, 0.0) if graph.is_bounded_by_load else (0.0, weight * (graph.most_visits > 0))
    return Effort(
        first,
        (np.nonzero(chosen)[1] + 1).astype(np.int32),
        completion,
        float(threshold),
        by_load,
        by_visits,
        math.inf,
        hasty,
        False,
    )


def _price_of_load(graph: PricingGraph) -> float:
    """What the prizes pay beyond the shortest legs, for a unit of load. Else heavy stops would seem near to all."""
    surpluses = -graph.entry[1:, 0] - graph.legs[:, 1:].min(axis=0)
    return max(0.0, float(surpluses[np.isfinite(surpluses)].sum() / (graph.loads.sum() or np.inf)))


class Searched(NamedTuple):
    """The labels of a stop are `listed` side by side from `start`, and move when they outgrow their `room`."""

    labels: Labels
    listed: NDArray[Any]
    start: NDArray[np.int64]
    size: NDArray[np.int64]
    room: NDArray[np.int64]
    loops: Flags  # [j, k]: j lies on a gainful loop from k to k that uses no resource
    counts: NDArray[Any]

    @property
    def num_labels(self) -> int:
        return int(self.counts["labels"][0])

    @property
    def steps(self) -> int:
        return int(self.counts["steps"][0])

    def paths_back(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        """A line for each label: its stops from the last to the first, and then zeros."""
        parents, own = self.labels.heads["parent"], self.labels.heads["stop"]
        stops = np.zeros((len(labels), self.labels.heads["visits"][labels].max(initial=0)), np.int64)
        for step in range(stops.shape[1]):
            stops[:, step], labels = own[labels], np.maximum(parents[labels], 0)
        return stops


class _Scratch(NamedTuple):
    queue: NDArray[Any]
    detours: NDArray[np.int8]  # by leg: whether an empty visit to its head is ever needed; filled on demand
    by_rate: Floats
    by_cell: Floats
    rivals: NDArray[Any]


def search(graph: PricingGraph, effort: Effort, most_labels: int, clock: Clock) -> Searched:
    """Raises `Capped`. The result is complete only if it has no `loops`."""
    size, room = len(graph.legs), min(most_labels, 4096) + 1
    found = Searched(
        new_labels(graph, room),
        np.empty(4 * room, LISTED),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros((size, size), np.bool_),
        np.zeros(1, COUNTS),
    )
    scratch = _Scratch(
        np.empty(8 * room + size, QUEUED),
        np.zeros((size, size), np.int8),
        np.empty((1, len(graph.rates))),
        np.empty(effort.completion.shape[1]),
        new_rivals(size * (effort.by_load > 0 and graph.is_all_forced and graph.first_gain > 0)),
    )
    clock.charge(work.LABELLING_CALLED)
    while True:
        before, status = found.steps, _advance(graph, effort, found, scratch, STEPS_BETWEEN_CHECKS)
        clock.charge(work.LABEL_STEP, found.steps - before)
        if status == _DONE:
            return found
        clock.check()
        if status == _FULL:
            counts = found.counts[0]
            if (
                counts["labels"] > most_labels
                or 2 * sum(part.nbytes for part in (*found.labels, found.listed, scratch.queue)) > _MOST_BYTES
            ):
                raise Capped
            if counts["labels"] == len(found.labels.heads):
                found = found._replace(
                    labels=Labels(*(grown(part, min(4 * len(part), most_labels + 1)) for part in found.labels))
                )
            elif counts["queued"] + size > len(scratch.queue):
                scratch = scratch._replace(queue=grown(scratch.queue, 3 * len(scratch.queue)))
            else:
                found = found._replace(listed=grown(found.listed, 3 * len(found.listed)))


def grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    larger = np.empty((rows, *array.shape[1:]), array.dtype)
    larger[: len(array)].view(np.uint8)[...] = array.view(np.uint8)
    return larger


@lean_kernel
def _advance(graph: PricingGraph, effort: Effort, found: Searched, scratch: _Scratch, steps: int) -> int:
    """An extension waits in the queue as its parent and stop, and becomes a label only when its turn comes."""
    counts, labels = found.counts[0], found.labels
    steps += counts.steps
    while counts.queued or not counts.labels:
        if counts.steps > steps:
            return _PAUSED
        new, parent, stop = counts.labels, scratch.queue[0].parent, scratch.queue[0].stop if counts.labels else 0
        lacks_slots = counts.slots + 2 * found.room[stop] + 4 > len(found.listed)
        if lacks_slots or new == len(labels.heads) or counts.queued + len(graph.legs) > len(scratch.queue):
            return _FULL
        if new:
            pop(scratch.queue, counts)
            extend(graph, labels, parent, stop, new)
            counts.steps += 30 + 4 * len(graph.rates)
            if _is_dominated(graph, effort, found, new, scratch.by_rate) or _closes_loop(graph, effort, found, new):
                continue
        _settle(graph, found, new)
        if progress(effort, labels.heads[new].load, labels.heads[new].visits) <= effort.halfway:
            _queue_extensions(graph, effort, found, scratch, new)
    return _DONE


@inline_kernel
def progress(effort: Effort, load: float, visits: int) -> float:
    return effort.by_load * load + effort.by_visits * visits


@inline_kernel
def _is_dominated(graph: PricingGraph, effort: Effort, found: Searched, at: int, scratch: Floats) -> bool:
    """A label that dominates is no dearer, and the earliest labels of a stop are the dearest."""
    label = found.labels.heads[at]
    value, load, start = label.value + graph.tie, label.load, found.start[label.stop]
    absent = np.uint64(0) if effort.hasty else ~found.labels.memory[at, 0]
    for slot in range(start + found.size[label.stop] - 1, start - 1, -1):
        rival = found.listed[slot]
        if rival.floor > value:
            break
        found.counts[0].steps += 1
        if (rival.value <= value) & (rival.load <= load) & (rival.word & absent == 0):
            found.counts[0].steps += 10
            if effort.hasty or dominates(graph, found.labels, rival.label, at, scratch):
                return True
    return False


@inline_kernel
def _closes_loop(graph: PricingGraph, effort: Effort, found: Searched, at: int) -> bool:
    """Resources end other cycles, but not these. The caller must remember their stops, and search again."""
    if effort.by_load > 0 or graph.most_visits:
        return False
    heads, costs = found.labels.heads, found.labels.costs
    label, earlier, laps = heads[at], heads[at].parent, 0
    while earlier > 0:
        is_lap = heads[earlier].stop == label.stop
        laps += is_lap
        if is_lap and (laps == _MOST_LAPS or effort.hasty or costs[earlier, -1] > costs[at, -1] + graph.tie):
            while at != earlier:
                found.loops[heads[at].stop, label.stop] = True
                at = heads[at].parent
            return True
        earlier = heads[earlier].parent
    return False


@inline_kernel
def _settle(graph: PricingGraph, found: Searched, at: int) -> None:
    label, counts = found.labels.heads[at], found.counts[0]
    stop, size = label.stop, found.size[label.stop]
    if size == found.room[stop]:
        for offset in range(size):
            found.listed[counts.slots + offset] = found.listed[found.start[stop] + offset]
        found.start[stop], found.room[stop] = counts.slots, 2 * size + 4
        counts.slots += 2 * size + 4
    slot = found.start[stop] + size
    entry = found.listed[slot]
    entry.value, entry.load, entry.word, entry.label = label.value, label.load, found.labels.memory[at, 0], at
    entry.floor = min(label.value, found.listed[slot - 1].floor) if size else label.value
    found.size[stop] += 1
    counts.labels += 1


@inline_kernel
def _queue_extensions(graph: PricingGraph, effort: Effort, found: Searched, scratch: _Scratch, at: int) -> None:
    labels, label, counts = found.labels, found.labels.heads[at], found.counts[0]
    lightest, sated = cost_by_cell(graph, labels, at, scratch.by_cell)
    may_skip = effort.wants_the_best and not effort.by_load > 0 and not len(graph.penalties)
    worth = _worth_of_last_stop(labels, at) if may_skip else math.inf
    counts.steps += 4 * len(graph.legs)
    for head in effort.successors[effort.first[label.stop] : effort.first[label.stop + 1]]:
        leg = graph.legs[label.stop, head]
        if len(graph.rates) == 1 and label.value + leg + effort.completion[head, lightest] >= effort.threshold:
            continue
        if not is_feasible_extension(graph, labels, at, head):
            continue
        if may_skip and not _gains_at(graph, labels, at, head):
            if not _pays_as_detour(graph.legs, label.stop, head, scratch.detours):
                continue
        elif may_skip and at > 0 and _is_better_direct(graph, labels, at, head, worth):
            continue
        if len(scratch.rivals) and loses_to_a_rival(graph, labels, scratch.rivals, at, head, effort.hasty):
            continue
        if len(scratch.rivals) or _can_complete(
            scratch.by_cell, effort.completion, head, lightest, sated, effort.threshold - leg
        ):
            step = progress(effort, label.load + graph.loads[head], label.visits + 1)
            push(scratch.queue, counts, step + labels.costs[at, -1] + leg, at, head)


@inline_kernel
def cost_by_cell(graph: PricingGraph, labels: Labels, at: int, by_cell: Floats) -> tuple[int, int]:
    """Bound the path's cost if it may carry so many cells. Gives the cells over which that bound falls."""
    label, rates, rate = labels.heads[at], graph.rates, labels.heads[at].critical
    lightest = sated = min(max(0, math.ceil(label.load - ZERO)), len(by_cell) - 1)
    by_cell[lightest] = label.value
    for cell in range(len(by_cell) - 1, lightest - 1, -1) if len(rates) > 1 else range(0):
        while (
            rate + 1 < len(rates)
            and labels.costs[at, rate + 1] - labels.costs[at, rate] >= (rates[rate + 1] - rates[rate]) * cell
        ):
            rate += 1
        by_cell[cell] = labels.costs[at, rate] - rates[rate] * cell
        if by_cell[cell] <= by_cell[-1]:
            sated = cell
    return lightest, sated


@inline_kernel
def _can_complete(by_cell: Floats, completion: Floats, head: int, lightest: int, sated: int, threshold: float) -> bool:
    found = False
    for cell in range(lightest, sated + 1):
        found |= by_cell[cell] + completion[head, cell] < threshold
    return found


@inline_kernel
def _gains_at(graph: PricingGraph, labels: Labels, at: int, head: int) -> bool:
    """Whether a visit would collect anything, at a rate that can still become critical."""
    new = np.uint64(0)
    for word in range(graph.first_gain, graph.first_cut):
        new |= (
            graph.added[head, word]
            & ~labels.memory[at, word]
            & graph.gainful[labels.heads[at].critical, word - graph.first_gain]
        )
    return new != 0 or graph.loads[head] > 0 or graph.entry[head, 0] != 0


@inline_kernel
def _pays_as_detour(legs: Floats, tail: int, via: int, known: NDArray[np.int8]) -> bool:
    """An empty visit is needed only if some way through it beats the direct leg, which duals and bans can cause."""
    if known[tail, via] == _UNKNOWN:
        pays = False
        for head in range(len(legs)):
            pays |= (head != tail or tail == 0) and legs[tail, via] + legs[via, head] < legs[tail, head]
        known[tail, via] = _NEEDED if pays else _NEEDLESS
    return known[tail, via] == _NEEDED


@inline_kernel
def _worth_of_last_stop(labels: Labels, at: int) -> float:
    """The most by which a label is cheaper than its parent, at any rate that matters to the parent."""
    parent, worth = max(0, labels.heads[at].parent), -math.inf
    for rate in range(labels.heads[parent].critical, labels.costs.shape[1]):
        worth = max(worth, labels.costs[parent, rate] - labels.costs[at, rate])
    return worth


@inline_kernel
def _is_better_direct(graph: PricingGraph, labels: Labels, at: int, head: int, worth: float) -> bool:
    """The parent's own extension to `head` dominates, unless the last stop made the path forget something."""
    label = labels.heads[at]
    if graph.legs[labels.heads[label.parent].stop, head] + worth > graph.legs[label.stop, head]:
        return False
    forgotten = np.uint64(0)
    for word in range(graph.first_cut):
        forgotten |= (
            labels.memory[label.parent, word]
            & ~labels.memory[at, word]
            & (graph.kept[head, word] | graph.added[head, word])
        )
    return forgotten == 0
