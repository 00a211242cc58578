"""The instances of a suite's group: files by pattern or a generated grid, with each combination of overrides."""

import glob
import inspect
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Any

from ctpr.errors import InputError, did_you_mean, located
from ctpr.experiments.archive import ARCHIVE, DIGEST_PATTERN
from ctpr.experiments.experiment import MANIFEST, digest, file_name
from ctpr.experiments.locations import locate
from ctpr.experiments.suite import Group
from ctpr.files.instance_file import write
from ctpr.generators import KINDS
from ctpr.instance import LIMIT_KEYS, Instance
from ctpr.problem.overrides import OVERRIDES
from ctpr.problem.points import POINT_NUMBERS
from ctpr.readers import read
from ctpr.support.arguments import parse_share

# A generator's names leave these out, and known values of the plain instance must not apply.
_ALWAYS_NAMED = (*LIMIT_KEYS, *POINT_NUMBERS, "walk_cost")


@dataclass(frozen=True)
class Source:
    """`content` is the file `original`, or else the JSON of the `generated` instance."""

    stem: str
    content: bytes
    overrides: dict[str, Any]
    original: Path | None = None
    generated: Instance | None = None

    @property
    def name(self) -> str:
        return self.stem + _suffix(self.overrides)

    @property
    def copy(self) -> str:
        """Its place in an experiment's folder. Readers go by a file's ending, so that stays."""
        name = Path(self.original.name if self.original else f"{self.stem}.json")
        ending = "".join(suffix for suffix in name.suffixes[-2:] if suffix[1:].isalpha())
        return f"instances/{digest(self.content)}/{file_name(name.name.removesuffix(ending))}{ending}"

    def read(self) -> Instance:
        return self.generated or read(str(self.original), **self.overrides)


def sources(group: Group, home: Path, output: Path) -> Iterator[Source]:
    values = {name: getattr(group, name) for name in OVERRIDES if getattr(group, name, None) is not None}
    if group.generate is not None:
        yield from _generated(group.generate, values | dict(group.model_extra or {}))
        return
    for path in _files(group, home, output):
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot read: {error.strerror}") from None
        stem = Path(path.name.removesuffix(".gz")).stem
        yield from (Source(stem, content, overrides, original=path) for overrides in _grid(values))


def _files(group: Group, home: Path, output: Path) -> list[Path]:
    paths: dict[Path, None] = {}
    for pattern in group.files or ():
        root, rest = locate(pattern, home)
        if not (found := _matches(root, rest, output)):
            raise InputError(f"no file matches {rest!r}, from {root}")
        paths |= dict.fromkeys(found)
    unwanted = group.exclude or ()
    kept = [p for p in paths if not any(fnmatchcase(name, rule) for rule in unwanted for name in (p.name, p.stem))]
    if not kept:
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
        if key not in parameters and key not in LIMIT_KEYS:
            hint = did_you_mean(key, [*parameters, *Group.model_fields])
            raise InputError(f"unknown key {key!r}{hint}; {kind} takes {', '.join(parameters)}")
        if value == []:
            raise InputError(f"{key}: the list is empty")
    grid = [_with_share_parsed(point) for point in _grid(values)]
    instances = []
    for point in grid:
        with located(", ".join(f"{key} = {value!r}" for key, value in point.items())):
            instance = KINDS[kind](**{key: value for key, value in point.items() if key not in LIMIT_KEYS})
            limits = {key: value for key, value in point.items() if key in LIMIT_KEYS}
            instances.append(instance.replace(**limits) if limits else instance)
    named = (*_unnamed_parameters(grid, instances), *_ALWAYS_NAMED)
    with tempfile.TemporaryDirectory() as scratch:
        for point, instance in zip(grid, instances, strict=True):
            write(instance, path := Path(scratch) / "instance.json")
            stem = instance.name + _suffix({key: point[key] for key in point if key in named})
            yield Source(stem, path.read_bytes(), {}, generated=instance)


def _with_share_parsed(point: dict[str, Any]) -> dict[str, Any]:
    """TOML has no fractions, so 2/3 comes as text."""
    with located("share"):
        return point | {"share": parse_share(point["share"])} if isinstance(point.get("share"), str) else point


def _suffix(values: Mapping[str, Any]) -> str:
    texts = {key: value if isinstance(value, str) else f"{value:.12g}" for key, value in values.items()}
    return "".join(f"-{key.replace('_', '')}{text}" for key, text in texts.items())


def _unnamed_parameters(grid: list[dict[str, Any]], instances: list[Instance]) -> list[str]:
    """The parameters in which instances of one name differ."""
    first: dict[str, dict[str, Any]] = {}
    pairs = [(first.setdefault(instance.name, point), point) for point, instance in zip(grid, instances, strict=True)]
    return [key for key in grid[0] if any(one[key] != other[key] for one, other in pairs)]


def _grid(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    choices = [value if isinstance(value, list) else [value] for value in values.values()]
    return [dict(zip(values, point, strict=True)) for point in product(*choices)]
