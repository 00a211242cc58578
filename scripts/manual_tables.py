#!/usr/bin/env python3
"""Rewrite the marked blocks of README.md and docs/*.md, and their figures, from instances/results/*.csv.

A block starts with a line `<!-- table: KIND SUITE... KEY=VALUE... -->` and ends with a line `<!-- end -->`.
SUITE is the name of a summary, or a pattern. The kinds are listed in scripts/manual_blocks.py. The keys:

  instance, group, label, method, tours, walk, ...   keep the runs whose column matches one of the patterns, as in
                                                     tours=2,6 or instance=15-*; with != they are dropped
  by=group|tours|length|walk|households|suite        a line for each kind of instance; several may be combined
  rungs=PATTERN,...                                  only the rungs of these names, such as "branch-* root"
  note=no                                            leave the note under the table out
"""

import argparse
import re
import shlex
import sys
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from manual_blocks import TABLES, Block, ladder_chart

from ctpr.errors import InputError, located
from ctpr.report.figures.canvas import drawing
from ctpr.report.lines import COLUMNS, Line, read_lines
from ctpr.report.study import grouped, present
from ctpr.report.table import Table
from ctpr.support.files import write_atomically

_BLOCK = re.compile(r"^(<!-- table: (.*?) -->\n)(?:(?!<!-- table: ).*\n)*?(<!-- end -->)$", re.MULTILINE)
_FIGURE = "docs/images/ladder.png"


class Manual:
    def __init__(self, root: Path, draws: bool) -> None:
        self._root, self._draws = root, draws
        self._suites = _with_best_costs({p.stem: read_lines(p) for p in sorted(root.glob("instances/results/*.csv"))})

    def rewritten(self, page: Path) -> str:
        text = page.read_text()
        with located(page):
            if len(_BLOCK.findall(text)) != len(re.findall("^<!-- table:", text, re.MULTILINE)):
                raise InputError("a block lacks its line <!-- end -->")
            return _BLOCK.sub(lambda found: f"{found[1]}\n{self._content(found[2], page)}\n\n{found[3]}", text)

    def _content(self, marker: str, page: Path) -> str:
        with located(marker):
            try:
                kind, *words = shlex.split(marker)
            except ValueError as error:
                raise InputError(str(error)) from None
            keys = dict(word.split("=", 1) for word in words if "=" in word)
            by, rungs, has_note = keys.pop("by", ""), keys.pop("rungs", "*"), keys.pop("note", "") != "no"
            suites = self._chosen([word for word in words if "=" not in word], keys)
            block = Block(suites, by.split(",") if by else [], rungs.split(","))
            if kind == "figure":
                return self._figure(block, page)
            if kind not in TABLES:
                raise InputError(f"the kind must be one of {', '.join(TABLES)}, figure")
            return _markdown(TABLES[kind](block), has_note)

    def _chosen(self, patterns: list[str], filters: dict[str, str]) -> dict[str, list[Line]]:
        if unknown := {key.removesuffix("!") for key in filters} - set(COLUMNS):
            raise InputError(f"{min(unknown)} is no column of a summary")
        suites = {}
        for pattern in patterns:
            if not (names := [name for name in self._suites if fnmatchcase(name, pattern)]):
                raise InputError(f"there is no instances/results/{pattern}.csv")
            suites |= {name: [line for line in self._suites[name] if _passes(line, filters)] for name in names}
        if not any(suites.values()):
            raise InputError("no run matches")
        return suites

    def _figure(self, block: Block, page: Path) -> str:
        """The text holds all that the picture shows, so that --check need not compare pixels."""
        with drawing():
            chart, description = ladder_chart(block)
            if self._draws:
                write_atomically(self._root / _FIGURE, chart.render("png"))
        return f"![{description}]({(self._root / _FIGURE).relative_to(page.parent).as_posix()})\n\n{chart.caption}"


def _with_best_costs(suites: dict[str, list[Line]]) -> dict[str, list[Line]]:
    """Shares are of the best plan in any summary."""

    def problem(line: Line) -> tuple[object, ...]:
        return line.instance, line.splits, line.nodes, line.demands, line.tours

    problems = grouped((line for lines in suites.values() for line in lines), problem)
    best = {key: min(present(line.best_cost for line in lines), default=None) for key, lines in problems.items()}
    return {name: [replace(line, best_cost=best[problem(line)]) for line in lines] for name, lines in suites.items()}


def _passes(line: Line, filters: dict[str, str]) -> bool:
    def matches(column: str, patterns: str) -> bool:
        value = getattr(line, column)
        text = f"{value:g}" if isinstance(value, float) else "" if value is None else str(value)
        return any(fnmatchcase(text, pattern) for pattern in patterns.split(","))

    return all(matches(key.removesuffix("!"), patterns) != key.endswith("!") for key, patterns in filters.items())


def _markdown(table: Table, has_note: bool) -> str:
    def row(cells: list[str]) -> str:
        return "| " + " | ".join(re.sub(r"([|*<\\])", r"\\\1", cell).replace(">= ", "≥ ") for cell in cells) + " |"

    rule = "|" + "|".join("--:" if column.style else "---" for column in table.columns) + "|"
    lines = [row([column.title for column in table.columns]), rule, *map(row, table.formatted())]
    return "\n".join(lines + ["", table.notes.replace(">= ", "≥ ")] * bool(has_note and table.notes))


def update(root: Path, only_check: bool) -> list[Path]:
    """Returns the pages that were out of date."""
    manual = Manual(root, draws=not only_check)
    pages = {page: manual.rewritten(page) for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]}
    stale = [page for page, text in pages.items() if text != page.read_text()]
    for page in () if only_check else stale:
        write_atomically(page, pages[page])
    return stale


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a page is out of date")
    only_check = parser.parse_args().check
    try:
        stale = update(Path(__file__).resolve().parents[1], only_check)
    except InputError as error:
        parser.error(str(error))
    for page in stale:
        print(f"{page}: {'out of date; run scripts/manual_tables.py' if only_check else 'rewritten'}")
    sys.exit(only_check and bool(stale))
