"""The tables of the ladder of bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from statistics import median

from ctpr.report.ladder import Ladder, Rung, Step, bounding_labels
from ctpr.report.lines import Line
from ctpr.report.stages import FINAL, LP, ROOT
from ctpr.report.study import grouped, mean, present
from ctpr.report.table import COST, GAP, SHORT_SECONDS, Cell, Heading, Table

_FINAL_BOUNDS = "A final bound has converged when it proves a plan optimal."


def strength_table(ladder: Ladder, kinds: Mapping[str, Sequence[Line]]) -> Table:
    """A line for each kind of instance, and further ones that trade slow rungs for more instances."""
    columns = [Heading("instances"), Heading("count", "d"), *(Heading(rung.name, GAP) for rung in ladder.steps)]
    rows: list[list[Cell]] = []
    names = []
    for kind, lines in kinds.items():
        for at, found in enumerate(ladder.on(lines).comparisons()):
            names.append(found.described(kind, lines) if at else kind)
            rows.append([found.described(kind, lines), len(found.instances), *map(found.share, ladder.steps)])
    note = (
        "Mean shares of the best plan. Each line is over the instances on which all of its relaxations and roots "
        "converged, and gives their count. A dash: the bound is missing or did not converge on some of these."
    )
    table = Table("ladder-by-kind", "Strength, by kind of instance", columns, rows, note)
    return table.without_empty_columns().stored_with_names(names)


def speed_table(ladder: Ladder) -> Table:
    columns = [Heading("bound"), Heading("formulation"), Heading("tried", "d"), Heading("converged", "d")]
    measure = ladder.measure.name
    columns += [Heading(f"median {measure}", SHORT_SECONDS), Heading(f"most {measure}", SHORT_SECONDS)]
    rows = [[rung.name, rung.formulation, *astuple(ladder.speed(rung))] for rung, own in ladder.steps.items() if own]
    note = "The instances on which each bound was tried, those on which it converged in time, "
    note += f"and its {measure} on these."
    note += f" {_FINAL_BOUNDS}" * bool(ladder.at(FINAL).steps)
    return Table("ladder-speed", "Speed", columns, rows, note).without_empty_columns()


def ladder_table(ladder: Ladder, plan_efforts: Mapping[str, float]) -> Table:
    """A line for each rung: its strength and effort where all converged, and how often it converged at all."""
    first, widest = next(iter(ladder.comparisons()), None), ladder.widest_comparison()
    compared = [first, *[widest] * (widest != first)] if first and widest else []
    columns = [Heading("bound"), Heading("formulation")]
    for found in compared:
        columns += [
            Heading(f"share on {counted(found.instances)}", GAP),
            Heading(f"{ladder.measure.name} on {len(found.instances)}", SHORT_SECONDS),
        ]
    rows: list[list[Cell]] = []
    for rung in ladder.steps:
        figures = (figure for found in compared for figure in (found.share(rung), found.effort(rung)))
        rows.append([rung.name, rung.formulation, *figures, ladder.speed(rung).converged, ladder.speed(rung).tried])
    if compared:
        times = ([plan_efforts.get(name) for name in found.instances] for found in compared)
        figures = (figure for own in times for figure in (1.0, None if None in own else median(present(own))))
        rows.append(["best plan", "", *figures, None, None])
    note = (
        f"Mean shares of the best plan and median {ladder.measure.name}, over instances on which every relaxation and "
        "root with a figure in that column converged. The last two columns count all instances."
    )
    note += f" {_FINAL_BOUNDS}" * bool(ladder.at(FINAL).steps)
    columns += [Heading("converged", "d"), Heading("tried", "d")]
    return Table("ladder", "The ladder of bounds", columns, rows, note).without_empty_columns()


def counted(instances: Sequence[str]) -> str:
    return f"{len(instances)} instance{'s' * (len(instances) != 1)}"


def bounds_table(ladder: Ladder, lines: Sequence[Line]) -> Table:
    """A line for each instance, with the rungs side by side. Its CSV file has each label's own figures."""
    style = ".1f" if any((line.best_cost or 0) >= 1e4 for line in lines) else COST  # so that more columns fit a page
    columns = [
        Heading("instance"),
        *(Heading(title, style) for title in [*map(_short_name, ladder.steps), "best plan"]),
    ]
    rows = [
        [name, *(bound_cell(own.get(name)) for own in ladder.steps.values()), _best_cost(runs)]
        for name, runs in _by_instance(ladder, lines).items()
    ]
    note = "LP: the relaxation. None: the run ended without this bound. A dash: not tried."
    return Table("bounds", "The bounds of each instance", columns, rows, note, data=_by_label(ladder, lines))


def effort_table(ladder: Ladder, lines: Sequence[Line]) -> Table:
    columns = [Heading("instance"), *(Heading(_short_name(rung), SHORT_SECONDS) for rung in ladder.steps)]
    rows = [
        [name, *(own[name].marked(own[name].effort) if name in own else None for own in ladder.steps.values())]
        for name in _by_instance(ladder, lines)
    ]
    note = "Relaxations (LP) and roots are measured without the warm start. A dash: not tried, or not measured."
    measure = ladder.measure.name
    return Table(f"bounds-{measure}", f"The {measure} of each bound", columns, rows, note).without_empty_columns()


def _short_name(rung: Rung) -> str:
    """So that more columns fit a page."""
    return rung.name.replace(" relaxation", " LP", 1)


def bound_cell(step: Step | None) -> Cell:
    if step is None:
        return None
    return "none" if step.bound is None else step.marked(step.bound)


def _by_instance(ladder: Ladder, lines: Sequence[Line]) -> dict[str, list[Line]]:
    return grouped(lines, lambda line: line.instance) if ladder.steps else {}


def _best_cost(lines: Sequence[Line]) -> float | None:
    return min(present(line.best_cost for line in lines), default=None)


def _by_label(ladder: Ladder, lines: Sequence[Line]) -> list[Sequence[Cell]]:
    """The rows of `bounds.csv`. Figures are means over seeds, and a flag is true if it is so for every seed."""
    bounding = bounding_labels(lines)
    measured = dict.fromkeys(
        (line.label, stage)
        for line in lines
        for stage in (LP, ROOT, FINAL)
        if line.label in bounding and line.at(stage).converged is not None
    )
    endings = ("", "_converged", f"_{ladder.measure.name}")
    head = [f"{label}_{stage}{ending}" for label, stage in measured for ending in endings]
    rows: list[Sequence[Cell]] = [["instance", "best_cost", *head]]
    for name, runs in _by_instance(ladder, lines).items():
        labels = grouped(runs, lambda line: line.label)
        row: list[Cell] = [name, _best_cost(runs)]
        for label, stage in measured:
            seeds = [line.at(stage, ladder.measure) for line in labels.get(label, ())]
            flags = [seed.converged for seed in seeds if seed.converged is not None]
            row += [mean(s.bound for s in seeds), all(flags) if flags else None, mean(s.effort for s in seeds)]
        rows.append(row)
    return rows
