"""What cuts gained: measured between runs that differ only in their cuts, and as the methods count it."""

from collections import defaultdict
from itertools import permutations
from pathlib import PurePath

from ctpr.cuts.loading import BUILT_IN
from ctpr.experiments.experiment import digest
from ctpr.report.measure import number_in
from ctpr.report.stages import is_cut_short
from ctpr.report.study import RatedRun, Study, grouped, mean, share
from ctpr.report.table import CHANGE, GAP, SECONDS, AtLeast, Cell, Heading, Table
from ctpr.tolerance import GAP_TOLERANCE

_DEFAULT = "the default cuts"


def paired_table(study: Study) -> Table:
    pairs = defaultdict(list)
    comparable = [row for row in study.done if row.bound_share is not None and not is_cut_short(row.record)]
    for rows in grouped(comparable, _all_but_cuts).values():
        for fewer, more in permutations(rows, 2):
            if added := _added(_cuts(fewer), _cuts(more)):
                pairs[more.label, fewer.label, added].append((fewer, more))
    columns = [Heading("method"), Heading("against"), Heading("adds"), Heading("pairs", "d"), Heading("raised", "d")]
    columns += [Heading("bound without", GAP), Heading("bound with", GAP), Heading("gain", CHANGE)]
    columns += [Heading("gap closed", ".0%")]
    columns += [Heading(f"{study.measure.name} {side}", SECONDS) for side in ("without", "with")]
    note = "Pairs of runs that differ only in their cuts. Bounds are mean shares of the best plan."
    note += " A pair is left out if a relaxation or root of it was cut short."
    lines = [[*names, *_gain(found)] for names, found in pairs.items()]
    return Table("cuts-paired", "Cuts on against cuts off", columns, lines, note)


def _all_but_cuts(row: RatedRun) -> str:
    run = row.record.run
    options = {name: value for name, value in run.options.items() if name != "cuts"}
    return digest([run.instance, run.method, run.seed, run.splits, run.time_limit, run.work_limit, options])


def _cuts(row: RatedRun) -> set[str]:
    """A user's own families join the default ones, unless the list names a built-in family or none."""
    listed = {PurePath(name).name for name in row.record.run.options.get("cuts", ())}
    return listed - {"none"} if listed & {*BUILT_IN, "none"} else listed | {_DEFAULT}


def _added(fewer: set[str], more: set[str]) -> str:
    """Empty unless `more` is richer."""
    added, dropped = ", ".join(sorted(more - fewer)), ", ".join(sorted(fewer - more))
    if not dropped:
        return added
    return f"{added} in place of {dropped}" if _DEFAULT in more - fewer else ""


def _gain(pairs: list[tuple[RatedRun, RatedRun]]) -> list[Cell]:
    before, after = (mean(pair[side].bound_share for pair in pairs) or 0 for side in (0, 1))
    raised = sum((more.bound_share or 0) > (fewer.bound_share or 0) + GAP_TOLERANCE for fewer, more in pairs)
    closed = (after - before) / (1 - before) if before < 1 - GAP_TOLERANCE else None
    counted = [pair for pair in pairs if all(row.effort is not None for row in pair)]
    efforts = [mean(pair[side].effort for pair in counted) for side in (0, 1)]
    shares = [
        AtLeast(share) if any(_is_open(pair[side]) for pair in pairs) else share
        for side, share in enumerate((before, after))
    ]
    return [len(pairs), raised, *shares, after - before, closed, *efforts]


def _is_open(row: RatedRun) -> bool:
    return row.stage is None and row.record.status != "optimal"


def families_table(study: Study) -> Table:
    """From `statistics.cuts`, which maps each family to its `cuts`, `seconds`, `work` and `bound_gained`."""
    uses = defaultdict(list)
    for row in study.done:
        counted = row.record.result.statistics.get("cuts")
        for family, counts in counted.items() if isinstance(counted, dict) else ():
            added, effort, gain = (number_in(counts, key) for key in ("cuts", study.measure.name, "bound_gained"))
            uses[row.label, family].append((added, effort, share(gain, row.best)))
    columns = [Heading("method"), Heading("family"), Heading("runs", "d"), Heading("cuts added", ".0f")]
    columns += [Heading(f"{study.measure.name} separating", ".2f"), Heading("gain", CHANGE)]
    lines = [[*names, len(found), *map(mean, zip(*found, strict=True))] for names, found in uses.items()]
    note = "Means a run, by each method's own count. A gain is a share of the best plan."
    return Table("cuts-families", "What each cut family did", columns, lines, note).without_empty_columns()
