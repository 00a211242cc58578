"""The trace of an exact method: an event for each LP that it solves."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ctpr.clock import Clock
from ctpr.progress import Tracker

Totals = Callable[[], Mapping[str, tuple[int, float, float]]]  # by family: its cuts, seconds and gain so far


@dataclass(frozen=True)
class TraceEvent:
    """What `on_trace` gets, and a line of a trace's file. docs/instruments.md explains each field.

    The `model`, "compact" or "master", was solved at the tree's `node`, which is 0 before the tree, to the `value`.
    `bound` holds for every plan, and `node_bound` for those of the node. The fields from `pricer` on say what followed
    before the next LP.
    """

    work: float
    seconds: float
    method: str
    model: str
    phase: str
    value: float
    node: int = 0
    depth: int = 0
    open_nodes: int = 0
    node_bound: float | None = None
    bound: float | None = None
    cost: float | None = None
    rows: int | None = None
    columns: int | None = None
    cuts: int | None = None
    pricer: str = ""
    new_columns: int | None = None
    labels: int | None = None
    smoothing: float | None = None
    lagrangian: float | None = None
    families: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


class Tracer:
    """Gathers the present event, and hands it to `listener` when the next begins. It decides nothing."""

    def __init__(self, listener: Callable[[TraceEvent], None], clock: Clock, tracker: Tracker) -> None:
        self._listener, self._clock, self._tracker = listener, clock, tracker
        self._place: dict[str, int] = {}
        self._present: tuple[dict[str, Any], Totals | None] | None = None
        self._seen: dict[tuple[Totals, str], tuple[int, float, float]] = {}
        self._lock = threading.RLock()  # a MIP solver reports from a thread of its own

    def enter_node(self, node: int, depth: int, open_nodes: int) -> None:
        self._place = {"node": node, "depth": depth, "open_nodes": open_nodes}

    def solved(self, totals: Totals | None, **fields: Any) -> None:
        self._hand_over()
        effort = {"work": self._clock.work, "seconds": self._clock.elapsed}
        self._present = effort | self._place | self._standing() | fields, totals

    def priced(self, pricer: str, new_columns: int, labels: int, **fields: Any) -> None:
        if self._present:
            event = self._present[0]
            event["pricer"] = f"{event.get('pricer', '')} {pricer}".lstrip()
            event["new_columns"] = event.get("new_columns", 0) + new_columns
            event["labels"] = event.get("labels", 0) + labels
            event |= self._standing() | fields

    def replay(self, events: Sequence[TraceEvent], work: float, nodes: int, open_nodes: int) -> None:
        """Those of another process, moved on by so much `work` and so many `nodes`, as of now."""
        self._hand_over()
        now: dict[str, Any] = self._standing() | {"seconds": self._clock.elapsed, "open_nodes": open_nodes}
        for event in events:
            self._listener(replace(event, work=event.work + work, node=event.node + nodes, **now))

    def finish(self) -> None:
        """At the end of a method, whose last event then has its last plan and bound."""
        if present := self._present:
            present[0].update(self._standing())
        self._hand_over()
        self._place = {}

    def _standing(self) -> dict[str, Any]:
        return {"bound": self._tracker.bound, "cost": self._tracker.cost}

    def _hand_over(self) -> None:
        with self._lock:
            present, self._present = self._present, None
            if present:
                event, totals = present
                self._listener(TraceEvent(**event, families=self._since_last(totals) if totals else {}))

    def _since_last(self, totals: Totals) -> dict[str, dict[str, float]]:
        changes = {}
        for family, now in totals().items():
            if now != (before := self._seen.get((totals, family), (0, 0.0, 0.0))):
                changes[family] = {
                    "cuts": now[0] - before[0],
                    "seconds": now[1] - before[1],
                    "gain": now[2] - before[2],
                }
                self._seen[totals, family] = now
        return changes
