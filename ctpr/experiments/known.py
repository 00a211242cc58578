"""Known costs and bounds, from CSV files. They go into tables, and never to a solver."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ctpr.errors import InputError, located
from ctpr.problem.overrides import OVERRIDES
from ctpr.support.text import read_text
from ctpr.tolerance import GAP_TOLERANCE

CASE_COLUMNS = ("file", "day", "customers", *OVERRIDES)
_COLUMNS = (*CASE_COLUMNS, "instance", "cost", "value", "lower_bound", "alpha")
_ROUNDING = 0.0101  # published values have two decimals, and some are cut off rather than rounded


@dataclass(frozen=True)
class Known:
    """The best of one instance's rows. `columns` holds all their numbers, to show beside ours."""

    cost: float | None = None
    bound: float | None = None
    columns: dict[str, float] = field(default_factory=dict)


def read_known(path: Path) -> dict[str, Known]:
    """Rows by their `instance` or `file`. Costs are `cost`, `value` or `*_ub`; bounds `lower_bound` or `*_lb`.

    A row with a number under `alpha` is also found under its `ring_star_name`, and a row of a table of cases
    under its `case_name`.
    """
    rows = read_table(path)
    with located(path):
        header = [name for name in rows[min(rows)] if name] if rows else ["instance", "cost"]
        key = next((name for name in ("instance", "file") if name in header), None)
        costs = [name for name in header if name in ("cost", "value") or name.endswith("_ub")]
        bounds = [name for name in header if name == "lower_bound" or name.endswith("_lb")]
        if key is None or not costs + bounds:
            raise InputError("it needs a column 'instance' or 'file', and a column 'cost', 'value' or 'lower_bound'")
        numeric = [name for name in header if name in costs + bounds or name.endswith("seconds")]
        known: dict[str, Known] = {}
        for line, row in rows.items():
            with located(f"line {line}"):
                numbers = {name: number(row[name], name) for name in numeric if row[name].strip()}
            cost = min((numbers[name] for name in costs if name in numbers), default=None)
            bound = max((numbers[name] for name in bounds if name in numbers), default=None)
            names = [row[key].strip()]
            if re.fullmatch(r"\d+(\.\d*)?", alpha := row.get("alpha", "").strip()):
                names.append(ring_star_name(names[0].removesuffix(".gz").removesuffix(".tsp"), float(alpha)))
            if key == "file" and (case_columns(row) or "customers" in row):
                names.append(case_name(row))
            for name in names:
                known[name] = best_of([known.get(name, Known()), Known(cost, bound, numbers)])
        return known


def ring_star_name(stem: str, alpha: float) -> str:
    return f"{stem}-ringstar{alpha:.12g}"


def case_columns(row: Mapping[str, str]) -> dict[str, str]:
    """The cells that tell one case on a file from another."""
    return {key: text for key in ("day", *OVERRIDES) if (text := row.get(key, "").strip())}


def case_name(row: Mapping[str, str]) -> str:
    changes = "".join(f"-{key.replace('_', '')}{_plain(text)}" for key, text in case_columns(row).items())
    return stem_of(row["file"].strip()) + changes


def _plain(text: str) -> str:
    """2.0 and 2 name the same case."""
    with suppress(ValueError):
        return f"{float(text):.12g}"
    return text


def stem_of(file: str) -> str:
    return Path(Path(file).name.removesuffix(".gz")).stem


def read_table(path: Path) -> dict[int, dict[str, str]]:
    """The rows of a table that a spreadsheet may have saved, by their lines. Empty rows are left out."""
    with located(path):
        text = read_text(path)
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: not valid CSV: {error}") from None
    rows = {line: cells for line, cells in lines if any(cells)}
    header = [_column(name) for name in rows.pop(min(rows))] if rows else []
    return {line: dict(zip(header, cells + [""] * len(header), strict=False)) for line, cells in rows.items()}


def _column(name: str) -> str:
    """Ours may be written as words, and in any letter case."""
    return plain if (plain := re.sub(r"[\s-]+", "_", name.lower())) in _COLUMNS else name


def read_rows(path: Path) -> list[dict[str, str]]:
    with located(path):
        try:
            with path.open(newline="", encoding="utf-8-sig") as file:
                return list(csv.DictReader(file, restval=""))
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}") from None
        except (csv.Error, UnicodeDecodeError) as error:
            raise InputError(f"not valid CSV: {error}") from None


def number(text: str, column: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise InputError(f"{column} must be a number, at least 0, not {text!r:.40}")


def look_up(tables: Iterable[dict[str, Known]], names: Iterable[str]) -> Known:
    """What the tables say under any of `names`. The paper calls the file 15-50-2.dat W15-50-2."""
    spellings = [*names]
    spellings += [f"W{name}" for name in spellings if re.fullmatch(r"\d+-\d+-\d+", name)]
    return best_of([table[name] for table in tables for name in spellings if name in table])


def best_of(entries: list[Known]) -> Known:
    return Known(
        min((entry.cost for entry in entries if entry.cost is not None), default=None),
        max((entry.bound for entry in entries if entry.bound is not None), default=None),
        {name: value for entry in entries for name, value in entry.columns.items()},
    )


def clearly_below(smaller: float | None, larger: float | None) -> bool:
    """Whether both exist, and differ by more than rounding explains."""
    return smaller is not None and larger is not None and larger - smaller > max(_ROUNDING, GAP_TOLERANCE * larger)
