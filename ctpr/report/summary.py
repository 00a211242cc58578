"""The two tables that `ctpr run` prints: every run, and a summary by method."""

from collections import Counter

from ctpr.experiments.known import clearly_below
from ctpr.report.study import KNOWN_TOLERANCE, RatedRun, Study, grouped, mean, present
from ctpr.report.table import CHANGE, COST, COUNT, GAP, SECONDS, Cell, Heading, Table


def runs_table(study: Study) -> Table:
    several_seeds = len({row.record.run.seed for row in study.rows}) > 1
    columns = [
        *(Heading("instance"), Heading("method"), Heading("seed", "d"), Heading("status")),
        *(Heading("cost", COST), Heading("bound", COST), Heading("gap", GAP), Heading("seconds", SECONDS)),
        *(Heading("known cost", COST), Heading("vs known", CHANGE), Heading("known bound", COST), Heading("MB", COUNT)),
    ]
    rows: list[list[Cell]] = []
    for row in study.rows:
        run, result, known = row.record.run, row.record.result, row.case.known
        ours = [row.record.status, row.cost, row.bound, result.gap, result.seconds]
        theirs = [known.cost, row.above_known, known.bound]
        memory = row.record.usage.get("peak_memory_mb")
        rows.append([run.instance, run.label, run.seed if several_seeds else None, *ours, *theirs, memory])
    return Table("runs", "Runs", columns, rows).without_empty_columns()


def methods_table(study: Study) -> Table:
    counts = ("runs", "optimal", "feasible", "infeasible", "no plan", "failed")
    columns = [
        Heading("method"),
        *(Heading(title, "d") for title in counts),
        *(Heading("bound / best", GAP), Heading("cost vs best", CHANGE), Heading("seconds", SECONDS)),
        *(
            Heading("<= known", "d"),
            Heading("< known", "d"),
            Heading("mean vs known", CHANGE),
            Heading("worst", CHANGE),
        ),
    ]
    rows = [[label, *_method_summary(study, own)] for label, own in grouped(study.rows, lambda row: row.label).items()]
    note = "Means over the runs; no bound counts as 0. Best: the least cost found or known."
    if any(row.case.known.cost is not None for row in study.rows):
        note += "\nPlans <= known may be 0.01% above the known cost, and plans < known are more than 0.01 below it."
    return Table("methods", "Summary by method", columns, rows, note).without_empty_columns()


def _method_summary(study: Study, rows: list[RatedRun]) -> list[Cell]:
    done = [row for row in rows if row.done]
    statuses = Counter(row.record.status for row in done)
    counts: list[Cell] = [len(rows), statuses["optimal"], statuses["feasible"], statuses["infeasible"] or None]
    counts += [statuses["unknown"], len(rows) - len(done) or None]
    shares = [row.credited_share for row in rows if row.label in study.bounding and row.best is not None]
    means = [mean(shares), mean(row.above_best for row in done)]
    means.append(mean(row.record.result.seconds for row in done))
    if not (changes := present(row.above_known for row in done)):
        return [*counts, *means, None, None, None, None]
    matched = sum(change <= KNOWN_TOLERANCE for change in changes)
    beaten = sum(clearly_below(row.cost, row.case.known.cost) for row in done)
    return [*counts, *means, matched, beaten, mean(changes), max(changes)]
