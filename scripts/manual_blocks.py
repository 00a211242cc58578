"""The kinds of table that scripts/manual_tables.py puts into the manual. `TABLES` lists them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from statistics import geometric_mean

from ctpr.errors import InputError
from ctpr.experiments.records import DONE
from ctpr.report import kinds
from ctpr.report.ablation_tables import ablation_table, findings
from ctpr.report.figures.canvas import Chart
from ctpr.report.figures.ladder import ladder_charts
from ctpr.report.ladder import Ladder
from ctpr.report.ladder_tables import bounds_table, counted, speed_table, strength_table
from ctpr.report.lines import Line
from ctpr.report.measure import BY_SECONDS, BY_WORK
from ctpr.report.study import grouped, mean, present
from ctpr.report.table import COST, COUNT, GAP, SECONDS, Cell, Heading, Table, shown

_SHORTEST_SECONDS = 0.1  # a geometric mean would follow the noise of shorter times
_REACHED = 1e-5  # known costs have two decimals


def _households(line: Line) -> kinds.Kind:
    households, _ = _swiss_size(line)
    return households, f"{households} households"


def _swiss_size(line: Line) -> tuple[int, int]:
    """A Swiss instance is named HOUSEHOLDS-WALK-TOURS."""
    if not (found := re.match(r"(\d+)-(\d+)-\d+", line.instance)):
        raise InputError(f"{line.instance} is no Swiss instance")
    return int(found[1]), int(found[2])


_KINDS = {
    "group": kinds.group,
    "tours": kinds.tours,
    "length": kinds.tour_length,
    "walk": kinds.walking,
    "households": _households,
}


@dataclass(frozen=True)
class Block:
    """What a marker chose: the runs of each suite, the ways to divide them, and patterns of rungs."""

    suites: dict[str, list[Line]]
    by: list[str]
    rungs: list[str]

    @property
    def lines(self) -> list[Line]:
        return [line for lines in self.suites.values() for line in lines]

    @property
    def ladder(self) -> Ladder:
        steps = Ladder.of([line for line in self.lines if not line.base]).steps
        if not (kept := {r: own for r, own in steps.items() if any(fnmatchcase(r.name, p) for p in self.rungs)}):
            raise InputError(f"no rung matches; there are: {', '.join(rung.name for rung in steps)}")
        return Ladder(kept)

    @property
    def parts(self) -> dict[str, list[Line]]:
        parts = self.suites if "suite" in self.by else {"": self.lines}
        for way in (way for way in self.by if way != "suite"):
            if way not in _KINDS:
                raise InputError(f"by takes suite, {', '.join(_KINDS)}; not {way!r}")
            parts = {
                ", ".join(filter(None, [name, kind])): own
                for name, lines in parts.items()
                for kind, own in kinds.divided(lines, _KINDS[way]).items()
            }
        return {name or "all": lines for name, lines in parts.items()}


def proofs(block: Block) -> Table:
    """A line for each label and kind of instance."""
    columns = [Heading("instances"), Heading("method"), Heading("proved", "s"), Heading("mean seconds", SECONDS)]
    columns += [Heading("most seconds", SECONDS), Heading("mean gap", GAP), Heading("largest gap", GAP)]
    rows: list[list[Cell]] = []
    for kind, lines in block.parts.items():
        for label, own in grouped((line for line in lines if not line.stop_at), lambda line: line.label).items():
            times = [max(line.seconds, _SHORTEST_SECONDS) for line in own if line.is_proved]
            gaps = [line.gap if line.lower_bound else None for line in own if not line.is_proved]
            row: list[Cell] = [kind if block.by else None, label, f"{len(times)} of {len(own)}"]
            row += [geometric_mean(times) if times else None, max(times, default=None)]
            row += [mean(gaps), max(present(gaps), default=None), gaps.count(None) or None]
            rows.append([*row, max(present(line.peak_memory_mb for line in own), default=None)])
    note = "Seconds are of the proofs, and their mean is geometric. Gaps are of the runs without a proof."
    columns += [Heading("without plan or bound", "d"), Heading("peak MB", COUNT)]
    return Table("proofs", "", columns, rows, note).without_empty_columns()


def plans(block: Block) -> Table:
    """A line for each label and kind of instance, against the known costs."""
    columns = [Heading("instances"), Heading("method"), Heading("seconds", "g"), Heading("plans", "s")]
    columns += [Heading("mean excess", GAP), Heading("largest", GAP), Heading("known cost reached", "d")]
    rows: list[list[Cell]] = []
    for kind, lines in block.parts.items():
        for label, own in grouped((line for line in lines if line.known_cost), lambda line: line.label).items():
            pairs = [(line.cost, line.known_cost) for line in own if line.cost is not None]
            excess = [cost / known - 1 for cost, known in pairs]
            row: list[Cell] = [kind if block.by else None, label, own[0].time_limit, f"{len(pairs)} of {len(own)}"]
            rows.append([*row, mean(excess), max(excess, default=None), sum(one <= _REACHED for one in excess)])
    note = "The excess is over the known cost, which counts as reached within 0.001%."
    return Table("plans", "", columns, rows, note).without_empty_columns()


def savings(block: Block) -> Table:
    """Instances are named TOWN-VARIANT, and each town has the variant "base", which comes first."""
    towns = grouped(block.lines, lambda line: int(line.instance.partition("-")[0]))
    variants = sorted(
        {line.instance.partition("-")[2] for line in block.lines},
        key=lambda name: (name != "base", name == "both", name),
    )
    columns = [Heading("households", "d"), *(Heading(name.replace("-", " "), "s") for name in variants)]
    rows: list[list[Cell]] = []
    for town, lines in sorted(towns.items()):
        base, *others = (next(line for line in lines if line.instance == f"{town}-{name}") for name in variants)
        cells = [(f"{base.cost / 3600:.2f} h", base), *((f"{line.cost / base.cost - 1:+.1%}", line) for line in others)]
        rows.append(
            [town, *(f"{text} ({'optimal' if line.is_proved else shown(line.gap, GAP)})" for text, line in cells)]
        )
    return Table(
        "savings",
        "",
        columns,
        rows,
        "The time of the base plan, and each variant's change. Proven gaps are in brackets.",
    )


def swiss_grid(block: Block) -> Table:
    """Households and walking distance down, and tours across. Of several runs, a cell has the best."""
    lines = [line for line in block.lines if not line.stop_at]
    tours = kinds.divided(lines, kinds.tours)
    columns = [Heading("households", "d"), Heading("walk", "g")]
    columns += [heading for name in tours for heading in (Heading(name, COST), Heading("proof or gap", "s"))]
    rows: list[list[Cell]] = []
    for place, own in sorted(grouped(lines, _swiss_size).items()):
        cells = kinds.divided(own, kinds.tours)
        rows.append([*place, *(cell for name in tours for cell in _outcome(cells.get(name, [])))])
    return Table(
        "grid", "", columns, rows, "Each cost is followed by the time to prove it optimal, or else by its gap."
    )


def side_by_side(block: Block) -> Table:
    """A line for each instance, and a column for each label."""
    lines = [line for line in block.lines if not line.stop_at]
    labels = list(grouped(lines, lambda line: line.label))
    columns = [Heading("instance"), Heading("best plan", COST), *(Heading(label, "s") for label in labels)]
    rows = [
        [name, own[0].best_cost, *(_outcome([line for line in own if line.label == label])[1] for label in labels)]
        for name, own in grouped(lines, lambda line: line.instance).items()
    ]
    return Table(
        "instances", "", columns, rows, "The time to a proof, or else the gap between the run's plan and bound."
    )


def _outcome(lines: list[Line]) -> tuple[Cell, Cell]:
    """The cost of the best of these runs; and its time to a proof, or its gap."""
    if not lines:
        return None, None
    line = min(
        lines, key=lambda line: (0, line.seconds) if line.is_proved else (1, 2 if line.gap is None else line.gap)
    )
    if line.is_proved:
        return line.cost, f"{line.seconds:.{int(line.seconds < 10)}f} s"
    if line.gap is None or not line.lower_bound:
        return line.cost, line.state if line.state != DONE else "no plan" if line.cost is None else "no bound"
    return line.cost, shown(line.gap, GAP)


def ablation(block: Block) -> Table:
    """The report's table, without the spread over seeds. It goes by work if every run has counted its own."""
    measure = BY_WORK if all(line.work is not None for line in block.lines if line.state == DONE) else BY_SECONDS
    found = [
        one._replace(contrast=replace(one.contrast, base=one.contrast.base + f", {kind}" * bool(block.by)))
        for kind, lines in block.parts.items()
        for one in findings(lines, measure)
    ]
    if not found:
        raise InputError("no variant has a run of its base beside it")
    table = ablation_table(found, measure)
    return table.with_columns(column.title for column in table.columns if not column.title.endswith("by seed"))


def ladder_chart(block: Block) -> tuple[Chart, str]:
    """The figure, and its content in words."""
    ladder = block.ladder
    if not (comparisons := ladder.comparisons()):
        raise InputError("no rung has converged")
    found = comparisons[0]
    rungs = (
        f"{rung.name} {shown(found.share(rung), GAP)}, converged on {ladder.speed(rung).converged}"
        for rung in found.steps
    )
    return next(ladder_charts(ladder)), f"On {counted(found.instances)}: {'; '.join(rungs)}"


TABLES: dict[str, Callable[[Block], Table]] = {
    "ladder": lambda block: strength_table(block.ladder, block.parts),
    "speed": lambda block: speed_table(block.ladder),
    "bounds": lambda block: bounds_table(block.ladder, block.lines),
    "proofs": proofs,
    "plans": plans,
    "savings": savings,
    "ablation": ablation,
    "swiss-grid": swiss_grid,
    "side-by-side": side_by_side,
}
