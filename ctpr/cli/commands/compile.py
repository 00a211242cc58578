import time

import click


@click.command("compile")
@click.argument("methods", metavar="[METHOD]...", nargs=-1)
@click.option("--jobs", type=click.IntRange(0), default=0, metavar="N", help="Processes (default: one for each core).")
def command(methods: tuple[str, ...], jobs: int) -> None:
    """Compile the methods' kernels now, and not in their first run."""
    from ctpr.compiling import compile_methods

    began = time.monotonic()
    for part in compile_methods(methods, jobs):
        click.echo(f"{part}: ready after {time.monotonic() - began:.0f} s")
