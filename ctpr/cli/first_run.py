"""A run that has kernels to compile shows how far it is, and uses the spare cores."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import click

from ctpr.support.kernel_progress import compiling_listeners

_SECONDS_A_LINE = 4


@contextmanager
def assisted_compiling(method: str, quiet: bool) -> Iterator[None]:
    """Once a kernel is missing, other processes fill the cache too. The run never waits for them; they end with it."""
    began = shown = math.inf

    def listen(count: int) -> None:
        nonlocal began, shown
        now = time.monotonic()
        if count == 0:
            from ctpr.compiling import start_compiling_aside

            began = shown = now
            with suppress(OSError):  # then the run compiles alone
                for process in start_compiling_aside(method):
                    at_end.callback(process.wait)
                    at_end.callback(process.kill)
        elif not quiet and now >= shown + _SECONDS_A_LINE:
            shown = now
            click.echo(f"           compiling: {count} functions in {now - began:.0f} s", err=True)

    with ExitStack() as at_end:
        compiling_listeners.append(listen)
        at_end.callback(compiling_listeners.remove, listen)
        yield
