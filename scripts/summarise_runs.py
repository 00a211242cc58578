#!/usr/bin/env python3
"""Check a folder of runs, finished or not, and write its summary with one line a run to instances/results/."""

import argparse
import logging
import sys
from dataclasses import replace
from pathlib import Path

from ctpr.errors import InputError
from ctpr.experiments.experiment import read_experiment
from ctpr.report.lines import COLUMNS, Line, lines_csv, lines_of
from ctpr.report.printing import show_problems
from ctpr.report.reference import with_reference_plans
from ctpr.report.verification import verified_study
from ctpr.support.files import write_atomically

RESULTS = Path(__file__).resolve().parents[1] / "instances" / "results"
_LEFT_OUT = ("message", "cpu_seconds", "wall_seconds", "reached")  # a message may name a path
KEPT = [name for name in COLUMNS if name not in _LEFT_OUT]


def summarise(folder: Path, output: Path) -> int:
    study = with_reference_plans(verified_study(read_experiment(folder)))
    show_problems(study)
    if study.is_unsound():
        print(f"{output} is not written, since these results cannot all be right.", file=sys.stderr)
        return 1
    write_atomically(output, lines_csv(map(_rounded, lines_of(study)), KEPT))
    print(f"{output}: {len(study.rows)} runs")
    return 0


def _rounded(line: Line) -> Line:
    numbers = {name: value for name, value in vars(line).items() if isinstance(value, float)}
    return replace(line, **{name: round(value, 7 if name == "gap" else 4) for name, value in numbers.items()})


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, help="default: instances/results/, under the folder's name")
    arguments = parser.parse_args()
    try:
        sys.exit(summarise(arguments.folder, arguments.output or RESULTS / f"{arguments.folder.resolve().name}.csv"))
    except InputError as error:
        parser.error(str(error))
