"""The tree of an exact method: from its root or from a checkpoint, on one process or several."""

import math
from collections.abc import Callable
from typing import Any

from ctpr.exact.checkpoint import digest_of
from ctpr.exact.long_runs.portable import Lessons, Portable, Prepare, Processes
from ctpr.files.tree_file import StoredTree
from ctpr.method import Task


def stored_tree(task: Task) -> StoredTree | None:
    """The one that this method can go on with, in place of solving its root."""
    tree = task.checkpoint.tree if task.checkpoint else None
    return tree if tree and tree.method == task.method else None


def search_tree(portable: Portable, root: Any, prepare: Prepare, settings: Processes) -> None:
    """From the subproblem `root`; or if that is None, from the stored tree. Ends when no node is left, or `Stopped`."""
    state, tree, task = portable.state, portable.tree, portable.state.task
    if root is None:
        _resume(portable)
    else:
        tree.add(tree.new_node(state.bound, root))
    if task.checkpoint:
        task.checkpoint.follow(_snapshots(portable, root))
    with state.recording(tree):
        tree.announce_bound()
        if task.options.threads > 1:
            from ctpr.exact.long_runs.dispatch import Dispatcher  # joblib is slow to import

            Dispatcher(portable, prepare, settings).explore()
        tree.explore(portable.relaxation)


def _resume(portable: Portable) -> None:
    state, tree, checkpoint = portable.state, portable.tree, portable.state.task.checkpoint
    stored = stored_tree(state.task)
    assert checkpoint and stored
    if stored.numbering != _numbering(portable):
        raise checkpoint.refusal("its nodes belong to another model of this instance")
    if checkpoint.routes is not None:  # the nodes were narrowed to the plans that beat it
        state.submit(checkpoint.routes)
    portable.inherit(portable.codec.decode(stored.legacy))
    portable.learn(Lessons(*portable.codec.decode(stored.lessons)))
    portable.add_counters(stored.counters)
    state.statistics |= stored.statistics
    tree.deepest, tree.elsewhere = stored.deepest, checkpoint.part.elsewhere if checkpoint.part else math.inf
    tree.add(*portable.restored(stored.nodes))


def _snapshots(portable: Portable, root: Any) -> Callable[[], StoredTree]:
    """Nodes that are being solved count as open, and those that were given up get another try."""
    state, tree, codec = portable.state, portable.tree, portable.codec
    first = stored_tree(state.task) or StoredTree(
        method=state.task.method,
        numbering=_numbering(portable),
        statistics=dict(state.statistics),
        legacy=codec.encode(portable.legacy()),
        start_at=codec.place_of("start"),
        root_start=codec.encode(root.start),
    )

    def snapshot() -> StoredTree:
        nodes = portable.stored([*tree.waiting, *tree.taken.values(), *tree.given_up])
        bound = state.rounded(nodes[0].bound if nodes else state.cutoff)
        return first._replace(
            counters=portable.counters(),
            deepest=tree.deepest,
            lessons=codec.encode(tuple(portable.lessons())),
            bound=bound if bound < state.ceiling else math.inf,
            nodes=nodes,
        )

    return snapshot


def _numbering(portable: Portable) -> str:
    return digest_of(portable.codec.schema, *portable.numbering)
