"""An experiment and its folder, `ctpr-experiment/1`. The folder holds all that a run or a report needs."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctpr.errors import InputError, located
from ctpr.experiments.known import Known
from ctpr.support.files import write_atomically

if TYPE_CHECKING:
    from ctpr.instance import Instance

EXPERIMENT_FORMAT = "ctpr-experiment/1"
MANIFEST = "experiment.json"


@dataclass(frozen=True)
class Case:
    """An instance under its name in the tables: the folder's copy `file`, read with `overrides`.

    `tours` is the least number that the demands need, and `walk` the walking distance, where it is known.
    `limits` names its features: its limits on a tour, and its keys on points.
    """

    name: str
    group: str
    file: str
    overrides: dict[str, Any]
    nodes: int
    demands: int
    stops: int
    tours: int
    walk: float | None
    known: Known = field(default_factory=Known)
    limits: list[str] = field(default_factory=list)

    @property
    def demands_per_tour(self) -> float:
        return self.demands / self.tours


@dataclass(frozen=True)
class Run:
    """One call of `ctpr.solve`. `fingerprint` changes with the instance and with all that may change the result."""

    instance: str
    file: str
    overrides: dict[str, Any]
    label: str
    method: str
    seed: int
    splits: bool
    time_limit: float | None  # None only beside a work limit
    memory_limit: float | None
    options: dict[str, Any]
    fingerprint: str
    limits: list[str] = field(default_factory=list)  # as in `Case`
    work_limit: float | None = None
    base: str = ""  # the label of which this one is a variant
    copies: dict[str, str] = field(default_factory=dict)  # the folder's copy of each file that `options` names

    def __str__(self) -> str:
        return f"{self.instance}, {self.label}, seed {self.seed}"

    @property
    def planned_seconds(self) -> float:
        """What it takes if it runs to its limit. A unit of work is about a second."""
        return min(limit for limit in (self.time_limit, self.work_limit) if limit)

    @property
    def limit_text(self) -> str:
        limits = ((self.time_limit, "s"), (self.work_limit, "units"))
        return " or ".join(f"{limit:g} {unit}" for limit, unit in limits if limit)

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords of `ctpr.solve`."""
        own = ("time_limit", "work_limit", "seed", "splits")
        return {name: getattr(self, name) for name in own} | self.options

    @property
    def threads(self) -> int:
        return int(self.options.get("threads", 1))

    @property
    def key(self) -> str:
        return f"{file_name(self.instance)}/{file_name(self.label)}.{self.seed}"

    def result_file(self, folder: Path) -> Path:
        return folder / "results" / f"{self.key}.json"

    def log_file(self, folder: Path) -> Path:
        return folder / "logs" / f"{self.key}.log"

    def checkpoint_file(self, folder: Path) -> Path:
        return folder / "checkpoints" / f"{self.key}.{file_name(self.fingerprint)}.tree"

    def lock_file(self, folder: Path) -> Path:
        return folder / "locks" / f"{self.key}.lock"


@dataclass(frozen=True)
class Experiment:
    """Only a folder that joins others has `notes`."""

    name: str
    folder: Path
    cases: dict[str, Case]
    runs: list[Run]
    notes: list[str] = field(default_factory=list)

    def foreign_results(self) -> list[str]:
        """The result files that belong to none of the runs, as after a change to the suite or a copy of a folder."""
        found = {f"{path.parent.name}/{path.stem}" for path in self.folder.glob("results/*/*.json")}
        return [f"results/{key}.json" for key in sorted(found - {run.key for run in self.runs})]

    def save(self) -> None:
        # Release 0.1.0 refuses a key of a run that it does not know.
        newer = ("work_limit", "base", "copies")
        runs = [{key: value for key, value in vars(run).items() if value or key not in newer} for run in self.runs]
        entries = {"format": EXPERIMENT_FORMAT, "name": self.name, "cases": [*self.cases.values()], "runs": runs}
        write_atomically(self.folder / MANIFEST, json.dumps(entries | {"notes": self.notes}, default=vars) + "\n")


def read_experiment(folder: Path) -> Experiment:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: not a folder that `ctpr run` made: it has no {MANIFEST}")
    with located(path):
        try:
            entries = json.loads(path.read_bytes())
            if entries["format"] != EXPERIMENT_FORMAT:
                raise ValueError(f"its format is {entries['format']!r}")
            cases = [Case(**case | {"known": Known(**case["known"])}) for case in entries["cases"]]
            runs = [Run(**run) for run in entries["runs"]]
            return Experiment(
                entries["name"], folder, {case.name: case for case in cases}, runs, entries.get("notes", [])
            )
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"not a readable {EXPERIMENT_FORMAT} file ({error}); `ctpr run` writes it anew") from None


def read_instance(folder: Path, of: Case | Run) -> "Instance":
    """Without the reader's warnings, which the user saw when the suite was planned."""
    from ctpr.readers import read
    from ctpr.readers.draft import logger

    was_disabled, logger.disabled = logger.disabled, True
    try:
        return read(folder / of.file, **of.overrides)
    finally:
        logger.disabled = was_disabled


def digest(content: Any) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True, default=str).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def file_name(text: str) -> str:
    """A name that is safe in any file system and shell, and differs for different texts."""
    plain = re.sub(r"[^A-Za-z0-9_.+-]+", "_", text)[:100].strip(".-")
    return plain if plain == text and plain else f"{plain}_{digest(text)[:8]}"
