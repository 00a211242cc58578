"""What rules and heuristics get in both exact methods."""

from abc import ABC, abstractmethod

from ctpr.exact.solvers.interface import Floats, Indices
from ctpr.network import Network
from ctpr.plugins.row import Sum


class NodePoint(ABC):
    """The solution of a node's LP, in the node numbers of `network`. It costs `value`, and `opened[j]` is s_j."""

    value: float
    opened: Floats

    @property
    @abstractmethod
    def network(self) -> Network:
        """The instance, with its own lists."""

    @property
    @abstractmethod
    def support(self) -> tuple[Indices, Indices, Floats]:
        """The tails, heads and flows of the arcs that are driven: legs, or roads in `branch-cut` on roads."""

    @abstractmethod
    def value_of(self, terms: Sum) -> float:
        """The value of a sum from `row` at this point."""
