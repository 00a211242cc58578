import sys
from typing import Any

import click

from ctpr.cli.overrides import given_overrides
from ctpr.cli.solve_options import LP_METHODS, keywords_of, solve_options
from ctpr.support.terminal import INTERRUPTED, printable


@solve_options
@click.command("draw")
@click.argument("instance")
@click.option("--method", required=True, type=click.Choice(LP_METHODS), help="Whose LP.")
@click.option("--output", required=True, metavar="FILE.png|.svg|.pdf", help="The ending sets the format.")
@click.option("--stop-at", type=click.Choice(["lp", "root"]), default="root", help="Which step (default root).")
@click.option("--shade", metavar="FAMILY|CUT", help="Shade the sets of a family's tight cuts, or of one such cut.")
def command(instance: str, method: str, output: str, stop_at: str, shade: str | None, **options: Any) -> None:
    """Draw the solution behind a bound, to see what is fractional."""
    from ctpr.cli.live import progress_display
    from ctpr.instruments.picture import picture_format
    from ctpr.instruments.relaxing import relax
    from ctpr.readers import read
    from ctpr.town.outputs import require_new

    picture_format(output)
    require_new(output, inputs=[instance])
    problem = read(instance, **given_overrides(options))
    with progress_display(options["quiet"]) as display:
        relaxation = relax(problem, method, stop_at, on_progress=display, **keywords_of(options))
    click.echo(printable(str(relaxation)))
    relaxation.draw(output, shade)
    if relaxation.result.interrupted:
        sys.exit(INTERRUPTED)
