"""The paper's summaries, and published values beside ours."""

import math
from collections import Counter
from collections.abc import Callable
from statistics import median

from ctpr.experiments.experiment import Case
from ctpr.report.study import RatedRun, Study, excess, grouped, mean, present
from ctpr.report.summary import marked_bound
from ctpr.report.table import CHANGE, COST, GAP, SECONDS, Cell, Heading, Table


def exact_rows(study: Study) -> list[RatedRun]:
    """The runs that were meant to prove an optimum."""
    return [row for row in study.rows if row.label in study.bounding and row.stage is None]


def heuristic_rows(study: Study) -> list[RatedRun]:
    return [row for row in study.done if row.label not in study.bounding and row.above_best is not None]


def problem_type(case: Case) -> str:
    """The paper's four special cases."""
    if case.walk == 0:
        return "TSP" if case.tours == 1 else "SDVRP"
    return "CTP" if case.tours == 1 else "m-CTP"


def open_gap(row: RatedRun) -> float | None:
    """None if the time was up while the bound was still 0."""
    return row.record.result.gap if row.record.status == "feasible" and row.bound else None


def outcomes_table(study: Study, by_cell: bool) -> Table:
    """By group and method, or further by tours and walking distance."""

    def key(row: RatedRun) -> tuple[str, int, int, float]:
        cell = (row.case.tours, math.inf if row.case.walk is None else row.case.walk) if by_cell else (0, 0.0)
        return row.case.group, study.labels.index(row.label), *cell

    columns = [Heading("group"), Heading("method"), Heading("tours", "d"), Heading("walk", "g")]
    columns += [Heading(title, "d") for title in ("runs", "optimal", "feasible", "infeasible", "unsolved")]
    columns += [Heading("gap of feasible", GAP), Heading(f"{study.measure.name} of optimal", SECONDS)]
    lines = []
    for _, rows in sorted(grouped(exact_rows(study), key).items()):
        case, counts = rows[0].case, Counter(row.record.status for row in rows)
        solved = counts["optimal"], counts["feasible"], counts["infeasible"]
        line: list[Cell] = [case.group, rows[0].label, *((case.tours, case.walk) if by_cell else (None, None))]
        line += [len(rows), solved[0], solved[1], solved[2] or None, len(rows) - sum(solved)]
        proof_effort = mean(row.effort for row in rows if row.record.status == "optimal")
        lines.append([*line, mean(map(open_gap, rows)), proof_effort])
    name, title = ("gaps", "By tours and walking distance") if by_cell else ("outcomes", "Optimal, feasible, unsolved")
    note = "Feasible: a plan without a proof. Unsolved: no plan, or a failed run. "
    note += f"Gaps and {study.measure.name} are means."
    return Table(name, title, columns, lines, note).without_empty_columns()


def heuristics_table(study: Study) -> Table:
    columns = [Heading("method"), Heading("compared with"), Heading("runs", "d")]
    columns += [Heading(title, GAP) for title in ("mean above", "median", "worst")]
    lines: list[list[Cell]] = []
    for (label, proven), rows in grouped(heuristic_rows(study), lambda r: (r.label, study.is_closed(r))).items():
        gaps = present(row.above_best for row in rows)
        reference = "the optimum" if proven else "the best plan, not proven"
        lines.append([label, reference, len(rows), mean(gaps), median(gaps), max(gaps)])
    return Table("heuristics", "Cost of the heuristics' plans", columns, sorted(lines, key=lambda line: str(line[:2])))


def published_table(study: Study) -> Table:
    cases = {
        name: rows for name, rows in grouped(study.rows, lambda r: r.case.name).items() if rows[0].case.known.columns
    }
    theirs = list(dict.fromkeys(name for rows in cases.values() for name in rows[0].case.known.columns))
    columns = [Heading("instance"), Heading("our cost", COST), Heading("plan by"), Heading("vs known cost", CHANGE)]
    columns += [Heading("our bound", COST), Heading("bound by"), Heading("vs known bound", CHANGE)]
    columns += [Heading(name, ".0f" if name.endswith("seconds") else COST) for name in theirs]
    lines: list[list[Cell]] = []
    for name, rows in cases.items():
        known, comparable = rows[0].case.known, [row for row in rows if study.known_applies(row.record)]
        cost, plan_by = _best_of(rows, lambda row: row.cost, -1)
        bound, bound_by = _best_of(comparable, marked_bound, 1)
        ours = [cost, plan_by, excess(cost, known.cost), bound, bound_by, excess(bound, known.bound)]
        lines.append([name, *ours, *map(known.columns.get, theirs)])
    note = (
        "Our best plan and bound, each by the fastest run that reached it. The last columns are the suite's CSV files."
    )
    return Table("published", "Known values beside ours", columns, lines, note).without_empty_columns()


def _best_of(rows: list[RatedRun], value: Callable[[RatedRun], float | None], sign: int) -> tuple[float | None, str]:
    having = sorted((r for r in rows if value(r) is not None), key=lambda r: (r.effort is None, r.effort))
    best = max(having, key=lambda r: sign * round(value(r) or 0, 4), default=None)
    return (value(best), best.label) if best else (None, "")
