"""Everything about a town that does not depend on the walking distance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ctpr.errors import InputError, located
from ctpr.town.geometry import Flags, Plane
from ctpr.town.layers.layer import reference_system
from ctpr.town.messages.closures import Closures, closures_near
from ctpr.town.network.divides import Divides
from ctpr.town.network.lanes import Lanes, ends_of_streets
from ctpr.town.network.streets import Streets, point_of
from ctpr.town.network.walking import Footpaths
from ctpr.town.network.ways import Ways
from ctpr.town.operation.fleet import full_load
from ctpr.town.operation.service import Service
from ctpr.town.operation.truck import Truck, truck_for
from ctpr.town.osm.extract import Box, Extract, Position, open_osm
from ctpr.town.places.area import Area, bounding_box, named_place, polygon_area
from ctpr.town.places.depot import Depot, given_depot, require_near, town_entry
from ctpr.town.places.opened import with_opened
from ctpr.town.places.sites import Place, Site, at_the_kerb, centres, forbidden, read_places, within
from ctpr.town.residents.addresses import Houses
from ctpr.town.residents.doors import UNSERVED, Doors, by_point, find_doors
from ctpr.town.residents.homes import Homes, estimate_homes
from ctpr.town.residents.households import read_households
from ctpr.town.rules.restrictions import banned_runs

_MARGIN = 3000  # metres around the area and the depot within which roads are read
_METRES_PER_DEGREE = 111_000


@dataclass(frozen=True)
class Choices:
    """The options of `ctpr build` that concern the place. Positions have their longitude first."""

    place: str | None = None
    bbox: Box | None = None
    polygon: str | None = None
    depot: Position | None = None
    households: str | None = None
    farthest: float = 200
    forbid: Sequence[str] = ()
    require: Sequence[str] = ()
    sites: Sequence[str] = ()
    crs: str | None = None
    open: Sequence[str] = ()
    drive_on: str | None = None

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in (self.place, self.bbox, self.polygon)) > 1:
            raise InputError("give only one of --place, --bbox and --polygon")
        if self.crs is not None:
            with located("--crs"):
                reference_system(self.crs)


@dataclass(frozen=True)
class Town:
    name: str
    choices: Choices
    plane: Plane
    outline: shapely.Geometry | None  # in metres
    population: int  # as its boundary states it, or 0
    truck: Truck
    streets: Streets
    lanes: Lanes
    inside: Flags  # by point
    footpaths: Footpaths
    homes: Homes
    houses: Houses
    doors: Doors
    closures: Closures  # near the homes that are not served
    depot: Depot
    required: list[Site]
    sites: list[Site]  # if there are any, only they and the required ones are candidates
    vetoed: Flags  # by point
    idle_vetoes: list[Place]  # they rule out no candidate
    files: list[str]  # how each file of places was read


def survey(path: str | Path, choices: Choices, service: Service) -> Town:
    """Read a town's homes, and the streets that are open to the truck that they call for."""
    area = bounding_box(choices.bbox) if choices.bbox else None
    area = area if choices.polygon is None else polygon_area(choices.polygon, choices.crs)
    listed = None if choices.households is None else read_households(choices.households, choices.crs)
    with located(path), open_osm(path) as file:
        area = area if choices.place is None else named_place(choices.place, file.boundaries())
        extract = file.extract(area and _surroundings(area, choices.depot))
        plane = Plane(centre := _centre(extract, area))
        outline = area and shapely.transform(area.outline, plane.metres)
        shapely.prepare(outline)
        if not extract.highways:
            raise InputError("the chosen area holds no roads")
        if listed is None:
            homes = estimate_homes(extract, plane, outline)
    roads = plane.metres([position for way in extract.highways for position in (way.positions[0], way.positions[-1])])
    homes = _weighed(listed.homes(plane, roads, outline) if listed else homes, service.waste_per_person)
    if choices.depot:
        require_near(choices.depot, centre)
    files = [
        read_places(choices.forbid, choices.crs, plane, roads),
        read_places(choices.require, choices.crs, plane, roads, lambda unit: service.worth(unit, homes.unit)),
        read_places(choices.sites, choices.crs, plane, roads),
    ]
    vetoes, required, sites = files[0][0], files[1][0], within(files[2][0], outline)

    load = full_load(float(homes.sizes.sum()) + sum(place.amount for place in required), homes.unit, service)
    truck = truck_for(load, service.truck_weight, service.truck_size, service.hours)._replace(
        town=(centre[0], centre[1])
    )
    extract.highways = with_opened(extract.highways, choices.open, truck)
    if not (ways := Ways(extract, plane, truck)).driven:
        raise InputError(
            f"{path}: no roads that a refuse truck may drive: there are only paths, tracks or closed roads"
        )
    banned = banned_runs(extract, ways, truck)
    keeps_left = choices.drive_on == "left" if choices.drive_on else extract.driving_sides == {"left"}
    streets = Streets(ways, ends_of_streets(banned), centres([*required, *sites]), -1 if keeps_left else 1)
    lanes = Lanes(streets, banned, careful=not service.as_in_the_paper)
    footpaths = Footpaths(ways, streets, Divides(extract, plane))
    kerbs = streets.may_stop & ~lanes.restricted
    vetoed, idle = forbidden(vetoes, streets.xy)
    doors = find_doors(homes.xy, streets, lanes, kerbs & ~vetoed, footpaths, choices.farthest)
    if not (served := doors.nodes != UNSERVED).any():
        where = "a road where a truck can stop and drive back"
        raise InputError(f"{path}: no home is within {choices.farthest:g} m of {where}")

    inside = shapely.intersects_xy(outline, streets.xy) if outline else np.ones(len(streets.points), bool)
    inside[point_of(doors.nodes[served])] = True  # a home by the boundary may have its street just outside
    reached, ordinary = by_point(doors.reachable), [not point.edge.road.is_expressway for point in streets.points]
    gates = reached & ~lanes.restricted & ordinary
    if choices.depot:
        depot = given_depot(plane.metres(choices.depot)[0], streets, gates)
    else:
        depot = town_entry(streets, inside & reached, gates, homes.xy[served].mean(axis=0))
    return Town(
        name=(area and area.name) or Path(path).name.split(".")[0],
        choices=choices,
        plane=plane,
        outline=outline,
        population=area.population if area else 0,
        truck=truck,
        streets=streets,
        lanes=lanes,
        inside=inside,
        footpaths=footpaths,
        homes=homes,
        houses=Houses(extract, plane),
        doors=doors,
        closures=closures_near(homes.xy[~served], extract, plane, truck),
        depot=depot,
        required=at_the_kerb(required, vetoes, streets, doors),
        sites=at_the_kerb(sites, vetoes, streets, doors),
        vetoed=vetoed & kerbs,
        idle_vetoes=idle,
        files=[line for _, lines in files for line in lines],
    )


def _weighed(homes: Homes, waste_per_person: float | None) -> Homes:
    if waste_per_person is None:
        return homes
    if homes.unit != "inhabitants":
        raise InputError("--waste-per-person needs inhabitants, but the households file gives amounts")
    return homes._replace(sizes=(homes.sizes * waste_per_person).round(9), unit="kg")


def _surroundings(area: Area, depot: Position | None) -> Box:
    west, south, east, north = shapely.GeometryCollection(
        [area.outline, shapely.Point(depot or area.outline.centroid)]
    ).bounds
    up = _MARGIN / _METRES_PER_DEGREE
    across = up / max(0.01, math.cos(math.radians(area.outline.centroid.y)))
    return west - across, south - up, east + across, north + up


def _centre(extract: Extract, area: Area | None) -> Position:
    """The middle of the town. This is also where an area that misses the file is noticed."""
    if extract.extent is None:
        raise InputError("the file holds no roads (ways tagged highway, with their nodes); was it filtered?")
    west, south, east, north = extract.extent
    covered = shapely.box(west, south, east, north).buffer(0.002)
    if area is None:
        return np.median([way.positions[0] for way in extract.highways], axis=0).tolist()
    if area.outline.intersects(covered):
        return area.outline.intersection(covered).centroid.coords[0]
    if area.swap_hint and shapely.transform(area.outline, np.fliplr).intersects(covered):
        raise InputError(f"the area's latitude and longitude are swapped: {area.swap_hint}")
    span = f"latitude {south:.4f} to {north:.4f} and longitude {west:.4f} to {east:.4f}"
    raise InputError(f"the area lies outside the file, whose roads span {span}")
