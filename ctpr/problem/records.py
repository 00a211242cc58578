"""The named tuples that make up instances and plans."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self, TypeVar

from ctpr.errors import InputError, did_you_mean, located

Record = TypeVar("Record", bound=tuple[Any, ...])


class WithExtra:
    """Gives a named tuple one more attribute, which is no item, so that programs that unpack it keep working."""

    _extra: ClassVar[str]

    def _with(self, value: object) -> Self:
        if value is not None:
            vars(self)[self._extra] = value
        return self

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__.lower()} is immutable; use _replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and getattr(self, self._extra) == getattr(other, self._extra, None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self._asdict().items())})"

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)  # type: ignore[misc]

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)


def records(given: Any, table: str, kind: type[Record]) -> Iterator[tuple[int, Record]]:
    """Each may be a mapping, or a sequence in the order of the fields."""
    if isinstance(given, (str, Mapping, kind)) or not isinstance(given, Iterable | None):
        raise InputError(f"{table} must be a list, not {given!r:.60}")
    for at, entry in enumerate(() if given is None else given):
        with located(f"{table}[{at}]"):
            record = _record(entry, kind)
        yield at, record


def required_fields(kind: Any) -> tuple[str, ...]:
    return tuple(key for key in kind._fields if key not in kind._field_defaults)


def _record(entry: Any, kind: Any) -> Any:
    required = required_fields(kind)
    if isinstance(entry, Mapping):
        for key in (key for key in entry if key not in kind._fields):
            raise InputError(f"unknown key {key!r:.60}{did_you_mean(str(key), kind._fields)}")
        for key in (key for key in required if key not in entry):
            raise InputError(f"{key!r} is missing")
        return kind(**entry)
    if not isinstance(entry, list | tuple) or not len(required) <= len(entry) <= len(kind._fields):
        raise InputError(f"expected {{{', '.join(kind._fields)}}}, not {entry!r:.60}")
    return kind(*entry)
