"""The instances of a suite's group: files, a table of cases or a generated grid, with each choice of overrides."""

import glob
import inspect
import re
import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Any

from ctpr.errors import InputError, did_you_mean, located
from ctpr.experiments.archive import ARCHIVE, DIGEST_PATTERN
from ctpr.experiments.experiment import MANIFEST, digest, file_name
from ctpr.experiments.known import CASE_COLUMNS, case_columns, case_name, number, read_table, stem_of
from ctpr.experiments.locations import locate
from ctpr.experiments.suite import Group
from ctpr.files.instance_file import write
from ctpr.generators import KINDS
from ctpr.instance import LIMIT_KEYS, Instance
from ctpr.problem.overrides import OVERRIDES, RECORD_OVERRIDES
from ctpr.problem.points import POINT_NUMBERS
from ctpr.readers import read
from ctpr.readers.waste_days import read_day
from ctpr.support.arguments import parse_share, require_whole

# These change a generated instance, unless its generator takes them.
_SET_AFTERWARDS = (*LIMIT_KEYS, *RECORD_OVERRIDES, "loading_duration")
# A generator's names leave these out, and known values of the plain instance must not apply.
_ALWAYS_NAMED = (*_SET_AFTERWARDS, *POINT_NUMBERS, "walk_cost")


@dataclass(frozen=True)
class Source:
    """`content` is the file `original`, or else the JSON of the `generated` instance.

    `in_stem` names the overrides that belong to a row of a table of cases, which its stem shows already.
    """

    stem: str
    content: bytes
    overrides: dict[str, Any]
    original: Path | None = None
    generated: Instance | None = None
    in_stem: Collection[str] = ()

    @property
    def name(self) -> str:
        return self.stem + _suffix({key: value for key, value in self.overrides.items() if key not in self.in_stem})

    @property
    def published_names(self) -> list[str]:
        """What a table of known values may call it. A file's own value is not that of a case on it."""
        return [self.stem, self.original.name] if self.original and not self.in_stem else [self.stem]

    @property
    def copy(self) -> str:
        """Its place in an experiment's folder. Readers go by a file's ending, so that stays."""
        name = Path(self.original.name if self.original else f"{self.stem}.json")
        ending = "".join(suffix for suffix in name.suffixes[-2:] if suffix[1:].isalpha())
        return f"instances/{digest(self.content)}/{file_name(name.name.removesuffix(ending))}{ending}"

    def read(self) -> Instance:
        if self.original:
            return read(self.original, **self.overrides)
        if self.generated and not self.overrides:
            return self.generated
        with tempfile.TemporaryDirectory() as scratch:
            (path := Path(scratch) / Path(self.copy).name).write_bytes(self.content)
            return read(path, **self.overrides)


def sources(group: Group, home: Path, output: Path) -> Iterator[Source]:
    values = {name: given for name in (*OVERRIDES, *RECORD_OVERRIDES) if (given := getattr(group, name)) is not None}
    if group.generate is not None:
        yield from _generated(group.generate, values | dict(group.model_extra or {}))
        return
    if group.cases is not None:
        found = (case for table in group.cases for case in _cases(Path(*locate(table, home))))
        if not (plain := [case for case in found if not _is_excluded(group, case.stem)]):
            raise InputError("exclude leaves no case")
    else:
        plain = [Source(stem_of(path.name), _content(path), {}, path) for path in _files(group, home, output)]
    for source in plain:
        for key in (key for key in source.in_stem if key in values):
            raise InputError(f"{key} is set both by the group and by its table of cases")
        yield from (replace(source, overrides=source.overrides | overrides) for overrides in _grid(values))


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None


def _as_json(instance: Instance) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        write(instance, path := Path(scratch) / "instance.json")
        return path.read_bytes()


def _cases(table: Path) -> Iterator[Source]:
    """Each row names a file beside the table, with the options that change it, or the `customers` of one day."""
    rows = read_table(table)
    if "file" not in (header := next(iter(rows.values()), {})):
        raise InputError(f"{table}: a table of cases needs a first row with a column 'file', and a row for each case")
    for column in (column for column in header if column not in (*CASE_COLUMNS, "value")):
        if hint := did_you_mean(column, (key for key in CASE_COLUMNS if key not in header)):
            raise InputError(f"{table}: unknown column {column!r:.60}{hint}")
        if column.lower() in RECORD_OVERRIDES:
            raise InputError(f"{table}: a cell cannot hold {column}; give that key to the group")
    for line, row in rows.items():
        with located(f"{table}: line {line}"):
            for column in (column for column in ("file", "customers") if row.get(column) == ""):
                raise InputError(f"its cell under {column!r} is empty")
            path, name = table.parent / row["file"], case_name(row)
            overrides = {key: _option(key, text) for key, text in case_columns(row).items() if key in OVERRIDES}
            if "customers" not in row:
                yield Source(name, _content(path), overrides, path, in_stem=tuple(overrides))
                continue
            customers = [
                require_whole(number(word, "a customer"), "a customer", 0) for word in row["customers"].split()
            ]
            day = read_day(path, customers, name)
        yield Source(name, _as_json(day), overrides, generated=day, in_stem=tuple(overrides))


def _option(key: str, text: str) -> Any:
    kind = OVERRIDES[key][0]
    return text if kind is str else require_whole(number(text, key), key, 1) if kind is int else number(text, key)


def _is_excluded(group: Group, *names: str) -> bool:
    return any(fnmatchcase(name, rule) for rule in group.exclude or () for name in names)


def _files(group: Group, home: Path, output: Path) -> list[Path]:
    paths: dict[Path, None] = {}
    for pattern in group.files or ():
        root, rest = locate(pattern, home)
        if not (found := _matches(root, rest, output)):
            raise InputError(f"no file matches {rest!r}, from {root}")
        paths |= dict.fromkeys(found)
    if not (kept := [path for path in paths if not _is_excluded(group, path.name, path.stem)]):
        raise InputError("exclude leaves no file")
    return kept


def _matches(root: Path, pattern: str, output: Path) -> list[Path]:
    """A pattern such as **/*.json must not find what an earlier run wrote to `output`."""
    if (root / pattern).is_file():
        return [root / pattern]
    ours = [output / name for name in (MANIFEST, "results", "superseded", "slurm")]
    ours += [path for name in ("instances", ARCHIVE) for path in output.glob(f"{name}/{DIGEST_PATTERN}")]
    paths = (root / match for match in sorted(glob.glob(pattern, root_dir=root, recursive=True), key=_natural))
    return [path for path in paths if path.is_file() and {path.resolve(), *path.resolve().parents}.isdisjoint(ours)]


def _natural(text: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", text))]


def _generated(kind: str, values: Mapping[str, Any]) -> Iterator[Source]:
    if kind not in KINDS:
        raise InputError(f"unknown generator {kind!r}{did_you_mean(kind, KINDS)}; choose from {', '.join(KINDS)}")
    parameters = inspect.signature(KINDS[kind]).parameters
    for key, value in values.items():
        if key not in parameters and key not in _SET_AFTERWARDS:
            hint = did_you_mean(key, [*parameters, *Group.model_fields])
            raise InputError(f"unknown key {key!r}{hint}; {kind} takes {', '.join(parameters)}")
        if value == []:
            raise InputError(f"{key}: the list is empty")
    grid = [_with_share_parsed(point) for point in _grid(values)]
    instances = []
    for point in grid:
        with located(", ".join(f"{key} = {value!r}" for key, value in point.items())):
            instance = KINDS[kind](**{key: value for key, value in point.items() if key in parameters})
            changes = {key: value for key, value in point.items() if key not in parameters}
            instances.append(instance.replace(**changes) if changes else instance)
    named = (*_unnamed_parameters(grid, instances), *_ALWAYS_NAMED)
    for point, instance in zip(grid, instances, strict=True):
        stem = instance.name + _suffix({key: point[key] for key in point if key in named})
        yield Source(stem, _as_json(instance), {}, generated=instance)


def _with_share_parsed(point: dict[str, Any]) -> dict[str, Any]:
    """TOML has no fractions, so 2/3 comes as text."""
    with located("share"):
        return point | {"share": parse_share(point["share"])} if isinstance(point.get("share"), str) else point


def _suffix(values: Mapping[str, Any]) -> str:
    return "".join(f"-{key.replace('_', '')}{_text(key, value)}" for key, value in values.items())


def _text(key: str, value: Any) -> str:
    """Records go by their names, and by a checksum if they hold more."""
    if key not in RECORD_OVERRIDES:
        return value if isinstance(value, str) else f"{value:.12g}"
    names = "+".join(str(record.get(RECORD_OVERRIDES[key])) for record in value) or "none"
    return names + f".{digest(value)[:4]}" * any(len(record) > 1 for record in value)


def _unnamed_parameters(grid: list[dict[str, Any]], instances: list[Instance]) -> list[str]:
    """The parameters in which instances of one name differ."""
    first: dict[str, dict[str, Any]] = {}
    pairs = [(first.setdefault(instance.name, point), point) for point, instance in zip(grid, instances, strict=True)]
    return [key for key in grid[0] if any(one[key] != other[key] for one, other in pairs)]


def _grid(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    choices = [value if isinstance(value, list) else [value] for value in values.values()]
    return [dict(zip(values, point, strict=True)) for point in product(*choices)]
