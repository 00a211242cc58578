"""`ctpr-tree/1`: the best plan of a run, and its open nodes.

The first line is JSON, and says what the file is about and how far the run has come. The second is JSON too, and lists
the nodes. Then come the *pieces*, the bytes to which that line refers by number, and last a SHA-256 of all before.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from ctpr.errors import InputError
from ctpr.support.files import write_atomically

TREE_FORMAT = "ctpr-tree/1"
MOST_BYTES = 500_000_000  # of nodes with their own start
_OPENING = b'{"format": "ctpr-tree/'
_PIECES = "legacy", "lessons", "root_start"
_SEAL_BYTES = hashlib.sha256().digest_size

Counters = Mapping[str, Mapping[str, float]]


class UnfitCheckpoint(InputError):
    """The file is damaged, or belongs to another run."""


class StoredNode(NamedTuple):
    """`bound` holds for those of its plans that beat the best one."""

    bound: float
    depth: int
    pieces: tuple[bytes, ...]


class StoredTree(NamedTuple):
    """Only `method` can read its bytes, and only with a model of the same `numbering`. `statistics` are the root's.

    `bound` holds for every plan but those in other parts, and is infinite if there is none. The piece `start_at` of a
    node only says where its LP starts, and `root_start` would do as well.
    """

    method: str
    numbering: str
    statistics: Mapping[str, Any]
    legacy: bytes
    start_at: int
    root_start: bytes
    counters: Counters = MappingProxyType({})
    deepest: int = 0
    lessons: bytes = b""
    bound: float = 0.0
    nodes: Sequence[StoredNode] = ()

    def lightened(self, most_bytes: int) -> "StoredTree":
        """Starts take nearly all of the room. Beyond `most_bytes`, the nodes that come last lose theirs."""
        nodes, kept, at = [], set[bytes](), self.start_at
        for node in self.nodes:
            if (start := node.pieces[at]) not in kept and (most_bytes := most_bytes - len(start)) < 0:
                node = node._replace(pieces=(*node.pieces[:at], self.root_start, *node.pieces[at + 1 :]))
            kept.add(node.pieces[at])
            nodes.append(node)
        return self._replace(nodes=nodes)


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
    doubt: str = ""  # the error of a run that has shown a bound or a cut to be wrong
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
    if tree := file.tree and file.tree.lightened(MOST_BYTES):
        nodes = [[bound, depth, *map(number, pieces)] for bound, depth, pieces in tree.nodes]
        index = tree._asdict() | {name: number(getattr(tree, name)) for name in _PIECES} | {"nodes": nodes}
    head = {"format": TREE_FORMAT, "open_nodes": len(tree.nodes) if tree else None} | vars(file)
    head |= {"effort": file.effort._asdict(), "part": file.part and file.part._asdict()}
    del head["tree"]
    lines = (json.dumps(one, default=lambda scalar: scalar.item()) for one in (head, [index, list(map(len, numbers))]))
    chunks, seal = [*(f"{line}\n".encode() for line in lines), *numbers], hashlib.sha256()
    for chunk in chunks:
        seal.update(chunk)
    write_atomically(path, b"".join([*chunks, seal.digest()]))


def seal_of(path: str | os.PathLike[str]) -> bytes | None:
    """It changes whenever the file is written. None if there is no such file."""
    with suppress(OSError), open(path, "rb") as file:
        file.seek(max(0, os.fstat(file.fileno()).st_size - _SEAL_BYTES))
        return file.read()
    return None


def read_tree(path: str | os.PathLike[str]) -> TreeFile:
    def refusal(reason: str) -> UnfitCheckpoint:
        return UnfitCheckpoint(f"{path}: {reason}; it is left as it is")

    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path}: a checkpoint must be a plain file")
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    if not content.startswith(_OPENING):
        raise refusal(f"not a checkpoint ({TREE_FORMAT})" if content else "empty, and so not a checkpoint")
    if (version := content[len(_OPENING) : len(_OPENING) + 8].partition(b'"')[0]).isdigit() and version != b"1":
        raise refusal(f"this release reads {TREE_FORMAT}, not ctpr-tree/{version.decode()}")
    if hashlib.sha256(memoryview(content)[:-_SEAL_BYTES]).digest() != content[-_SEAL_BYTES:]:
        raise refusal("the checkpoint is damaged or cut off: its checksum is wrong")
    try:
        return _parsed(content)
    except (ValueError, TypeError, LookupError):
        raise refusal(f"not a checkpoint as this release writes them ({TREE_FORMAT})") from None


def _parsed(content: bytes) -> TreeFile:
    first = content.index(b"\n") + 1
    second = content.index(b"\n", first) + 1
    head, (index, lengths) = json.loads(content[:first]), json.loads(content[first:second])
    pieces = [content[start:end] for start, end in pairwise(accumulate(lengths, initial=second))]
    tree = None
    if index:
        nodes = [StoredNode(bound, depth, tuple(pieces[at] for at in own)) for bound, depth, *own in index["nodes"]]
        tree = StoredTree(**index | {name: pieces[index[name]] for name in _PIECES} | {"nodes": nodes})
    del head["format"], head["open_nodes"]
    return TreeFile(
        **head | {"effort": Effort(**head["effort"]), "part": head["part"] and Part(**head["part"])}, tree=tree
    )
