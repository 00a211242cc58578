from typing import Any

import click

from ctpr.support.arguments import parse_share
from ctpr.support.terminal import printable


@click.group("generate")
def command() -> None:
    """Write a seeded random instance."""


@command.command()
@click.option("--nodes", type=int, metavar="N", help="Nodes, in a disc of radius 100 (default 50).")
@click.option(
    "--share", type=parse_share, metavar="P", help="Share of the nodes with a demand: 0.5, 2/3 (default 1/3)."
)
@click.option("--walk", type=float, metavar="D", help="Longest walk to a stop, by road (default 30).")
@click.option("--vehicles", "--tours", type=int, metavar="M", help="Number of tours, at most (default 2).")
@click.option("--capacity", type=float, metavar="Q", help="Capacity of a tour (default ceil(1.05 x total / M)).")
@click.option("--stop-cost", type=float, metavar="R", help="Cost of each stop (default 5).")
@click.option("--point-cost", type=float, metavar="C", help="Cost of each open stop (default 0).")
@click.option("--point-capacity", type=float, metavar="A", help="The most that residents may bring to one stop.")
@click.option("--max-points", type=int, metavar="N", help="Open stops, at most.")
@click.option("--walk-cost", type=float, metavar="RATE", help="A demand costs RATE x amount x distance (default 0).")
@click.option("--kinds", type=int, metavar="K", help="Kinds of vehicle, each half the size of the last (default 1).")
@click.option("--sites", type=int, metavar="N", help="Disposal sites; a tour may then make several trips (default 0).")
@click.option("--max-duration", type=float, metavar="T", help="The longest that a tour may last.")
@click.option("--loading-duration", type=float, metavar="S", help="What each unit collected counts towards that.")
@click.option("--seed", type=int, metavar="N", help="Seed of all random choices (default 0).")
@click.option("--output", required=True, metavar="INSTANCE.json", help="Write the instance here.")
def sparse(output: str, **options: Any) -> None:
    """Sparse planar roads, like the paper's small instances."""
    from ctpr import generators
    from ctpr.files.instance_file import write

    instance = generators.sparse(**{name: value for name, value in options.items() if value is not None})
    write(instance, output)
    click.echo(printable(f"{output}: {len(instance.nodes)} nodes, {len(instance.demands)} demands"))
