"""The report: one page that needs no other file, and its tables and figures as files for a paper."""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import jinja2

from ctpr.report import accounts, breakdowns, cut_gains, kinds, ladder_tables, provenance, summary
from ctpr.report.ablation_tables import ablation_table, details_table, findings
from ctpr.report.figures.bounds import bound_charts
from ctpr.report.figures.canvas import Chart, drawing
from ctpr.report.figures.gaps import gap_charts
from ctpr.report.figures.heuristics import heuristic_charts
from ctpr.report.figures.ladder import ladder_charts
from ctpr.report.figures.over_time import time_charts
from ctpr.report.figures.profiles import profile_charts
from ctpr.report.figures.walk import walk_charts
from ctpr.report.headline import headlines, plain_headlines
from ctpr.report.label_tables import label_ladders, label_table
from ctpr.report.ladder import Ladder
from ctpr.report.latex import latex
from ctpr.report.lines import Line, lines_csv, lines_of
from ctpr.report.study import Study
from ctpr.report.table import Table
from ctpr.support.files import write_atomically

_WRITTEN = ".written"  # lists the last report's files, so that the next one removes those and no others

Section = tuple[str, list[Table | Chart]]


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    source: str


def write_report(study: Study) -> Path:
    all_lines, plain = lines_of(study), study.without_ablations()
    ladder = Ladder.of(lines := [line for line in all_lines if not line.base], study.measure)
    files: dict[str, str | bytes] = {"results.csv": lines_csv(all_lines)}
    sections: dict[str, list[Table | Picture]] = {}
    with drawing():
        for title, parts in chain(_ablations(study, all_lines), _comparisons(plain, lines, ladder), _records(study)):
            if kept := [_exported(part, files) for part in parts if isinstance(part, Chart) or part.rows]:
                sections[title] = kept
    files["report.html"] = _page(study, headlines(ladder, lines) or plain_headlines(plain), sections)
    _replace_files(study.experiment.folder, files)
    return study.experiment.folder / "report.html"


def _ladder_parts(study: Study, lines: list[Line], ladder: Ladder) -> Iterator[Table | Chart]:
    yield ladder_tables.ladder_table(ladder, study.plan_efforts())
    yield from ladder_charts(ladder)
    yield ladder_tables.strength_table(ladder, kinds.main_kinds(lines))
    yield ladder_tables.speed_table(ladder)
    yield ladder_tables.bounds_table(ladder, lines)
    yield ladder_tables.effort_table(ladder, lines)
    yield from walk_charts(study.experiment, ladder)


def _label_parts(study: Study, lines: list[Line]) -> Iterator[Table | Chart]:
    yield summary.methods_table(study, lines)
    for stage, ladder in label_ladders(lines, study.measure):
        yield from bound_charts(study, stage, ladder, lines)
        yield label_table(stage, ladder, lines)


def _ablations(study: Study, lines: list[Line]) -> Iterator[Section]:
    if found := findings(lines, study.measure):
        yield "Ablations", [ablation_table(found, study.measure), details_table(found, study.measure)]


def _comparisons(study: Study, lines: list[Line], ladder: Ladder) -> Iterator[Section]:
    yield "Bounds", list(_ladder_parts(study, lines, ladder))
    yield "Methods", list(_label_parts(study, lines))
    outcomes = breakdowns.outcomes_table(study, by_cell=False)
    yield "Proofs and gaps", [outcomes, *gap_charts(study), breakdowns.outcomes_table(study, by_cell=True)]
    yield "Heuristics", [*heuristic_charts(study), breakdowns.heuristics_table(study)]
    yield study.measure.noun.capitalize(), [*profile_charts(study), *time_charts(study)]
    yield "Known values", [breakdowns.published_table(study)]


def _records(study: Study) -> Iterator[Section]:
    yield "Cuts", [cut_gains.paired_table(study), cut_gains.families_table(study)]
    yield "Plug-ins", [accounts.plugins_table(study)]
    yield "Failures", [provenance.failures_table(study), provenance.foreign_table(study)]
    yield "All runs", [summary.runs_table(study), provenance.instances_table(study)]
    yield "Set-up", [provenance.settings_table(study), provenance.versions_table(study)]


def _exported(part: Table | Chart, files: dict[str, str | bytes]) -> Table | Picture:
    """Add the part's files, and return its form for the page."""
    if isinstance(part, Table):
        files[f"tables/{part.name}.csv"], files[f"tables/{part.name}.tex"] = part.csv(), latex(part)
        return part
    files[f"figures/{part.name}.pdf"] = part.render("pdf")
    return Picture(part.name, part.caption, "data:image/svg+xml;base64," + b64encode(part.render("svg")).decode())


def _page(study: Study, answer: list[str], sections: dict[str, list[Table | Picture]]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ctpr.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html.j2").render(
        study=study,
        headlines=answer,
        notices=provenance.notices(study),
        releases=provenance.releases(study),
        conflicts=study.conflicts(),
        failed=sum(row.record.failed for row in study.rows),
        plans=sum(row.cost is not None for row in study.rows),
        sections=sections,
    )


def _replace_files(folder: Path, files: dict[str, str | bytes]) -> None:
    listing = folder / _WRITTEN
    earlier = set(listing.read_text(errors="replace").splitlines()) if listing.is_file() else set()
    for name, content in files.items():
        write_atomically(folder / name, content)
    for path in chain(folder.glob("tables/*"), folder.glob("figures/*")):
        if path.relative_to(folder).as_posix() in earlier - set(files):
            path.unlink(missing_ok=True)
    write_atomically(listing, "\n".join(files) + "\n")
