"""A study on the terminal."""

import textwrap

import click

from ctpr.report.ablation_tables import ablation_table, findings
from ctpr.report.headline import headlines
from ctpr.report.ladder import Ladder
from ctpr.report.ladder_tables import ladder_table
from ctpr.report.lines import lines_of
from ctpr.report.provenance import notices
from ctpr.report.study import Study
from ctpr.report.summary import methods_table, runs_table
from ctpr.report.table import TEXT_WIDTH
from ctpr.support.terminal import printable

_MOST_ROWS, _MOST_PROBLEMS = 500, 20


def show(study: Study) -> None:
    """The answer comes last, where a terminal leaves it in sight."""
    if 0 < len(study.rows) <= _MOST_ROWS:
        click.echo(runs_table(study).text() + "\n")
    _show_methods(study.without_ablations())
    if any(row.record.run.base for row in study.rows):
        click.echo()
        show_ablations(study)


def show_ablations(study: Study) -> None:
    if found := findings(lines_of(study), study.measure):
        click.echo(ablation_table(found, study.measure).text())


def _show_methods(study: Study) -> None:
    ladder = Ladder.of(lines := lines_of(study), study.measure)
    if study.rows:
        click.echo(methods_table(study, lines).text())
    if ladder.steps:
        click.echo("\n" + ladder_table(ladder, study.plan_efforts()).text() + "\n")
        title, *sentences = map(printable, headlines(ladder, lines))
        points = (
            textwrap.fill(text, TEXT_WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
            for text in sentences
        )
        click.echo("\n".join([title, *points]))


def show_problems(study: Study) -> bool:
    """Print conflicts and failures, and what is missing or left out. True if there is a conflict or a failure."""
    problems = [f"CONFLICT {conflict}" for conflict in study.conflicts()]
    for record in (row.record for row in study.rows if row.record.failed):
        log = record.run.log_file(study.experiment.folder)
        problems.append(f"{record.state}: {record.run}: {record.result.message}" + f" (see {log})" * log.exists())
    for problem in problems[:_MOST_PROBLEMS]:
        click.echo(printable(problem), err=True)
    if len(problems) > _MOST_PROBLEMS:
        click.echo(f"and {len(problems) - _MOST_PROBLEMS} more; the report lists them all", err=True)
    for notice in notices(study):
        click.echo(printable(notice), err=True)
    if study.missing:
        total = len(study.missing) + len(study.rows)
        click.echo(f"{len(study.missing)} of {total} runs have no result yet; `ctpr run` does them.", err=True)
    return bool(problems)
