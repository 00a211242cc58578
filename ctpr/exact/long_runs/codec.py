"""Values as bytes, and back, exactly. Unlike a pickle, such bytes can only ever become data."""

import inspect
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np

_SIMPLE = frozenset({type(None), bool, int, float, str})
_COLLECTIONS: dict[str, Any] = {kind.__name__: kind for kind in (tuple, list, frozenset)}
_OWN_PACKAGES = ("ctpr", "compact", "decomposition")


class Packed(tuple[bytes, ...]):
    """A subproblem, as the bytes of each of its fields. Siblings have most of them in common."""

    __slots__ = ()


class Codec:
    """For numbers, text, bytes, arrays, collections and *records*: the named tuples, dataclasses and other classes of
    ours that the annotations of `node` and of `others` lead to.

    The `shared` objects, such as a model, are only named, since each process builds its own.
    """

    def __init__(self, node: type, others: Iterable[type] = (), shared: Iterable[object] = ()) -> None:
        self._node, self._shared = node, {type(one): one for one in shared}
        self._records = _records_under((node, *others), frozenset(self._shared))
        self._named = {kind.__name__: kind for kind in (*self._records, *self._shared)}
        assert len(self._named) == len(self._records) + len(self._shared), "two records have one name"

    @property
    def schema(self) -> list[tuple[str, tuple[str, ...]]]:
        """Bytes fit only a codec with the same."""
        return sorted((kind.__name__, names) for kind, names in self._records.items())

    def place_of(self, field: str) -> int:
        """In a packed subproblem."""
        return self._records[self._node].index(field)

    def pack(self, subproblems: Iterable[Any]) -> Iterator[Packed]:
        known: dict[int, tuple[Any, bytes]] = {}  # with the value, which keeps its id from being used again

        def encoded(value: Any) -> bytes:
            if id(value) not in known:
                known[id(value)] = value, self.encode(value)
            return known[id(value)][1]

        names = self._records[self._node]
        for one in subproblems:
            yield one if isinstance(one, Packed) else Packed(encoded(getattr(one, name)) for name in names)

    def unpack(self, subproblem: Any) -> Any:
        if not isinstance(subproblem, Packed):
            return subproblem
        return self._build(self._node, list(map(self.decode, subproblem)))

    def encode(self, value: Any) -> bytes:
        """A line of JSON, and then the bytes that it points into."""
        tail = bytearray()
        outline = json.dumps(self._outline(value, tail), separators=(",", ":"))
        return zlib.compress(outline.encode() + b"\n" + tail, 1)

    def decode(self, data: bytes) -> Any:
        outline, _, tail = zlib.decompress(data).partition(b"\n")
        return self._value(json.loads(outline), tail)

    def _outline(self, value: Any, tail: bytearray) -> Any:
        kind = type(value)
        if kind in _SIMPLE:
            return value
        if kind is bytes:
            tail += value
            return ["bytes", len(tail) - len(value), len(tail)]
        if names := self._records.get(kind):
            return [kind.__name__, *(self._outline(getattr(value, name), tail) for name in names)]
        if kind in _COLLECTIONS.values():
            if _SIMPLE.issuperset(map(type, value)):
                return [kind.__name__, *value]
            return [kind.__name__, *(self._outline(item, tail) for item in value)]
        if kind is dict:
            return ["dict", self._outline(list(value), tail), self._outline(list(value.values()), tail)]
        if kind is np.ndarray:
            return ["array", value.dtype.str, ["tuple", *value.shape], self._outline(value.tobytes(), tail)]
        if isinstance(value, np.generic):
            return value.item()
        if kind in self._shared and value is self._shared[kind]:
            return [kind.__name__]
        raise TypeError(f"a node holds a {kind.__name__}, to which no annotation of {self._node.__name__} leads")

    def _value(self, outline: Any, tail: bytes) -> Any:
        if type(outline) is not list:
            return outline
        name = outline[0]
        if name == "bytes":
            return tail[outline[1] : outline[2]]
        items = [self._value(item, tail) if type(item) is list else item for item in outline[1:]]
        if name in _COLLECTIONS:
            return _COLLECTIONS[name](items)
        if name == "dict":
            return dict(zip(*items, strict=True))
        if name == "array":
            return np.frombuffer(items[2], items[0]).reshape(items[1]).copy()
        kind = self._named[name]
        return self._shared[kind] if kind in self._shared else self._build(kind, items)

    def _build(self, kind: type, values: list[Any]) -> Any:
        if issubclass(kind, tuple) or not is_dataclass(kind):
            return kind(*values)
        record = object.__new__(kind)  # its constructor may take other arguments than its fields
        vars(record).update(zip(self._records[kind], values, strict=True))
        return record


@cache
def _records_under(roots: tuple[type, ...], shared: frozenset[type]) -> dict[type, tuple[str, ...]]:
    """With the names of their fields. Those of a plain class are the arguments of its constructor."""
    records: dict[type, tuple[str, ...]] = {}
    hints: list[Any] = list(roots)
    while hints:
        hints += get_args(hint := hints.pop())
        is_ours = isinstance(hint, type) and hint.__module__.partition(".")[0] in _OWN_PACKAGES
        if is_ours and hint not in records and hint not in shared:
            names = [one.name for one in fields(hint)] if is_dataclass(hint) else inspect.signature(hint).parameters
            records[hint] = tuple(names)
            known = get_type_hints(hint.__init__) | get_type_hints(hint)
            hints += [known.get(name) for name in names]
    return records
