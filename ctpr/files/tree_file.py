"""`ctpr-tree/1`: the best plan of a run, and its open nodes.

The first line is JSON, and says what the file is about and how far the run has come. The second is JSON too, and lists
the nodes. Then come the *pieces*, the bytes to which that line refers by number, and last a SHA-256 of all before.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ctpr.errors import InputError, located
from ctpr.support.files import write_atomically

TREE_FORMAT = "ctpr-tree/1"
_OPENING = b'{"format": "ctpr-tree/'
_SEAL_BYTES = hashlib.sha256().digest_size

Counters = Mapping[str, Mapping[str, float]]


class StoredNode(NamedTuple):
    """`bound` holds for those of its plans that beat the best one."""

    bound: float
    depth: int
    pieces: tuple[bytes, ...]


class StoredTree(NamedTuple):
    """Only `method` can read its bytes, and only with a model of the same `numbering`. `statistics` are the root's."""

    method: str
    numbering: str
    statistics: Mapping[str, Any]
    counters: Counters
    deepest: int
    legacy: bytes
    lessons: bytes
    nodes: Sequence[StoredNode]


class Effort(NamedTuple):
    """Of all `runs` so far. `searched` is the work of the heuristic in `auto`."""

    runs: int = 0
    seconds: float = 0.0
    work: float = 0.0
    searched: float = 0.0
    is_repeatable: bool = True


class Part(NamedTuple):
    """A file with only some nodes of a tree, as its `name` says. `elsewhere` is the least bound of all the others."""

    name: str
    elsewhere: float


@dataclass(frozen=True)
class TreeFile:
    """`subject` holds all that a run must share with it. `bound` holds for every plan, also in a `part`.

    `plan` has the stops, the kind and the unloadings of each route. `history` is that of a result, with the work added.
    """

    instance: str
    subject: Mapping[str, Any]
    cost: float | None = None
    bound: float | None = None
    infeasible: str = ""  # why, if that is proven
    plan: Sequence[Any] | None = None
    effort: Effort = Effort()
    history: Sequence[Sequence[Any]] = ()
    part: Part | None = None
    tree: StoredTree | None = field(default=None, repr=False)


def write_tree(path: str | os.PathLike[str], file: TreeFile) -> None:
    numbers: dict[bytes, int] = {}

    def number(piece: bytes) -> int:
        return numbers.setdefault(piece, len(numbers))

    index = None
    if tree := file.tree:
        nodes = [[bound, depth, *map(number, pieces)] for bound, depth, pieces in tree.nodes]
        index = tree._asdict() | {"legacy": number(tree.legacy), "lessons": number(tree.lessons), "nodes": nodes}
    head = {"format": TREE_FORMAT, "open_nodes": len(tree.nodes) if tree else None} | vars(file)
    head |= {"effort": file.effort._asdict(), "part": file.part and file.part._asdict()}
    del head["tree"]
    lines = (json.dumps(one, default=lambda scalar: scalar.item()) for one in (head, [index, list(map(len, numbers))]))
    chunks, seal = [*(f"{line}\n".encode() for line in lines), *numbers], hashlib.sha256()
    for chunk in chunks:
        seal.update(chunk)
    write_atomically(path, b"".join([*chunks, seal.digest()]))


def read_tree(path: str | os.PathLike[str]) -> TreeFile:
    with located(path):
        try:
            if not Path(path).is_file():
                raise InputError("a checkpoint must be a plain file")
            content = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}") from None
        if not content.startswith(_OPENING):
            raise InputError(f"not a checkpoint ({TREE_FORMAT}); it is left as it is")
        if (version := content[len(_OPENING) :][:8].partition(b'"')[0]).isdigit() and version != b"1":
            raise InputError(f"this release reads {TREE_FORMAT}, not ctpr-tree/{version.decode()}; it is left as it is")
        try:
            if hashlib.sha256(memoryview(content)[:-_SEAL_BYTES]).digest() != content[-_SEAL_BYTES:]:
                raise ValueError("its checksum is wrong")
            return _parsed(content)
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(f"the checkpoint is damaged or cut off ({error}); it is left as it is") from None


def _parsed(content: bytes) -> TreeFile:
    first = content.index(b"\n") + 1
    second = content.index(b"\n", first) + 1
    head, (index, lengths) = json.loads(content[:first]), json.loads(content[first:second])
    pieces = [content[start:end] for start, end in pairwise(accumulate(lengths, initial=second))]
    tree = None
    if index:
        nodes = [StoredNode(bound, depth, tuple(pieces[at] for at in own)) for bound, depth, *own in index["nodes"]]
        tree = StoredTree(**index | {name: pieces[index[name]] for name in ("legacy", "lessons")} | {"nodes": nodes})
    del head["format"], head["open_nodes"]
    return TreeFile(
        **head | {"effort": Effort(**head["effort"]), "part": head["part"] and Part(**head["part"])}, tree=tree
    )
