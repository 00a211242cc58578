from pathlib import Path

import click

from ctpr.errors import InputError
from ctpr.support.terminal import printable


@click.command("plot")
@click.argument("trace", metavar="TRACE.csv")
@click.option("--output", metavar="FILE.png|.svg|.pdf", help="By default the trace's name, with .png.")
@click.option("--by", type=click.Choice(["work", "seconds"]), default="work", help="The axis of effort (default work).")
def command(trace: str, output: str | None, by: str) -> None:
    """Plot a trace: convergence, the gain and time of each cut family, and the tree."""
    from ctpr.files.trace_file import read_trace
    from ctpr.report.figures.canvas import drawing
    from ctpr.report.figures.trace import trace_chart
    from ctpr.support.files import write_atomically

    events = read_trace(trace)
    path = Path(output) if output else Path(trace).with_suffix(".png")
    if (kind := path.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a plot's file ends in .png, .svg or .pdf")
    if not events:
        raise InputError(f"{trace}: the run solved no LP, so there is nothing to plot")
    with drawing():
        write_atomically(path, trace_chart(events, by).render(kind))
    click.echo(printable(f"{path}: {len(events):,} LPs"))
