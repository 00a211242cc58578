"""What `ctpr compare` prints: the ladder of bounds on one instance, and then each method's runs."""

from ctpr.report.ladder import COMPACT, DECOMPOSITION, STAGE_NAMES, Ladder
from ctpr.report.ladder_tables import bound_cell
from ctpr.report.lines import lines_of
from ctpr.report.stages import LP, ROOT, reached, stage_of
from ctpr.report.study import RatedRun, Study, present
from ctpr.report.table import COST, GAP, SECONDS, SHORT_SECONDS, AtLeast, Cell, Heading, Table, shown


def comparison_text(study: Study) -> str:
    [case] = study.experiment.cases.values()
    ladder = Ladder.of(lines_of(study), study.measure)
    sizes = f"{case.nodes} nodes, {case.demands} demands, at least {case.tours} tour{'s' * (case.tours > 1)}"
    headline = "\n".join([f"{case.name}: {sizes}", *filter(None, (_verdict(ladder, case.name, s) for s in (LP, ROOT)))])
    tables = [_ladder_table(study, ladder, case.name)] * bool(ladder.steps) + [_methods_table(study)]
    return "\n\n".join([headline, *(table.text() for table in tables)])


def _verdict(ladder: Ladder, name: str, stage: str) -> str:
    """Each formulation's best bound at this stage."""
    parts = []
    for formulation in (COMPACT, DECOMPOSITION):
        steps = {rung: own[name] for rung, own in ladder.at(stage).steps.items() if rung.formulation == formulation}
        if found := [rung for rung, step in steps.items() if step.bound is not None]:
            best = max(found, key=lambda rung: (round(steps[rung].bound or 0, 4), -len(rung.options)))
            parts.append(f"{formulation} {shown(bound_cell(steps[best]), COST)} ({best.variant})")
    return f"Best {STAGE_NAMES[stage]}: {', '.join(parts)}." if parts else ""


def _ladder_table(study: Study, ladder: Ladder, name: str) -> Table:
    columns = [Heading("bound"), Heading("formulation"), Heading("value", COST), Heading("share", GAP)]
    rows: list[list[Cell]] = [
        [rung.name, rung.formulation, bound_cell(step), step.marked(step.share), step.effort]
        for rung, own in ladder.steps.items()
        for step in own.values()
    ]
    if costs := present(row.best for row in study.rows):
        rows.append(["best plan", "", min(costs), 1.0, study.plan_efforts().get(name)])
    note = "Shares are of the best plan" + ", for which search ran too" * bool(study.references) + "."
    note += " Relaxations and roots are measured without the warm start."
    return Table("ladder", "The ladder of bounds", [*columns, Heading(study.measure.name, SHORT_SECONDS)], rows, note)


def _methods_table(study: Study) -> Table:
    by_label = {row.label: row for row in study.rows}
    columns = [Heading("method"), *(Heading(title, COST) for title in ("relaxation", "root bound", "final bound"))]
    columns += [
        Heading("bound / best", GAP),
        Heading("plan", COST),
        Heading("gap", GAP),
        Heading(study.measure.name, SECONDS),
    ]
    rows: list[list[Cell]] = []
    for row in (row for row in study.rows if row.stage is None):
        early = [_early_bound(by_label.get(f"{row.label}-{stage}"), stage) for stage in (LP, ROOT)]
        result, status = row.record.result, row.record.status
        bound, share = (_marked(value, status == "optimal") for value in (row.bound, row.bound_share))
        rows.append([row.label, *early, bound, share, row.cost, result.gap, row.effort, reached(row.record)])
    return Table("comparison", "Each method", [*columns, Heading("reached")], rows)


def _early_bound(row: RatedRun | None, stage: str) -> Cell:
    if row is None or row.record.failed:
        return row.record.state if row else None
    bound, converged, _ = stage_of(row.record, stage)
    return _marked(bound, bool(converged))


def _marked(value: float | None, converged: bool) -> float | None:
    return value if converged else AtLeast(value) if value else None
