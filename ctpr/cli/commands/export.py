import sys
from typing import Any

import click

from ctpr.cli.overrides import given_overrides
from ctpr.cli.solve_options import LP_METHODS, keywords_of, solve_options
from ctpr.support.terminal import INTERRUPTED, printable


@solve_options
@click.command("export")
@click.argument("instance")
@click.option("--method", required=True, type=click.Choice(LP_METHODS), help="Whose model.")
@click.option("--output", required=True, metavar="FILE.mps|FILE.lp", help="The ending sets the format.")
@click.option("--stop-at", type=click.Choice(["lp", "root"]), help="Write the last LP of the relaxation or the root.")
def command(instance: str, method: str, output: str, stop_at: str | None, **options: Any) -> None:
    """Write a model for other solvers.

    rn and cg write their whole integer model, and a .dec file for GCG beside it. The other two write their root's LP.
    """
    from ctpr.cli.live import progress_display
    from ctpr.instruments.model_files import blocks_path, export_whole_model
    from ctpr.instruments.relaxing import relax
    from ctpr.mip.solving import export_ending
    from ctpr.readers import read
    from ctpr.town.outputs import require_new

    export_ending(output)
    is_whole = stop_at is None and method in ("rn", "cg")
    for path in [output, str(blocks_path(output))] if is_whole else [output]:
        require_new(path, inputs=[instance])
    problem, keywords = read(instance, **given_overrides(options)), keywords_of(options)
    if is_whole:
        click.echo(printable("\n".join(export_whole_model(problem, method, output, **keywords))))
        return
    with progress_display(options["quiet"]) as display:
        relaxation = relax(problem, method, stop_at or "root", on_progress=display, **keywords)
    relaxation.export(output)
    which = "." if stop_at else f": the LP of the root, since {method} has no whole model."
    click.echo(printable(f"{relaxation}\nWrote {output}{which}"))
    if relaxation.result.interrupted:
        sys.exit(INTERRUPTED)
