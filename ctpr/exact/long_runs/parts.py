"""A checkpoint as several, which different machines go on with, and those as one again."""

import math
from collections.abc import Iterable
from dataclasses import replace

from ctpr.exact.long_runs.portable import add_to
from ctpr.files import tree_file
from ctpr.files.tree_file import Effort, Part, StoredNode, StoredTree, TreeFile


def split(whole: TreeFile, most: int, name: str) -> list[TreeFile]:
    """The nodes are dealt out in the order of their bounds, so that each part gets hard ones and easy ones.

    A part knows the least bound of the others, so it proves nothing by itself. Without a tree, there is only `whole`.
    """
    if not whole.tree or not whole.tree.nodes:
        return [whole]
    nodes = sorted(whole.tree.nodes, key=lambda node: node.bound)
    count, parts = min(most, len(nodes)), []
    for number in range(count):
        elsewhere = nodes[0].bound if number else nodes[1].bound if count > 1 else math.inf
        tree = whole.tree._replace(nodes=nodes[number::count], bound=nodes[number].bound, counters={})
        part = Part(f"{number + 1} of {count} of {name}", elsewhere)
        parts.append(replace(whole, effort=Effort(), history=(), part=part, tree=tree))
    return parts


def is_sequel(given: TreeFile, returned: TreeFile) -> bool:
    """Whether a run that began with `given` left `returned`."""
    has_its_tree = not given.part or (given.tree and returned.tree and given.tree.legacy == returned.tree.legacy)
    is_alike = (returned.subject, returned.part) == (given.subject, given.part) and bool(has_its_tree)
    return is_alike and returned.effort.runs > given.effort.runs


def merged(whole: TreeFile, parts: Iterable[TreeFile], count: int) -> TreeFile:
    """From all `count` parts, each as `split` made it or as its sequel. The bound is the least over all of them."""
    best, efforts, trees = whole, list[Effort](), list[StoredTree]()
    for part in parts:
        if part.doubt:
            return replace(whole, doubt=part.doubt)
        if not part.part or not part.tree:
            return part
        if part.cost is not None and (best.cost is None or part.cost < best.cost):
            best = replace(part, tree=None)
        efforts.append(part.effort)
        trees.append(part.tree.lightened(tree_file.MOST_BYTES // count))
    assert whole.tree and len(trees) == count
    tree, effort = _joined(whole.tree, trees, math.inf if best.cost is None else best.cost), whole.effort
    effort = effort._replace(
        runs=effort.runs + sum(one.runs for one in efforts),
        seconds=round(effort.seconds + max(one.seconds for one in efforts), 3),
        work=round(effort.work + sum(one.work for one in efforts), 4),
        is_repeatable=effort.is_repeatable and all(one.runs and one.is_repeatable for one in efforts),
    )
    bound = max(whole.bound or 0.0, tree.bound) if math.isfinite(tree.bound) else None
    return replace(
        whole,
        cost=best.cost,
        plan=best.plan,
        bound=bound,
        infeasible="" if bound is not None else "no part of the tree holds a plan",
        effort=effort,
        history=[*whole.history, [effort.seconds, best.cost, bound, effort.work]],
        tree=tree,
    )


def _joined(whole: StoredTree, trees: list[StoredTree], cost: float) -> StoredTree:
    counters = {name: dict(own) for name, own in whole.counters.items()}
    for tree in trees:
        for name, own in tree.counters.items():
            add_to(counters.setdefault(name, {}), own)
    nodes: list[StoredNode] = [node for tree in trees for node in tree.nodes if node.bound < cost]
    return whole._replace(
        bound=min(tree.bound for tree in trees),
        counters=counters,
        deepest=max(tree.deepest for tree in trees),
        lessons=max(trees, key=lambda tree: tree.counters.get("tree", {}).get("nodes", 0)).lessons,
        nodes=sorted(nodes, key=lambda node: node.bound),
    )
