"""The labels that stop at the same stage, set against each other on each kind of instance."""

import math
from collections.abc import Iterator, Sequence

from ctpr.report import kinds
from ctpr.report.ladder import Comparison, Ladder
from ctpr.report.lines import Line
from ctpr.report.measure import BY_SECONDS, Measure
from ctpr.report.stages import FINAL, LP, ROOT
from ctpr.report.table import GAP, Cell, Heading, Table

BOUND_NAMES = {FINAL: "final bound", ROOT: "root bound", LP: "relaxation"}

_TIE = 5e-5  # shares that print alike


def label_ladders(lines: Sequence[Line], measure: Measure = BY_SECONDS) -> Iterator[tuple[str, Ladder]]:
    """Each stage at which some label ends. `auto` borrows its bound, so it competes only where no two others do."""
    for stage in BOUND_NAMES:
        ladder = Ladder.of_labels(lines, stage, measure)
        others = {rung: own for rung, own in ladder.steps.items() if rung.method != "auto"}
        if ladder.steps:
            yield stage, Ladder(others, measure) if len(others) > 1 else ladder


def label_table(stage: str, ladder: Ladder, lines: Sequence[Line]) -> Table:
    columns = [Heading("instances"), Heading("count", "d"), Heading("best")]
    columns += [Heading(rung.label, GAP) for rung in ladder.steps]
    rows: list[list[Cell]] = []
    names = []
    for kind, own in (kinds.main_kinds(lines) | kinds.walks_by_group(lines)).items():
        for at, found in enumerate(ladder.on(own).comparisons()):
            name = found.described(kind, own)
            names.append(name if at else kind)
            rows.append([name, len(found.instances), _best(found), *map(found.share, ladder.steps)])
    condition = "gave a bound" if stage == FINAL else "converged"
    note = (
        f"Each line is over the instances on which all of its labels {condition}. Of equal bounds, the faster is best."
    )
    title = f"Mean {BOUND_NAMES[stage]}, as a share of the best plan"
    return Table(f"bounds-{stage}", title, columns, rows, note).stored_with_names(names)


def _best(found: Comparison) -> str:
    shares = {rung: found.share(rung) or 0 for rung in found.steps}
    leaders = (rung for rung, share in shares.items() if share > max(shares.values()) - _TIE)
    return min(leaders, key=lambda rung: math.inf if (effort := found.effort(rung)) is None else effort).label
