"""Audits a town's plan against the OpenStreetMap extract and the planner's terms, with no code of ctpr.

Usage: python scripts/town_audit.py EXTRACT INSTANCE.json RESULT.json MAP.geojson [OPTIONS]
It traces each drawn tour on the extract's own ways, and reads their tags afresh. The exit status is 1 on any finding.

It looks for a tour that passes the depot, outlasts its shift, is overloaded, or unloads at no disposal site; that
breaks a limit or a ban on its kind of truck, a one-way rule or a turn restriction, turns round on a main road, or
passes through a street for destination traffic. It looks for stops on a roundabout, a fast road or one closed to
walkers, in a junction, on rails or on the far side, and for walks across a railway, a river or a motorway. It counts
each point's homes, amount and containers again, follows the GPX routes, and sees which homes a revision moved.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import click
import numpy as np
from audit.days import Town, bad_fleet, bad_hours, bad_routes, bad_trips, is_at
from audit.points import bad_points
from audit.road_map import RoadMap
from audit.signs import bad_reversals, broken_signs, broken_turns, short_cuts
from audit.stops import bad_stops, far_sides, stops_in_the_way
from audit.terms import Place, Terms, read_fleet
from audit.walks import broken_promises, impossible_walks, needless_moves

FILE = click.Path(exists=True, path_type=Path)


def drives_between_yards(town: Town, tour: dict, line: list[Place], terms: Terms) -> Iterator[list[Place]]:
    """The line, cut wherever the truck is in the yard of the garage or of a disposal site, if only to turn round."""
    depot = town.instance["depot"]
    yards = {depot, *(site["node"] for site in town.instance["disposal"])} if "disposal" in town.instance else set()
    gates = {head: tail for tail, head in town.seconds if tail in yards}
    sides = (pair for pair in pairwise(tour["path"]) if pair[0] in gates and gates[pair[0]] == gates.get(pair[1]))
    turns, drive = {(town.place[one], town.place[other]): town.place[gates[one]] for one, other in sides}, line[:1]
    for here, there in pairwise(line):
        if here != there and (yard := turns.get((here, there))):
            yield [*drive, yard]
            drive = [yard]
        drive.append(there)
        if any(is_at(there, site) for site in terms.disposal):
            yield drive
            drive = [there]
    if len(drive) > 1:
        yield drive


def on_the_road(roads: RoadMap, town: Town, tour: dict, drawn: list, stops: np.ndarray, terms: Terms) -> Iterator[str]:
    line, all_steps = [(lat, lon) for lon, lat in drawn], []
    unloadings = sum(stop.get("unload_at") is not None for stop in tour["stops"])
    if unloadings and not any(is_at(place, site) for place in line for site in terms.disposal):
        yield "is not drawn to a disposal site"
    for drive in drives_between_yards(town, tour, line, terms):
        if (steps := roads.trace(roads.scale * np.fliplr(drive))) is None:
            yield "leaves the roads"
            return
        yield from (*broken_signs(roads, steps, terms), *broken_turns(roads, steps))
        yield from (*bad_reversals(roads, steps, terms), *short_cuts(roads, steps, stops, terms))
        all_steps += steps
    if all_steps:
        yield from (*bad_stops(roads, all_steps, stops), *stops_in_the_way(roads, all_steps, stops, terms))
        yield from far_sides(roads, all_steps, stops, roads.scale * drawn, terms)


def audit(
    extract: Path,
    instance_file: Path,
    result_file: Path,
    geojson: Path,
    terms: Terms,
    fleet: Path | None = None,
    points: Path | None = None,
    gpx: Path | None = None,
    revised: tuple[Path, float, float, float] | None = None,
) -> list[str]:
    """`revised` has the map of the plan before, the point that was then forbidden, and how near homes may move."""
    instance, result, drawing = (json.loads(path.read_text()) for path in (instance_file, result_file, geojson))
    town, roads, features = Town(instance), RoadMap(extract, instance["nodes"][0]["y"]), drawing["features"]
    tours, kinds = [tour for tour in result["tours"] if tour["stops"]], read_fleet(fleet, terms) if fleet else {}
    findings = list(bad_fleet(tours, kinds or {tours[0].get("vehicle", ""): terms}))
    shown = defaultdict(list)
    for feature in features:
        shown[feature["properties"]["kind"], feature["properties"].get("tour")].append(feature)
    for place, tour in enumerate(tours, 1):
        own, [drawn] = kinds.get(tour.get("vehicle"), terms), shown["tour", place]
        stops = roads.scale * [stop["geometry"]["coordinates"] for stop in shown["stop", place]]
        found = {*bad_trips(town, tour, own), *bad_hours(town, tour, drawn["properties"], own)}
        found.update(on_the_road(roads, town, tour, drawn["geometry"]["coordinates"], stops, own))
        findings += [f"tour {place}: {finding}" for finding in sorted(found)]
    findings += [*impossible_walks(roads, features), *broken_promises(town.details, features)]
    findings += bad_points(town, tours, terms, points)
    if gpx:
        days = [shown["tour", place][0]["properties"]["truck_day"] for place in range(1, len(tours) + 1)]
        findings += bad_routes(town, tours, days, gpx)
    if revised:
        before = json.loads(revised[0].read_text())["features"]
        findings += needless_moves(roads, before, features, revised[1:3], revised[3])
    return findings


@click.command(help=__doc__)
@click.argument("files", nargs=4, type=FILE)
@click.option("--weight", default=Terms().weight, metavar="TONNES")
@click.option("--size", default=Terms().size, type=(float, float, float), metavar="HEIGHT WIDTH LENGTH")
@click.option("--shift", type=float, default=Terms().shift, metavar="MINUTES")
@click.option("--loading", default=Terms().loading, type=float, metavar="SECONDS", help="For each unit of amount.")
@click.option("--unloading", default=Terms().unloading, type=float, metavar="SECONDS")
@click.option("--left", is_flag=True, help="Traffic keeps left.")
@click.option("--capacity", default=Terms().capacity, metavar="AMOUNT")
@click.option("--fleet", type=FILE, help="Plain CSV: name, capacity, weight, height, width, length; count, shift.")
@click.option("--garage", type=(float, float), metavar="LAT LON")
@click.option("--disposal", type=(float, float), multiple=True, metavar="LAT LON")
@click.option("--point-capacity", default=Terms().point_capacity, metavar="AMOUNT")
@click.option("--max-points", default=Terms().max_points, metavar="N")
@click.option("--container", type=float, metavar="AMOUNT")
@click.option("--points", type=FILE, help="The list of ctpr map --points.")
@click.option("--gpx", type=FILE)
@click.option(
    "--revised",
    type=(FILE, float, float, float),
    metavar="OLD.geojson LAT LON METRES",
    help="One point was forbidden; only homes so near it may move.",
)
def main(files: tuple[Path, Path, Path, Path], **options: Any) -> None:
    terms = Terms(**{name: options.pop(name) for name in Terms._fields if name in options})
    findings = audit(*files, terms, **options)
    click.echo("\n".join(findings) or "Nothing found.")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
