"""What a method states, so that another process can go on with its tree."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ctpr.exact.branching import StrongBrancher, StrongBranching
from ctpr.exact.long_runs.codec import Codec, Packed
from ctpr.exact.state import SolveState
from ctpr.exact.tree import Relaxation, Tree, TreeNode
from ctpr.files.tree_file import Counters, StoredNode
from ctpr.settings import setting

LiveCounters = dict[str, MutableMapping[str, Any]]


@dataclass(frozen=True)
class Processes:
    """With `--threads`, each process takes *jobs*: a few open nodes, and some work to spend below them."""

    start_after: float = setting(1.0, "With `--threads`, the work of the run before processes are started.")
    head_start: float = setting(1.5, "The work that the tree does alone while they load their libraries.")
    job_work: float = setting(0.5, "The work of a job for one process; it ends with the node that passes this.")
    jobs_ahead: int = setting(3, "The jobs that are under way for each process.", least=1, most=100)


class Guarded(Protocol):
    """Users' plug-ins whose claims the run holds against all of its plans."""

    def claims(self) -> Any: ...

    def guard(self, claims: Any) -> None: ...


class Lessons(NamedTuple):
    """What nodes have taught strong branching and the relaxation. No proof rests on it."""

    unit: float
    scores: dict[int, float]
    kind_scores: dict[str, float]
    own: Any


class Portable(ABC):
    """A relaxation with its tree. `probes` and `probing` are the tree's.

    A subproblem holds all that was decided or fixed above it. It may owe that to any plan that its process knew, so
    the best plan always travels with it. Its field `start` only says where its LP starts, and the root's would do.
    All else that nodes need from the root is the `legacy`.
    """

    codec: Codec
    guarded: Sequence[Guarded] = ()
    plugins: Sequence[Callable[..., Any]] = ()  # all of the user's functions

    def __init__(self, state: SolveState, relaxation: Relaxation[Any], probes: int, probing: StrongBranching) -> None:
        self.state, self.relaxation = state, relaxation
        self.tree = Tree[Any](state, state.task.clock, probes, StrongBrancher(probing))
        self.tree.unpack = lambda subproblem: self.codec.unpack(subproblem)

    @property
    @abstractmethod
    def numbering(self) -> Iterable[Any]:
        """Arrays and numbers that fix what the numbers in a subproblem mean."""

    @abstractmethod
    def legacy(self) -> Any: ...

    @abstractmethod
    def inherit(self, legacy: Any) -> None:
        """In place of solving the root."""

    @abstractmethod
    def accounts(self) -> Mapping[str, Mapping[str, MutableMapping[str, Any]]]:
        """The counters of the cut families and plug-ins themselves, by kind and name."""

    def own_lessons(self) -> Any:
        return None

    def learn_own(self, lessons: Any) -> None:  # noqa: B027
        """From `own_lessons` of another process."""

    def between_jobs(self) -> None:
        """While other processes solve the nodes, this one may look for plans."""
        self.state.fetch_start_if_due()

    def lessons(self) -> Lessons:
        brancher = self.tree.brancher
        return Lessons(self.tree.unit, dict(brancher.scores), dict(brancher.kind_scores), self.own_lessons())

    def learn(self, lessons: Lessons) -> None:
        self.tree.unit = lessons.unit
        self.tree.brancher.scores |= lessons.scores
        self.tree.brancher.kind_scores |= lessons.kind_scores
        self.learn_own(lessons.own)

    def counters(self) -> Counters:
        """All that adds up over processes and runs."""
        return {"tree": {"nodes": self.tree.nodes}} | {name: dict(own) for name, own in self._live_counters().items()}

    def add_counters(self, counters: Counters) -> None:
        self.tree.nodes += int(counters.get("tree", {}).get("nodes", 0))
        for name, live in self._live_counters().items():
            add_to(live, counters.get(name, {}))

    def _live_counters(self) -> LiveCounters:
        own = {f"{kind} {name}": live for kind, named in self.accounts().items() for name, live in named.items()}
        return {"branchings": self.tree.branchings, "counts": self.state.counts, **own}

    def stored(self, nodes: Iterable[TreeNode]) -> list[StoredNode]:
        """Those below the cutoff, the next one first. They stay packed, so that none is packed twice."""
        kept = sorted(node for node in nodes if node.bound < self.state.cutoff)
        for node, packed in zip(kept, self.codec.pack([node.subproblem for node in kept]), strict=True):
            node.subproblem = packed
        return [StoredNode(float(node.bound), node.depth, node.subproblem) for node in kept]

    def restored(self, nodes: Sequence[StoredNode]) -> list[TreeNode]:
        return [self.tree.new_node(bound, Packed(parts), depth) for bound, depth, parts in reversed(nodes)]


Reopen = Callable[[SolveState], Portable]
Prepare = Callable[[SolveState], Reopen]
"""Builds the model and loads the plug-ins, once in each process. Each job then reopens them."""


def add_to(live: MutableMapping[str, Any], more: Mapping[str, float]) -> None:
    for key, count in more.items():
        live[key] = live.get(key, 0) + count
