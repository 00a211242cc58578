"""Plans, in the instance's own ids."""

from dataclasses import dataclass
from typing import NamedTuple

from ctpr.instance import NodeId
from ctpr.problem.records import WithExtra


class _Pair(NamedTuple):
    node: NodeId
    quantity: float


class Visit(WithExtra, _Pair):
    """One stop of one tour, and what it collects there.

    The last visit of a trip has `unload_at`, the node of its disposal site. It is an attribute and no item, so a visit
    always unpacks as (node, quantity).
    """

    _extra = "unload_at"
    unload_at: NodeId | None = None

    def __new__(cls, node: NodeId, quantity: float, unload_at: NodeId | None = None) -> "Visit":
        return super().__new__(cls, node, quantity)._with(unload_at)


@dataclass(frozen=True)
class Tour:
    """One vehicle's `stops`, in order. `vehicle` names its kind, if the instance has a `fleet`.

    `path` lists every node driven, from the depot and back. If it is empty, shortest paths are meant.
    """

    stops: tuple[Visit, ...]
    path: tuple[NodeId, ...] = ()
    vehicle: str | None = None

    @property
    def load(self) -> float:
        """All that it collects, on all of its trips."""
        return sum(visit.quantity for visit in self.stops)

    @property
    def trips(self) -> list[tuple[Visit, ...]]:
        """The visits between one unloading and the next."""
        ends = [at + 1 for at, visit in enumerate(self.stops[:-1]) if visit.unload_at is not None]
        bounds = zip([0, *ends], [*ends, len(self.stops)], strict=True)
        return [tuple(self.stops[first:end]) for first, end in bounds if first < end]


@dataclass(frozen=True)
class Plan:
    """The tours of all vehicles. `check` and the warm start of `solve` take one."""

    tours: tuple[Tour, ...]
