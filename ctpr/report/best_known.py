"""Updating a table of best-known costs and bounds from checked runs.

For `50-300-2` the paper gives 6646.13 with one model and 6646.14 with the other; the table has the checked cost,
6646.143.
"""

from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path

from ctpr.cuts.loading import BUILT_IN
from ctpr.errors import InputError, SolverError, located
from ctpr.experiments.experiment import digest
from ctpr.experiments.known import clearly_below, number, read_rows
from ctpr.experiments.records import INVALID
from ctpr.plugins.loading import KINDS, listed
from ctpr.report.study import RatedRun, Study, grouped
from ctpr.report.table import csv_text
from ctpr.support.files import write_atomically

COLUMNS = ("instance", "cost", "cost_source", "lower_bound", "bound_source", "digest")

Entry = dict[str, str]


def update_best_known(path: Path, study: Study) -> list[str]:
    """Update the instances that the file lists, or none if anything is amiss. Returns the changes."""
    entries = read_rows(path)
    if not entries or set(entries[0]) != set(COLUMNS):
        raise InputError(f"{path}: it needs the columns {', '.join(COLUMNS)}, and a line for each instance")
    runs = grouped(study.rows, lambda row: row.case.name)
    invalid = [row.record for row in study.rows if row.record.state == INVALID]
    faults = [*study.conflicts(), *(f"{record.run}: {record.result.message}" for record in invalid)]
    changes: list[str] = []
    for line, entry in enumerate(entries, 2):
        with located(f"{path}: line {line}"):
            rows = runs.get(entry["instance"], [])
            faults += [f"{row.record.run}: {fault}" for row in rows for fault in _faults(entry, row)]
            changes += _improve(entry, rows)
    if faults:
        raise SolverError("\n  ".join([f"{path} is left as it was, because:", *faults[:20]]))
    write_atomically(path, csv_text([COLUMNS, *([entry[name] for name in COLUMNS] for entry in entries)]))
    return changes


def _value(entry: Entry, column: str) -> float | None:
    return number(entry[column], column) if entry[column].strip() else None


def _digest(row: RatedRun) -> str:
    """Of the file, and of what changed it. Those changes are in the instance's name too."""
    content = Path(row.case.file).parent.name
    return digest([content, row.case.overrides]) if row.case.overrides else content


def _faults(entry: Entry, row: RatedRun) -> Iterator[str]:
    if entry["digest"] not in ("", _digest(row)):
        yield "its file is not the one that the listed values belong to"
    elif clearly_below(row.cost, _value(entry, "lower_bound")):
        yield f"the cost {row.cost:.10g} is below the proven bound {entry['lower_bound']} ({entry['bound_source']})"
    elif row.record.run.splits and clearly_below(_value(entry, "cost"), row.bound):
        yield f"the bound {row.bound:.10g} is above the known cost {entry['cost']} ({entry['cost_source']})"


def _improve(entry: Entry, rows: list[RatedRun]) -> Iterator[str]:
    """Of equal values, the one that was there first keeps the credit."""
    before = dict(entry)
    for row in sorted(rows, key=lambda row: row.record.result.seconds):
        entry["digest"] = _digest(row)
        cost = _value(entry, "cost")
        if row.cost is not None and (cost is None or clearly_below(row.cost, cost)):
            entry |= {"cost": f"{row.cost:.10g}", "cost_source": _source(row)}
        bound = _value(entry, "lower_bound")
        if row.bound is not None and _bound_holds(row) and (bound is None or clearly_below(bound, row.bound)):
            entry |= {"lower_bound": f"{row.bound:.10g}", "bound_source": _source(row)}
    cost, bound = _value(entry, "cost"), _value(entry, "lower_bound")
    if cost is not None and bound is not None and bound > cost:  # by rounding alone
        entry["lower_bound"] = entry["cost"]
    for column, source in (("cost", "cost_source"), ("lower_bound", "bound_source")):
        if entry[column] != before[column]:
            yield f"{entry['instance']}: {column} {before[column] or 'none'} -> {entry[column]} ({entry[source]})"


def _bound_holds(row: RatedRun) -> bool:
    """A bound without splits does not hold with them, and one from a user's plug-ins is only as good as those."""
    run = row.record.run
    return run.splits and set(run.options.get("cuts", ())) <= {*BUILT_IN, "none"} and not _has_plugins(row)


def _has_plugins(row: RatedRun) -> bool:
    """Accounts alone do not tell: `auto` keeps only those of its last stage, and release 0.1.0 kept none."""
    for name, value in row.record.run.options.get("settings", {}).items():
        if (kind := name.rpartition(".")[2]) in KINDS:
            installed = entry_points(group=KINDS[kind][0]).names
            if any(":" in entry or entry.endswith(".py") or entry in installed for entry in map(str, listed(value))):
                return True
    return any(row.record.result.statistics.get(key) for key in ("rules", "heuristics", "pricers"))


def _source(row: RatedRun) -> str:
    run, result = row.record.run, row.record.result
    return f"ctpr {result.versions.get('ctpr', '')} {run.method}, seed {run.seed}, limit {run.limit_text}"
