"""Plans, in the instance's own ids."""

from dataclasses import dataclass
from typing import NamedTuple

from ctpr.instance import NodeId


class Visit(NamedTuple):
    """One stop of one tour, and what it collects there."""

    node: NodeId
    quantity: float


@dataclass(frozen=True)
class Tour:
    """One vehicle's `stops`, in order.

    `path` lists every node driven, from the depot and back. If it is empty, shortest paths are meant.
    """

    stops: tuple[Visit, ...]
    path: tuple[NodeId, ...] = ()

    @property
    def load(self) -> float:
        return sum(visit.quantity for visit in self.stops)


@dataclass(frozen=True)
class Plan:
    """The tours of all vehicles. `check` and the warm start of `solve` take one."""

    tours: tuple[Tour, ...]
