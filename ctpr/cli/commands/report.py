import sys
from pathlib import Path

import click

from ctpr.errors import InputError
from ctpr.support.terminal import NO_PLAN, printable

by_option = click.option(
    "--by", type=click.Choice(["seconds", "work"]), default="seconds", help="What the tables compare (default seconds)."
)


@click.command("report")
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--output", metavar="FOLDER", type=click.Path(path_type=Path), help="A new folder, to join the runs in.")
@click.option(
    "--update-best-known",
    "best_known",
    metavar="FILE.csv",
    type=click.Path(path_type=Path),
    help="Instead of a report, put better costs and bounds into a file like instances/best-known.csv.",
)
@by_option
def command(folders: tuple[Path, ...], output: Path | None, best_known: Path | None, by: str) -> None:
    """Check the plans of run folders again, and write their page, tables and figures."""
    from ctpr.experiments.experiment import read_experiment
    from ctpr.experiments.joining import join
    from ctpr.report.measure import MEASURES
    from ctpr.report.printing import show, show_problems
    from ctpr.report.verification import verified_study

    if len(folders) > 1 and not output:
        raise InputError("a report on several folders needs --output FOLDER")
    study = verified_study(join(folders, output) if output else read_experiment(folders[0]), MEASURES[by])
    if best_known:
        from ctpr.report.best_known import update_best_known

        changes = update_best_known(best_known, study)
        click.echo(printable("\n".join([*changes, f"{best_known}: {len(changes)} changed"])))
        return
    from ctpr.report.reference import with_reference_plans
    from ctpr.report.writing import write_report

    study = with_reference_plans(study)
    show(study)
    click.echo(printable(f"\nReport: {write_report(study)}"))
    show_problems(study)
    sys.exit(NO_PLAN if study.is_unsound() else 0)
