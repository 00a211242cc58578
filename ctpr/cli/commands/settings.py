import json

import click

from ctpr.support.terminal import printable


@click.command("settings")
@click.argument("method")
@click.option("--json", "as_json", is_flag=True, help='Print a list of {"name", "default", "meaning"}.')
def command(method: str, as_json: bool) -> None:
    """List what --set takes for a method."""
    import shutil
    import textwrap

    from ctpr.running.registry import load_method
    from ctpr.settings import entries_of

    entries = entries_of(load_method(method).settings)
    if as_json:
        listed = [{"name": name, "default": one.default, "meaning": one.meaning} for name, one in entries.items()]
        click.echo(json.dumps(listed, indent=1, default=str))
        return
    if not entries:
        click.echo(printable(f"{method} has no settings."))
    width = min(shutil.get_terminal_size().columns, 110)
    for name, one in entries.items():
        click.echo(printable(f"{name}={str(one.default).lower() if isinstance(one.default, bool) else one.default}"))
        for line in textwrap.wrap(one.meaning, width, initial_indent="    ", subsequent_indent="    "):
            click.echo(printable(line))
