"""Best-bound search over the nodes of any relaxation."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from ctpr.clock import Clock, Stopped
from ctpr.exact.branching import Candidate, Gains, Reprobe, StrongBrancher
from ctpr.exact.cut_loop import gap_of
from ctpr.exact.solvers.interface import NumericalTrouble

Subproblem = TypeVar("Subproblem")
RaiseBound = Callable[[float], None]


class Relaxation(Protocol[Subproblem]):
    """What a method plugs into the tree. A subproblem is a value."""

    def solve(self, subproblem: Subproblem, bound: float, raise_bound: RaiseBound) -> None:
        """Announce each better bound on the subproblem's solutions below the cutoff."""

    def settle(self) -> None:
        """Offer the solution that the point stands for, if there is one."""

    def candidates(self) -> Sequence[Candidate]:
        """Ways to cut the point off, the most promising of each kind first."""

    def probe(self, candidates: Sequence[Candidate]) -> Generator[Iterable[float]]:
        """For each candidate, an estimate of the rise of the bound in each child."""

    def children(self, candidate: Candidate) -> Sequence[Subproblem]: ...


@runtime_checkable
class Reprobing(Protocol):
    """A relaxation whose probes can mislead, and which has a slower estimate for the best candidates."""

    @property
    def doubts_probes(self) -> bool: ...

    def reprobe(self, candidate: Candidate, child: int, useless: float) -> float:
        """The rise of the bound in one child, after all probes. It may stop at a rise below `useless`."""


class Goal(Protocol):
    """Only solutions that cost less than `cutoff` are sought."""

    @property
    def cutoff(self) -> float: ...

    def raise_bound(self, bound: float, **details: Any) -> None: ...


@dataclass(order=True)
class TreeNode:
    bound: float
    order: int
    subproblem: Any = field(compare=False)
    depth: int = field(compare=False, default=0)


class Tree(Generic[Subproblem]):
    """`probes` is the most candidates that strong branching tries at a deep node. At the root, where a poor
    choice doubles the tree, it tries several times as many.

    A node that is not closed is always in one of three places: it waits, it is taken, or it is given up.
    """

    def __init__(self, goal: Goal, clock: Clock, probes: int, brancher: StrongBrancher | None = None) -> None:
        self.goal, self.clock, self.probes, self.brancher = goal, clock, probes, brancher or StrongBrancher()
        self.nodes = self.deepest = 0
        self.branchings: Counter[str] = Counter()
        self.waiting: list[TreeNode] = []  # a heap
        self.taken: dict[int, TreeNode] = {}
        self.given_up: list[TreeNode] = []  # neither closed nor split
        self.elsewhere = math.inf  # if this is a part of a larger tree, a bound on the rest
        self.unit = 1.0  # of gains: the gap at the root
        self.on_node: Callable[[int, int, int], None] | None = None  # gets its number, its depth, and the open nodes
        self.unpack: Callable[[Any], Subproblem] = lambda subproblem: subproblem  # for those that wait in another form
        self._order = count(0, -1)  # of equal bounds, the newest first

    def search(
        self, root: Subproblem, bound: float, relaxation: Relaxation[Subproblem], has_enough: Callable[[], bool] = bool
    ) -> None:
        """Ends when no node is left; or with `Stopped`, also once it `has_enough`."""
        self.add(self.new_node(bound, root))
        self.explore(relaxation, has_enough)
        if self.waiting:
            raise Stopped

    def explore(self, relaxation: Relaxation[Subproblem], has_enough: Callable[[], bool] = bool) -> None:
        """Until no node waits, or it `has_enough`. A node that an error or the clock cuts short stays taken."""
        while self.waiting and not has_enough():
            self.clock.check()
            for node in self.take(1):
                self.nodes, self.deepest = self.nodes + 1, max(self.deepest, node.depth)
                if self.on_node:
                    self.on_node(self.nodes, node.depth, len(self.waiting))
                try:
                    children = self._process(node, relaxation)
                except NumericalTrouble:
                    children = None
                self.replace([node], children or [], [node] * (children is None))
        self.announce_bound()

    def new_node(self, bound: float, subproblem: Any, depth: int = 0) -> TreeNode:
        return TreeNode(bound, next(self._order), subproblem, depth)

    def add(self, *nodes: TreeNode) -> None:
        for node in nodes:
            heapq.heappush(self.waiting, node)

    def take(self, most: int) -> list[TreeNode]:
        """The next nodes. Their bounds count until they are replaced."""
        nodes: list[TreeNode] = []
        while self.waiting and len(nodes) < most:
            if (node := heapq.heappop(self.waiting)).bound < self.goal.cutoff:
                self.taken[node.order] = node
                nodes.append(node)
        return nodes

    def replace(self, taken: Iterable[TreeNode], left: Iterable[TreeNode], given_up: Iterable[TreeNode] = ()) -> None:
        """Each solution of the `taken` nodes that is below the cutoff must be in one of the others."""
        self.add(*left)
        self.given_up += given_up
        for node in taken:
            del self.taken[node.order]
        self.announce_bound()

    def announce_bound(self) -> None:
        bounds = (node.bound for node in (*self.given_up, *self.taken.values(), *self.waiting[:1]))
        self.goal.raise_bound(min([self.elsewhere, *bounds]), nodes=self.nodes, open=len(self.waiting))

    def _process(self, node: TreeNode, relaxation: Relaxation[Subproblem]) -> list[TreeNode] | None:
        """The children; none if the node is closed, and None if it can be neither closed nor split."""
        self._solve(node, relaxation)
        if node.bound < self.goal.cutoff:
            relaxation.settle()
        if node.bound >= self.goal.cutoff:
            return []
        if not (candidates := relaxation.candidates()):
            return None
        if not node.depth:
            self.unit = gap_of(node.bound, self.goal.cutoff)
        chosen = self._choose(candidates, relaxation, node)
        self.branchings[chosen.kind] += 1
        return [self.new_node(node.bound, child, node.depth + 1) for child in relaxation.children(chosen)]

    def _solve(self, node: TreeNode, relaxation: Relaxation[Subproblem]) -> None:
        def raise_bound(bound: float) -> None:
            if bound > node.bound:
                node.bound = bound
                self.announce_bound()

        relaxation.solve(self.unpack(node.subproblem), node.bound, raise_bound)

    def _choose(self, candidates: Sequence[Candidate], relaxation: Relaxation[Subproblem], node: TreeNode) -> Candidate:
        gap = self._gain(self.goal.cutoff - node.bound)

        def probe(shortlist: Sequence[Candidate]) -> Generator[Gains]:
            with closing(relaxation.probe(shortlist)) as probes:
                for rises in probes:
                    self.clock.check()
                    yield tuple(min(gap, self._gain(rise)) for rise in rises)

        if len(candidates) == 1 or self.probes <= 1:
            return candidates[0]
        settings = self.brancher.settings
        most = round(self.probes * (1 + (settings.at_root - 1) * settings.fading**node.depth))
        return self.brancher.best(candidates, probe, most, gap, self._reprobe_of(relaxation))

    def _reprobe_of(self, relaxation: object) -> Reprobe | None:
        if not isinstance(relaxation, Reprobing) or not relaxation.doubts_probes:
            return None
        return lambda candidate, child, useless: self._gain(relaxation.reprobe(candidate, child, useless * self.unit))

    def _gain(self, rise: float) -> float:
        return min(1.0, max(0.0, rise / self.unit))
