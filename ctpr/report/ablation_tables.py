"""The tables of an ablation: a verdict on each variant, and the figures behind it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ctpr.report.ablation import EFFORT_SHIFT, NODE_SHIFT, SAME_EFFORT, SAME_GAP, Contrast, Sides, contrasts
from ctpr.report.lines import Line
from ctpr.report.measure import BY_WORK, Measure
from ctpr.report.significance import LEVEL, PairedTest, holm
from ctpr.report.stages import FINAL
from ctpr.report.study import grouped, present
from ctpr.report.table import COUNT, GAP, SHORT_SECONDS, Cell, Heading, Table

_CLOSED, _RATIO, _P = "+z.0%", ".2f", ".2g"


class Finding(NamedTuple):
    """The p-values are corrected for all `tests` against the same base."""

    contrast: Contrast
    gap_p: float | None
    effort_p: float | None
    tests: int

    @property
    def verdict(self) -> str:
        gap, effort = self.contrast.gap_test, self.contrast.effort_test
        gap_words = ("weaker bound", "stronger bound") if self.contrast.has_bounds else ("worse plans", "better plans")
        claims = [(gap_words[gap.favours_variant], self.gap_p)]
        claims.append((("slower", "faster")[effort.favours_variant], self.effort_p))
        if shown := [words for words, p in claims if p is not None and p < LEVEL]:
            return ", ".join(shown)
        if gap.p is None and effort.p is None:
            return "no difference" if self.contrast.with_gaps or self.contrast.both_finished else "nothing to compare"
        could_show = min(gap.least_p, effort.least_p) * self.tests < LEVEL
        return "within the noise" if could_show else "too few instances differ to tell"


def findings(lines: Sequence[Line], measure: Measure) -> list[Finding]:
    found = []
    for own in grouped(contrasts(lines, measure), lambda contrast: contrast.base).values():
        raw = present(test.p for contrast in own for test in (contrast.gap_test, contrast.effort_test))
        corrected: dict[float | None, float] = dict(zip(raw, holm(raw), strict=True))
        found += [Finding(c, corrected.get(c.gap_test.p), corrected.get(c.effort_test.p), len(raw)) for c in own]
    return found


def ablation_table(found: Sequence[Finding], measure: Measure) -> Table:
    verb = _verb(found)
    columns = [Heading("base"), Heading("variant"), Heading("verdict"), Heading("instances", "d")]
    columns += [Heading(f"runs {verb}", "s"), Heading("gap closed", _CLOSED), Heading("gap closed by seed", "s")]
    columns.append(Heading(f"both {verb}", "d"))
    columns += [Heading("nodes ratio", _RATIO), Heading(f"{measure.noun} ratio", _RATIO)]
    columns += [Heading("ratio by seed", "s"), Heading("p", _P)]
    rows: list[list[Cell]] = []
    for finding in found:
        one = finding.contrast
        gaps, before, after = one.gaps(), *one.finished
        row: list[Cell] = [one.base, one.variant, finding.verdict, len(one.instances)]
        row += [f"{after} (base {before})" if one.has_bounds else None, gaps.closed if gaps else None]
        row += [_span(one.closed_by_seed(), _CLOSED), len(one.both_finished) if one.has_bounds else None]
        row += [sides.ratio if sides else None for sides in (one.efforts("nodes"), one.efforts())]
        least_p = min(present([finding.gap_p, finding.effort_p]), default=None)
        rows.append([*row, _span(one.effort_by_seed(), _RATIO), least_p])
    note = " ".join(_notes(found, measure))
    return Table("ablation", "Each variant against its base", columns, rows, note).without_empty_columns()


def _notes(found: Sequence[Finding], measure: Measure) -> Iterator[str]:
    verb = _verb(found)
    ends = " or ".join(dict.fromkeys("bound" if finding.contrast.has_bounds else "plan" for finding in found))
    yield f"Gap closed: of the base's mean gap between its {ends} and the best plan; negative if the variant is worse."
    if any((gaps := finding.contrast.gaps()) and gaps.closed is None for finding in found):
        yield "It is empty where the base leaves no gap."
    if any(finding.contrast.has_bounds for finding in found):
        yield f"Ratios: variant over base, of shifted geometric means over the instances that both {verb}."
    if measure == BY_WORK and any(".py" in finding.contrast.variant for finding in found):
        yield "Work leaves out the time within your own plug-ins."
    counts = [
        f"{len(own)} variant{'s' * (len(own) != 1)} of {base} ({own[0].tests} test{'s' * (own[0].tests != 1)})"
        for base, own in grouped(found, lambda finding: finding.contrast.base).items()
    ]
    yield f"p: the smaller of two Wilcoxon tests over instances, of gaps and of {measure.noun},"
    yield f"with Holm's correction for {', '.join(counts)}. A verdict needs p < {LEVEL:g}."


def details_table(found: Sequence[Finding], measure: Measure) -> Table:
    verb, rows = _verb(found), []
    for finding in found:
        one = finding.contrast
        cells: dict[Heading, Cell] = {Heading("base"): one.base, Heading("variant"): one.variant}
        cells[Heading("runs", "d")] = len(one.pairs)
        cells |= _sides(verb, COUNT, Sides(*one.finished) if one.has_bounds else None)
        cells[Heading("instances with gaps", "d")] = len(one.with_gaps)
        cells |= _sides("gap", GAP, one.gaps()) | _ends("gap closed", _CLOSED, one.closed_by_seed())
        cells |= _test("gap", one.gap_test, finding.gap_p)
        cells |= _sides("plan above best", GAP, one.above_best()) | _sides("nodes", ".1f", one.efforts("nodes"))
        cells |= _sides("seconds", SHORT_SECONDS, one.efforts("seconds"))
        cells |= _sides(measure.name, SHORT_SECONDS, one.efforts())
        cells |= _ends(f"{measure.noun} ratio", _RATIO, one.effort_by_seed())
        rows.append(cells | _test(measure.noun, one.effort_test, finding.effort_p))
    note = (
        f"Nodes and efforts are geometric means, shifted by {NODE_SHIFT} and {EFFORT_SHIFT}, over the instances that"
        f" both {verb} with every seed. Better and worse count instances, after a mean over their seeds. Gaps within"
        f" {SAME_GAP:.3%} and efforts within {SAME_EFFORT:.0%} are ties. In the test of {measure.noun}, an instance"
        f" that one side {verb} more often outranks all others."
    )
    columns, values = list(rows[0]) if rows else [], [list(row.values()) for row in rows]
    return Table("ablation-details", "The figures behind the verdicts", columns, values, note).without_empty_columns()


def _verb(found: Sequence[Finding]) -> str:
    verbs = {"proved" if one.contrast.stage == FINAL else "converged" for one in found if one.contrast.has_bounds}
    return " or ".join(sorted(verbs, reverse=True)) or "proved"


def _span(values: list[float], style: str) -> str | None:
    return f"{min(values):{style}} to {max(values):{style}}" if len(values) > 1 else None


def _sides(title: str, style: str, sides: Sides | None) -> dict[Heading, Cell]:
    return {Heading(f"{title}, {side}", style): getattr(sides, side, None) for side in Sides._fields}


def _ends(title: str, style: str, values: list[float]) -> dict[Heading, Cell]:
    ends = {"lowest": min, "highest": max}
    return {Heading(f"{title}, {n} seed", style): end(values) if len(values) > 1 else None for n, end in ends.items()}


def _test(title: str, test: PairedTest, corrected: float | None) -> dict[Heading, Cell]:
    counts = {Heading(f"{title} better", "d"): test.better, Heading(f"{title} worse", "d"): test.worse}
    return {**counts, Heading(f"{title} p", _P): test.p, Heading(f"{title} p, corrected", _P): corrected}
