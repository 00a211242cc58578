"""A run as one flat line. `results.csv` holds these, and the ladder of bounds needs nothing else."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ctpr.errors import InputError, located
from ctpr.experiments.archive import files_of, with_files
from ctpr.experiments.experiment import Run
from ctpr.experiments.known import read_rows
from ctpr.experiments.records import DONE
from ctpr.report.measure import BY_SECONDS, BY_WORK, Measure, number_in
from ctpr.report.stages import FINAL, LP, ROOT, Stage, reached, stage_of
from ctpr.report.study import RatedRun, Study
from ctpr.report.table import csv_text

OPTION_SEPARATOR = "; "


@dataclass(frozen=True, kw_only=True)
class Line:
    """The fields are the columns of `results.csv`, in its order. New ones go last."""

    instance: str
    group: str = ""
    nodes: int
    demands: int
    tours: int
    walk: float | None = None
    label: str
    method: str
    seed: int
    splits: bool
    time_limit: float | None = None
    stop_at: str | None = None
    state: str
    status: str
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float
    message: str = ""
    cpu_seconds: float | None = None
    wall_seconds: float | None = None
    peak_memory_mb: float | None = None
    best_cost: float | None = None
    known_cost: float | None = None
    known_bound: float | None = None
    lp_bound: float | None = None
    root_bound: float | None = None
    tree_nodes: float | None = None
    lp_converged: bool | None = None
    root_converged: bool | None = None
    lp_seconds: float | None = None
    root_seconds: float | None = None
    options: str = ""
    work_limit: float | None = None
    lp_work: float | None = None
    root_work: float | None = None
    work: float | None = None
    repeatable: bool | None = None
    base: str = ""
    reached: str = ""

    @property
    def is_proved(self) -> bool:
        return self.state == DONE and self.status in ("optimal", "infeasible")

    def at(self, stage: str, measure: Measure = BY_SECONDS) -> Stage:
        """The final bound has converged once the instance is proved."""
        if stage == FINAL:
            return Stage() if self.stop_at else Stage.of(self.lower_bound, self.is_proved, getattr(self, measure.name))
        return Stage(*(getattr(self, f"{stage}_{part}") for part in ("bound", "converged", measure.name)))


COLUMNS = tuple(field.name for field in fields(Line))


def lines_of(study: Study) -> list[Line]:
    short = shortening(row.record.run for row in study.rows)
    return [_line(row, short) for row in study.rows]


def lines_csv(lines: Iterable[Line], columns: Sequence[str] = COLUMNS) -> str:
    return csv_text([columns, *([getattr(line, column) for column in columns] for line in lines)])


def read_lines(path: Path) -> list[Line]:
    """A file that `lines_csv` wrote. Columns with a default may be absent."""
    rows = [{column: text for column, text in row.items() if column and text} for row in read_rows(path)]
    with located(path):
        try:
            return TypeAdapter(list[Line]).validate_python(rows)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"line {int(first['loc'][0]) + 2}: {first['loc'][1]}: {first['msg']}") from None


def plain(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _line(row: RatedRun, short: Callable[[str], str]) -> Line:
    case, record, run = row.case, row.record, row.record.run
    entries: dict[str, Any] = {name: getattr(case, name) for name in ("group", "nodes", "demands", "tours", "walk")}
    entries |= {name: getattr(run, name) for name in ("instance", "label", "method", "seed", "splits", "time_limit")}
    entries |= {"base": run.base, "work_limit": run.work_limit, "work": BY_WORK.of(record.result)}
    entries["reached"] = reached(record)
    if isinstance(repeatable := record.result.statistics.get("repeatable"), bool):
        entries["repeatable"] = repeatable
    entries |= {n: getattr(record.result, n) for n in ("status", "cost", "lower_bound", "gap", "seconds", "message")}
    entries |= {name: record.usage.get(name) for name in ("cpu_seconds", "wall_seconds", "peak_memory_mb")}
    for stage in (LP, ROOT):
        bound, converged, seconds = stage_of(record, stage)
        entries |= {f"{stage}_bound": bound, f"{stage}_converged": converged, f"{stage}_seconds": seconds}
        entries[f"{stage}_work"] = stage_of(record, stage, BY_WORK).effort
    entries |= {"best_cost": row.best, "known_cost": case.known.cost, "known_bound": case.known.bound}
    tree_nodes = number_in(record.result.statistics, "nodes")
    return Line(**entries, stop_at=row.stage, state=record.state, tree_nodes=tree_nodes, options=_options(run, short))


def _options(run: Run, short: Callable[[str], str]) -> str:
    """Such as `cuts=mine.py; split_count=false`."""
    given = with_files(run.options, short)
    options = {name: value for name, value in given.items() if name not in ("stop_at", "settings")}
    options |= given.get("settings", {})
    if not run.splits and not run.instance.endswith("-nosplits"):
        options["splits"] = False
    for name, value in options.items():
        if isinstance(value, list) and (name == "cuts" or value != run.options["settings"][name]):
            options[name] = ",".join(map(str, value))
    return OPTION_SEPARATOR.join(f"{name}={plain(value)}" for name, value in sorted(options.items()))


def shortening(runs: Iterable[Run]) -> Callable[[str], str]:
    """Names the runs' files from their common folder, so that no table names this machine."""
    folders = {os.path.dirname(file) for run in runs for file in files_of(run)}
    home = os.path.join(os.path.commonpath(list(folders)), "") if folders else ""
    return lambda path: path.removeprefix(home)
