import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ctpr.cli.overrides import given_overrides, override_options
from ctpr.cli.plan_files import faults_of, read_with_plan
from ctpr.cli.town_options import tiles_option
from ctpr.errors import InputError, located
from ctpr.support.terminal import NO_PLAN, printable

if TYPE_CHECKING:
    from ctpr.maps.scene import Scene

_SUFFIXES = (".html", ".png", ".geojson", ".gpx", ".csv")


@click.command("map")
@click.argument("instance")
@click.argument("result", metavar="[RESULT.json|STOPS.csv]", required=False)
@click.option(
    "--output",
    "outputs",
    multiple=True,
    metavar="MAP" + "|".join(_SUFFIXES),
    help="The ending sets the format; may be repeated.",
)
@click.option("--addresses", metavar="FILE.csv", help="For each home: its collection point, and its walk.")
@click.option("--points", metavar="FILE.csv", help="For each collection point: its homes, amount and containers.")
@click.option("--sheets", metavar="FILE.html", help="For each tour: a page to print for the driver.")
@tiles_option
@override_options
def command(
    instance: str,
    result: str | None,
    outputs: tuple[str, ...],
    addresses: str | None,
    points: str | None,
    sheets: str | None,
    tiles: str | None,
    **overrides: Any,
) -> None:
    """Draw a plan, or export it. Without a result, draw the streets and homes."""
    from ctpr.support.files import write_atomically
    from ctpr.town.outputs import require_new

    files = [(output, _ending(output, _SUFFIXES)) for output in outputs]
    for output, option in ((addresses, "--addresses"), (points, "--points"), (sheets, "--sheets")):
        if output is not None and _ending(output, [".html" if option == "--sheets" else ".csv"]):
            files.append((output, option))
    if not files:
        raise click.UsageError("Missing option '--output', '--addresses', '--points' or '--sheets'.")
    kinds: dict[Path, str] = {}
    for output, kind in files:
        if result is None and kind not in (".html", ".png", ".geojson"):
            raise InputError(f"{output}: a list of stops needs a result; ctpr solve --output writes one")
        if kinds.setdefault(Path(output).resolve(), kind) != kind:
            raise InputError(f"{output}: two outputs have this name")
        require_new(output, inputs=[instance, result])
    scene = _checked_scene(instance, result, overrides)
    with located(instance):
        contents = [_rendered(scene, kind, tiles) for _, kind in files]
    for (output, _), content in zip(files, contents, strict=True):
        write_atomically(output, content)
    click.echo(printable("\n".join([f"{scene.name}: {scene.summary()}.", *scene.notes()])))


def _ending(output: str, allowed: Sequence[str]) -> str:
    if (suffix := Path(output).suffix.lower()) not in allowed:
        raise InputError(f"{output}: the name must end in {'one of ' * (len(allowed) > 1)}{', '.join(allowed)}")
    return suffix


def _checked_scene(path: str, result_path: str | None, overrides: dict[str, Any]) -> "Scene":
    from ctpr.checker import check
    from ctpr.maps.scene import Scene
    from ctpr.plan import Plan
    from ctpr.readers import read

    if result_path is None:
        instance, plan = read(path, **given_overrides(overrides)), None
    else:
        instance, solution = read_with_plan(path, result_path, overrides)
        if not (verdict := check(instance, solution)):
            first, *others = faults_of(instance, solution, verdict)
            more = f" (and {len(others)} more, which ctpr check lists)" * bool(others)
            click.echo(printable(f"{result_path}: no valid plan for {path}: {first}{more}"), err=True)
            sys.exit(NO_PLAN)
        plan = Plan(solution.tours)
    with located(path):
        return Scene(instance, plan)


def _rendered(scene: "Scene", kind: str, tiles: str | None) -> str | bytes:
    if kind == "--addresses":
        from ctpr.maps.address_list import address_list

        return address_list(scene)
    if kind == "--sheets":
        from ctpr.maps.sheets import sheets

        return sheets(scene)
    if kind == ".html":
        from ctpr.maps.page import page

        return page(scene, tiles)
    if kind == ".png":
        from ctpr.maps.picture import picture

        return picture(scene)
    from ctpr.maps.exports import geojson, gpx, point_list, stop_list

    return {".geojson": geojson, ".gpx": gpx, ".csv": stop_list, "--points": point_list}[kind](scene)
