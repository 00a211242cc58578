"""The two tables that `ctpr run` prints: every run, and a summary by method."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ctpr.experiments.known import clearly_below
from ctpr.report.ladder import Ladder
from ctpr.report.lines import Line
from ctpr.report.stages import FINAL, LP, ROOT, is_cut_short, reached
from ctpr.report.study import KNOWN_TOLERANCE, RatedRun, Study, grouped, mean, present
from ctpr.report.table import CHANGE, COST, COUNT, GAP, SECONDS, AtLeast, Cell, Heading, Table

_STEPS = ("relaxation or root solved", "not solved in time")


def runs_table(study: Study) -> Table:
    several_seeds = len({row.record.run.seed for row in study.rows}) > 1
    columns = [
        *(Heading("instance"), Heading("method"), Heading("seed", "d"), Heading("status")),
        *(Heading("cost", COST), Heading("bound", COST), Heading("gap", GAP), Heading(study.measure.name, SECONDS)),
        *(Heading("known cost", COST), Heading("vs known", CHANGE), Heading("known bound", COST), Heading("MB", COUNT)),
    ]
    rows: list[list[Cell]] = []
    for row in study.rows:
        run, result, known = row.record.run, row.record.result, row.case.known
        ours = [row.record.status, row.cost, marked_bound(row), result.gap, row.effort]
        theirs = [known.cost, row.above_known, known.bound]
        memory = row.record.usage.get("peak_memory_mb")
        rows.append([run.instance, run.label, run.seed if several_seeds else None, *ours, *theirs, memory])
        rows[-1].append(reached(row.record))
    table = Table("runs", "Runs", [*columns, Heading("reached")], rows).without_empty_columns()
    titles = ("reached" if column.title == "status" else column.title for column in columns)
    return replace(table.with_columns(titles), stored=table)


def marked_bound(row: RatedRun) -> float | None:
    return AtLeast(row.bound) if row.bound is not None and is_cut_short(row.record) else row.bound


def methods_table(study: Study, lines: Sequence[Line]) -> Table:
    counts = ("runs", "optimal", "feasible", "infeasible", "no plan", "failed")
    columns = [
        Heading("method"),
        *(Heading(title, "d") for title in counts),
        *(Heading("bound / best", GAP), Heading("cost vs best", CHANGE), Heading(study.measure.name, SECONDS)),
        *(
            Heading("<= known", "d"),
            Heading("< known", "d"),
            Heading("mean vs known", CHANGE),
            Heading("worst", CHANGE),
        ),
    ]
    strengths, rows = _strengths(lines), []
    for label, own in grouped(study.rows, lambda row: row.label).items():
        share, instances = strengths.get(label, (None, None))
        rows.append([label, *_method_summary(own, share), instances, *_steps(own)])
    columns += [Heading("bound's instances", "d"), *(Heading(title, "d") for title in _STEPS)]
    note = "Means over the runs. Best: the least cost found or known."
    if strengths:
        note += (
            " Labels that stop at the same stage have their bound / best from the same instances: those on which all"
            " of their relaxations or roots converged, or on which all have a final bound."
        )
    if any(row.case.known.cost is not None for row in study.rows):
        note += " Plans <= known may be 0.01% above the known cost, and plans < known are more than 0.01 below it."
    table = Table("methods", "Summary by method", columns, rows, note)
    return replace(_by_aim(table), stored=table.without_empty_columns())


def _steps(rows: list[RatedRun]) -> list[Cell]:
    """How often the runs that were to stop at a relaxation or root solved it, and how often not."""
    late = [is_cut_short(row.record) for row in rows if row.done]
    return [late.count(False), late.count(True) or None] if rows[0].stage else [None, None]


def _by_aim(table: Table) -> Table:
    """A run that was asked for a bound lacks no plan."""
    titles = [column.title for column in table.columns]
    of_plans, solved = {titles.index("feasible"), titles.index("no plan")}, titles.index(_STEPS[0])
    rows = [
        [None if at in of_plans and row[solved] is not None else c for at, c in enumerate(row)] for row in table.rows
    ]
    order = [*titles[: max(of_plans) + 1], *_STEPS, *titles[max(of_plans) + 1 : solved]]
    return replace(table, rows=rows).with_columns(order).without_empty_columns()


def _strengths(lines: Sequence[Line]) -> dict[str, tuple[float | None, int]]:
    """Each label's mean share, and the number of instances behind it."""
    compared = (found for stage in (LP, ROOT, FINAL) for found in Ladder.of_labels(lines, stage).comparisons()[:1])
    return {rung.label: (found.share(rung), len(found.instances)) for found in compared for rung in found.steps}


def _method_summary(rows: list[RatedRun], share: float | None) -> list[Cell]:
    done = [row for row in rows if row.done]
    statuses = Counter(row.record.status for row in done)
    counts: list[Cell] = [len(rows), statuses["optimal"], statuses["feasible"], statuses["infeasible"] or None]
    counts += [statuses["unknown"], len(rows) - len(done) or None]
    means = [share, mean(row.above_best for row in done), mean(row.effort for row in done)]
    if not (changes := present(row.above_known for row in done)):
        return [*counts, *means, None, None, None, None]
    matched = sum(change <= KNOWN_TOLERANCE for change in changes)
    beaten = sum(clearly_below(row.cost, row.case.known.cost) for row in done)
    return [*counts, *means, matched, beaten, mean(changes), max(changes)]
