from typing import Any

import click

from ctpr.cli.town_options import WalkingDistance, input_files, surveyed, town_options
from ctpr.support.terminal import printable


@click.command("build")
@click.argument("osm_file")
@click.option("--walk", type=WalkingDistance(), required=True, metavar="METRES", help="0 is door to door.")
@click.option("--output", required=True, metavar="INSTANCE.json", help="Write the instance here.")
@click.option("--vehicles", type=click.IntRange(1), metavar="M", help="Number of tours (default: as few as will do).")
@town_options
def command(osm_file: str, walk: float, output: str, vehicles: int | None, **options: Any) -> None:
    """Make an instance from an OpenStreetMap file."""
    from ctpr.files.instance_file import write
    from ctpr.town.build import build
    from ctpr.town.messages.obstacles import require_long_enough
    from ctpr.town.messages.slips import likely_slips
    from ctpr.town.messages.summary import describe_instance, describe_service, describe_town, describe_walk
    from ctpr.town.outputs import require_new

    require_new(output, inputs=[osm_file, *input_files(options)])
    town, service = surveyed(osm_file, options, vehicles)
    instance, fleet = build(town, walk, service)
    require_long_enough(instance)
    write(instance, output)
    facts = *describe_town(town, instance), *describe_walk(instance), *describe_service(town, service)
    click.echo(printable("\n".join([*facts, describe_instance(instance, town.homes.unit)])))
    for warning in likely_slips(town, service, instance, fleet):
        click.echo(printable(warning), err=True)
