import sys
from pathlib import Path
from typing import Any

import click

from ctpr.cli.overrides import given_overrides, override_options
from ctpr.errors import InputError
from ctpr.support.terminal import INTERRUPTED, NO_PLAN, printable

_DEFAULT_UNITS = 20


@click.command("ablate")
@click.argument("files", metavar="[FAMILY.py]... INSTANCE...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--method", metavar="NAME", help="Default: branch-cut, or branch-price if a family needs it.")
@click.option(
    "--vary", multiple=True, metavar="NAME=VALUE,...", help="A setting's values to try; + joins plug-ins into one."
)
@click.option("--grid", is_flag=True, help="Try every combination, and not one change at a time.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A setting of all runs.")
@click.option("--cuts", metavar="FAMILY,...", help="The base's cut families, as in `ctpr solve`.")
@click.option("--stop-at", type=click.Choice(["lp", "root"]), help="Compare relaxations or roots, and not proofs.")
@click.option("--seeds", type=click.IntRange(1, 1000), default=3, metavar="N", help="Seeds of each run (default 3).")
@click.option("--work-limit", type=float, metavar="UNITS", help="For each run (default 20, or none with a time limit).")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each run.")
@click.option("--by", type=click.Choice(["seconds", "work"]), help="Default: work, or seconds with only a time limit.")
@click.option("--no-splits", is_flag=True, help="At most one tour stops at a node.")
@override_options
@click.option("--solver", type=click.Choice(["scip", "gurobi"]), help="MIP solver (default scip).")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Runs at a time (default: one for each core).")
@click.option("--output", metavar="FOLDER", type=click.Path(path_type=Path), help="Default: runs/ablate-FAMILY.")
def command(
    files: tuple[Path, ...],
    method: str | None,
    vary: tuple[str, ...],
    grid: bool,
    settings: tuple[str, ...],
    seeds: int,
    work_limit: float | None,
    time_limit: float | None,
    by: str | None,
    no_splits: bool,
    jobs: int | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Run a method with and without cut families or other changes, and say what each one gains."""
    from ctpr.experiments import session
    from ctpr.experiments.ablating import ablation_entries, assignments, suite_text
    from ctpr.experiments.experiment import file_name
    from ctpr.experiments.planning import Planner, check_options
    from ctpr.experiments.runner import count_workers
    from ctpr.experiments.suite import Suite, validated
    from ctpr.options import Options
    from ctpr.report.measure import MEASURES
    from ctpr.report.printing import show_ablations, show_problems
    from ctpr.report.reference import with_reference_plans
    from ctpr.report.verification import verified_study
    from ctpr.report.writing import write_report
    from ctpr.support.files import write_atomically
    from ctpr.support.system import require_posix

    require_posix("ctpr ablate")
    Options(time_limit, work_limit=work_limit)  # validates them
    families, instances = ([path for path in files if (path.suffix == ".py") == wanted] for wanted in (True, False))
    varied = {name: [value.strip() for value in own.split(",")] for name, own in assignments("--vary", vary).items()}
    if not instances or not (families or varied):
        raise InputError("name at least one instance, and a FAMILY.py or --vary NAME=VALUE")
    name = "ablate-" + "-".join([*(path.stem for path in families), *varied])
    limits = {"time_limit": time_limit, "work_limit": work_limit or (None if time_limit else _DEFAULT_UNITS)}
    base = {key: options.pop(key) for key in ("cuts", "stop_at", "solver")}
    group = {"files": [str(path.absolute()) for path in instances], "splits": not no_splits, **given_overrides(options)}
    entries: dict[str, Any] = {"name": name, "seeds": list(range(seeds)), "instances": [group]}
    entries |= {kind: limit for kind, limit in limits.items() if limit}
    entries |= ablation_entries(families, method, base | {"settings": assignments("--set", settings)}, varied, grid)
    folder = output or Path("runs") / file_name(name)
    planner = Planner(validated(Suite, entries), suite := folder / "ablation.toml", folder)
    experiment, workers = planner.experiment, count_workers(jobs)
    check_options(experiment.runs)
    write_atomically(suite, suite_text(entries))
    planner.save()
    todo = session.pending(experiment, experiment.runs)
    click.echo(session.outlook(experiment, todo, len(experiment.runs), workers), err=True)
    if not session.run_here(experiment, todo, workers):
        click.echo("Interrupted. What was found is saved; running again does the rest.", err=True)
        sys.exit(INTERRUPTED)
    measure = MEASURES[by or ("work" if limits["work_limit"] else "seconds")]
    study = with_reference_plans(verified_study(experiment, measure))
    show_ablations(study)
    click.echo(printable(f"\nReport: {write_report(study)}"))
    sys.exit(NO_PLAN if show_problems(study) or study.missing else 0)
