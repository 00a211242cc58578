"""Best-bound search over the nodes of any relaxation, on one thread or several."""

import heapq
import math
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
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
    """What a method plugs into the tree. A subproblem is a value. Each thread has a relaxation of its own."""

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
class _TreeNode:
    bound: float
    order: int
    subproblem: Any = field(compare=False)
    depth: int = field(compare=False, default=0)


class Tree(Generic[Subproblem]):
    """`probes` is the most candidates that strong branching tries at a deep node. At the root, where a poor
    choice doubles the tree, it tries several times as many."""

    def __init__(self, goal: Goal, clock: Clock, probes: int, brancher: StrongBrancher | None = None) -> None:
        self.goal, self.clock, self.probes, self.brancher = goal, clock, probes, brancher or StrongBrancher()
        self.nodes = self.deepest = 0
        self.branchings: Counter[str] = Counter()
        self.given_up: list[float] = []  # the bounds of nodes that were neither closed nor split
        self._open: list[_TreeNode] = []
        self._active: dict[int, _TreeNode] = {}
        self._order = count(0, -1)  # of equal bounds, the newest first
        self._changed = threading.Condition()
        self._is_ending = False
        self.on_node: Callable[[int, int, int], None] | None = None  # gets its number, its depth, and the open nodes
        self._unit = 1.0  # of gains: the gap at the root

    def search(
        self,
        root: Subproblem,
        bound: float,
        relaxations: Sequence[Relaxation[Subproblem]],
        has_enough: Callable[[], bool] = bool,
    ) -> None:
        """One thread for each relaxation. Ends when no node is left; or with `Stopped`, also once it `has_enough`."""
        self._has_enough = has_enough
        if len(relaxations) > 1:
            self.clock.mark_unrepeatable()
        self._open.append(_TreeNode(bound, next(self._order), root))
        with ThreadPoolExecutor(len(relaxations)) as executor:
            others = [executor.submit(self._work, relaxation) for relaxation in relaxations[1:]]
            self._work(relaxations[0])  # on this thread, which alone hears signals
        for other in others:
            other.result()
        self._announce_bound()
        if self._open or self._active:
            raise Stopped

    def _work(self, relaxation: Relaxation[Subproblem]) -> None:
        """A node that an error or the clock cuts short stays active, so that its bound still counts."""
        try:
            while (node := self._next_node()) is not None:
                try:
                    children = self._process(node, relaxation)
                except NumericalTrouble:
                    children = None
                self._replace(node, children)
        except Stopped:
            pass
        finally:
            with self._changed:
                self._is_ending = True
                self._changed.notify_all()

    def _next_node(self) -> _TreeNode | None:
        with self._changed:
            while not self._is_ending and (self._open or self._active) and not self._has_enough():
                self.clock.check()
                if not self._open:
                    self._changed.wait(0.1)
                elif (node := heapq.heappop(self._open)).bound < self.goal.cutoff:
                    self._active[node.order] = node
                    self.nodes, self.deepest = self.nodes + 1, max(self.deepest, node.depth)
                    if self.on_node:
                        self.on_node(self.nodes, node.depth, len(self._open))
                    return node
        return None

    def _process(self, node: _TreeNode, relaxation: Relaxation[Subproblem]) -> list[_TreeNode] | None:
        """The children; none if the node is closed, and None if it can be neither closed nor split."""
        self._solve(node, relaxation)
        if node.bound < self.goal.cutoff:
            relaxation.settle()
        if node.bound >= self.goal.cutoff:
            return []
        if not (candidates := relaxation.candidates()):
            return None
        if not node.depth:
            self._unit = gap_of(node.bound, self.goal.cutoff)
        chosen = self._choose(candidates, relaxation, node)
        self.branchings[chosen.kind] += 1
        return [_TreeNode(node.bound, next(self._order), one, node.depth + 1) for one in relaxation.children(chosen)]

    def _solve(self, node: _TreeNode, relaxation: Relaxation[Subproblem]) -> None:
        def raise_bound(bound: float) -> None:
            if bound > node.bound:
                node.bound = bound
                self._announce_bound()

        relaxation.solve(node.subproblem, node.bound, raise_bound)

    def _choose(
        self, candidates: Sequence[Candidate], relaxation: Relaxation[Subproblem], node: _TreeNode
    ) -> Candidate:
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
        return lambda candidate, child, useless: self._gain(relaxation.reprobe(candidate, child, useless * self._unit))

    def _gain(self, rise: float) -> float:
        return min(1.0, max(0.0, rise / self._unit))

    def _replace(self, node: _TreeNode, children: list[_TreeNode] | None) -> None:
        with self._changed:
            del self._active[node.order]
            if children is None:
                self.given_up.append(node.bound)
            for child in children or ():
                heapq.heappush(self._open, child)
            self._changed.notify_all()
        self._announce_bound()

    def _announce_bound(self) -> None:
        with self._changed:
            bounds = [*self.given_up, *(node.bound for node in (*self._active.values(), *self._open[:1]))]
            details = {"nodes": self.nodes, "open": len(self._open)}
        self.goal.raise_bound(min(bounds, default=math.inf), **details)
