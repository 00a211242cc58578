"""The checkpoint of a run: what it goes on from, and what it leaves for the next."""

import hashlib
import logging
import math
import os
import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ctpr.errors import InputError
from ctpr.files.tree_file import Effort, StoredTree, TreeFile, UnfitCheckpoint, read_tree, seal_of, write_tree
from ctpr.method import Outcome, Task
from ctpr.network import Routes
from ctpr.problem.route import Route, as_route
from ctpr.problem.routes import is_feasible
from ctpr.support.files import require_writable
from ctpr.tolerance import proves

SAVE_SECONDS = 60.0
SAVING_SHARE = 0.03  # of the time; a large tree is saved more rarely
_WORTH_SEARCHING = 0.1


class Checkpoint:
    """`earlier` is the file as the run found it. `subject` names all that a stored tree rests on, with its value.

    The tree and the best plan are always written together, since a node holds only the plans that beat that one.
    """

    def __init__(self, path: str | os.PathLike[str], task: Task, subject: Mapping[str, Any]) -> None:
        self.path, self._task, self._due = path, task, time.monotonic() + SAVE_SECONDS
        require_writable(path)
        self.earlier = read_tree(path) if os.path.exists(path) else TreeFile(task.network.instance.name, subject)
        self._seal = seal_of(path)
        self._require_same(subject)
        if self.earlier.doubt:
            raise self.refusal(f"a run has found a fault that its bound may rest on ({self.earlier.doubt})")
        self.tree, self.part, self.searched = self.earlier.tree, self.earlier.part, self.earlier.effort.searched
        self.routes = None if self.earlier.plan is None else [Route(*route) for route in self.earlier.plan]
        self.cost = math.inf if self.routes is None else self._checked_cost(self.routes)
        self._snapshot: Callable[[], StoredTree | None] = lambda: self.tree

    def refusal(self, reason: str) -> InputError:
        return UnfitCheckpoint(f"{self.path}: cannot go on from this checkpoint, since {reason}; it is left as it is")

    @property
    def is_settled(self) -> bool:
        bound = self.earlier.bound
        return bool(self.earlier.infeasible) or (self.routes is not None and proves(bound or 0.0, self.cost))

    def outcome(self) -> Outcome:
        """Of the earlier runs."""
        tree, why_none = self.tree, self.earlier.infeasible
        statistics = {**tree.statistics, **tree.counters.get("tree", {})} if tree else {}
        return Outcome(self.routes, self.earlier.bound, bool(why_none), why_none, statistics)

    def search_due(self, alone: float, of_limit: Callable[[float], float]) -> float:
        """The work for a heuristic that would get `alone` without a checkpoint: all runs together give it as much as
        one run with the sum of their limits would."""
        if self.part:
            return 0.0
        due = min(alone, of_limit(self.earlier.effort.work + self._task.clock.budget) - self.searched)
        return alone if self.routes is None else due if due > _WORTH_SEARCHING * alone else 0.0

    def add_search(self, work: float, routes: Routes | None) -> None:
        self.searched += work
        if routes is not None:
            self.offer(routes, self._task.network.cost(routes))
        self.save_if_due()

    def offer(self, routes: Routes, cost: float) -> None:
        if cost < self.cost:
            self.routes, self.cost = list(map(as_route, routes)), cost

    def follow(self, snapshot: Callable[[], StoredTree]) -> None:
        """From now on, the file holds this tree."""
        self._snapshot = snapshot

    def save_if_due(self) -> None:
        if (began := time.monotonic()) >= self._due:
            self.save()
            self._due = began + max(SAVE_SECONDS, (time.monotonic() - began) / SAVING_SHARE)

    def save(self, infeasible: str = "") -> dict[str, Any]:
        """Gives what a result says of it. A full disk must not cost the run, so that is only a warning."""
        clock, tracker, earlier = self._task.clock, self._task.tracker, self.earlier.effort
        is_repeatable = earlier.is_repeatable and clock.meter.is_repeatable and not clock.interrupted
        spent = round(earlier.seconds + clock.elapsed, 3), round(earlier.work + clock.work, 4)
        history = [
            [round(earlier.seconds + seconds, 3), cost, bound, round(earlier.work + work, 4)]
            for (seconds, cost, bound), work in zip(tracker.history, tracker.history_work, strict=True)
        ]
        file = replace(
            self.earlier,
            cost=None if self.routes is None else self.cost,
            bound=tracker.bound,
            infeasible=infeasible,
            plan=None if self.routes is None else [[list(one), one.kind, one.unloads] for one in self.routes],
            effort=Effort(earlier.runs + 1, *spent, self.searched, is_repeatable),
            history=[*self.earlier.history, *history],
            tree=self._snapshot(),
        )
        try:
            self.write(file)
        except InputError as error:
            logging.getLogger("ctpr").warning("Warning: the checkpoint is not saved. %s", error)
            return summary_of(file) | {"saved": False}
        return summary_of(file) | {"saved": True, "advanced": has_other_nodes(self.tree, file.tree)}

    def write(self, file: TreeFile) -> None:
        """A file that another run has written meanwhile stays, and this run moves to a name beside it."""
        if seal_of(self.path) not in (self._seal, None):
            taken, self.path = self.path, f"{self.path}.{secrets.token_hex(3)}"
            logging.getLogger("ctpr").warning(
                "Warning: another run has written %s. This one saves to %s.", taken, self.path
            )
        write_tree(self.path, file)
        self._seal = seal_of(self.path)

    def discredit(self, error: Exception) -> None:
        """The run has met a plan that should not exist. No later one may take the stored bound on trust."""
        with suppress(InputError):
            if self._seal is not None and self._seal == seal_of(self.path):
                self.write(replace(read_tree(self.path), doubt=str(error).partition("\n")[0]))

    def _require_same(self, subject: Mapping[str, Any]) -> None:
        stored = self.earlier.subject
        if stored.get("instance") != subject["instance"]:
            raise self.refusal(f"it is of another instance, or another form of it ({self.earlier.instance!r:.60})")
        for name in {**subject, **stored}:
            if stored.get(name) != subject.get(name):
                values = (one.get(name, "the default") for one in (stored, subject))
                raise self.refusal("its {} is {}, and this run's is {}".format(name, *values))

    def _checked_cost(self, routes: Routes) -> float:
        network = self._task.network
        has_stops = all(stop in network.stops for route in routes for stop in route)
        if has_stops and is_feasible(network, routes, self._task.options.splits):
            cost = network.cost(routes)
            if math.isclose(cost, self.earlier.cost or 0):
                return cost
        raise self.refusal("its plan is not what it says")


def has_other_nodes(before: StoredTree | None, after: StoredTree | None) -> bool:
    """Whether a node was solved between them."""
    if before is None or after is None:
        return after is not None
    return {node.pieces for node in before.nodes} != {node.pieces for node in after.nodes}


def summary_of(file: TreeFile) -> dict[str, Any]:
    """`statistics["checkpoint"]`."""
    totals = {name: getattr(file.effort, name) for name in ("runs", "seconds", "work")}
    return totals | {"open_nodes": len(file.tree.nodes) if file.tree else None}


def digest_of(*values: Any) -> str:
    """Of arrays, and of values with a `repr` that says all."""
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(repr(value.shape if is_array else value).encode())
        digest.update(value.astype(np.float64).tobytes() if is_array else b"")
    return digest.hexdigest()[:16]
