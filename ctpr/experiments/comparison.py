"""`ctpr compare`: every method on one instance, as a suite of three runs for each exact method."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ctpr.admission import admit
from ctpr.errors import InputError
from ctpr.experiments.suite import Suite
from ctpr.instance import Instance
from ctpr.registry import load_method
from ctpr.report.study import RatedRun, Study
from ctpr.report.table import COST, GAP, SECONDS, Cell, Heading, Table

METHODS = ("search", "two-phase", "rn", "cg", "branch-cut", "branch-price")

_NEARLY_ALL = 0.95  # methods stop a little early, to keep their limit


def usable_methods(instance: Instance) -> list[str]:
    """Those of METHODS that can run here, and on this instance."""
    usable = []
    for name in METHODS:
        method = load_method(name)
        try:
            admit(name, method, instance.limits, warm_start="none")
            usable.append(name)
        except InputError as error:
            logging.getLogger("ctpr").warning("%s is left out, since %s", name, error)
    return usable


def comparison_suite(
    instance: Path, overrides: Mapping[str, Any], methods: Sequence[str], seed: int, splits: bool, solver: str | None
) -> Suite:
    lines: dict[str, dict[str, Any]] = {}
    for name in methods:
        lines[name] = {"solver": solver}
        for stage in ("lp", "root") if load_method(name).exact else ():
            lines[f"{name}-{stage}"] = {"method": name, "stop_at": stage, "solver": solver}
    group = {"files": str(instance.absolute()), "splits": splits, **overrides}
    return Suite.model_validate({"seeds": seed, "instances": group, "methods": lines})


def comparison_table(study: Study) -> Table:
    by_stage = {(row.record.run.method, row.stage): row for row in study.rows}
    columns = [Heading("method"), *(Heading(title, COST) for title in ("relaxation", "root bound", "final bound"))]
    columns += [Heading("bound / best", GAP), Heading("plan", COST), Heading("gap", GAP), Heading("seconds", SECONDS)]
    lines: list[list[Cell]] = []
    for row in (row for row in study.rows if row.stage is None):
        early = [_early_bound(by_stage.get((row.label, stage))) for stage in ("lp", "root")]
        result = row.record.result
        lines.append([row.label, *early, row.bound, row.bound_share, row.cost, result.gap, result.seconds])
        lines[-1].append(row.record.status)
    [case] = study.experiment.cases.values()
    title = (
        f"{case.name}: {case.nodes} nodes, {case.demands} demands, at least {case.tours} tour{'s' * (case.tours > 1)}"
    )
    cut_short = any(isinstance(cell, str) and cell.startswith(">") for line in lines for cell in line[1:3])
    note = ">=: the time was up before this stage ended." * cut_short
    return Table("comparison", title, [*columns, Heading("status")], lines, note)


def _early_bound(row: RatedRun | None) -> Cell:
    if row is None:
        return None
    if row.record.failed:
        return row.record.state
    result = row.record.result
    if (
        row.bound is not None
        and result.status != "optimal"
        and result.seconds >= _NEARLY_ALL * row.record.run.time_limit
    ):
        return f">= {row.bound:{COST}}"
    return row.bound
