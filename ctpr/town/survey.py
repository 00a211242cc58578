"""Everything about a town that does not depend on the walking distance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ctpr.errors import InputError, located
from ctpr.town.geometry import Flags, Plane
from ctpr.town.layers.amounts import capacity_figure
from ctpr.town.layers.layer import reference_system
from ctpr.town.messages.closures import Closures, closures_near
from ctpr.town.network.divides import Divides
from ctpr.town.network.lanes import Lanes, State, ends_of_streets
from ctpr.town.network.streets import Streets
from ctpr.town.network.walking import Footpaths
from ctpr.town.network.ways import Ways
from ctpr.town.operation.fleet import full_load
from ctpr.town.operation.kinds import TruckKind, read_fleet, sole_kind
from ctpr.town.operation.service import Service
from ctpr.town.operation.truck import Truck, truck_for
from ctpr.town.osm.extract import Box, Extract, Position, open_osm
from ctpr.town.places.area import Area, bounding_box, named_place, polygon_area
from ctpr.town.places.coverage import Settlement, coverage
from ctpr.town.places.depot import Depot, require_near
from ctpr.town.places.opened import with_opened
from ctpr.town.places.sites import Place, Site, at_the_kerb, centres, forbidden, read_places, within
from ctpr.town.residents.addresses import Houses
from ctpr.town.residents.doors import UNSERVED, Doors
from ctpr.town.residents.homes import Homes, estimate_homes
from ctpr.town.residents.households import read_households
from ctpr.town.rules.restrictions import banned_runs

_MARGIN = 3000  # metres around the area and the yards within which roads are read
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
    fleet: str | None = None
    disposal: Sequence[Position] = ()

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in (self.place, self.bbox, self.polygon)) > 1:
            raise InputError("give only one of --place, --bbox and --polygon")
        if self.crs is not None:
            with located("--crs"):
                reference_system(self.crs)

    @property
    def garage(self) -> Position | None:
        """Trucks turn round in its yard, so it is better a real place than the entry to the town."""
        return self.depot or next(iter(self.disposal), None)


@dataclass(frozen=True)
class Town:
    name: str
    choices: Choices
    plane: Plane
    outline: shapely.Geometry | None  # in metres
    population: int  # as its boundary states it, or 0
    kinds: list[TruckKind]  # none for one truck that unloads at the depot
    trucks: list[Truck]  # by kind, or that one
    streets: Streets
    lanes: list[Lanes]  # by truck
    networks: list[Flags]  # by truck and node: it can drive there from the depot, and back
    inside: Flags  # by point
    footpaths: Footpaths
    homes: Homes
    houses: Houses
    doors: Doors
    closures: Closures  # near the homes that are not served
    depot: Depot
    disposal: list[Depot]
    required: list[Site]
    sites: list[Site]  # if there are any, only they and the required ones are candidates
    vetoed: Flags  # by point
    idle_vetoes: list[Place]  # they rule out no candidate
    files: list[str]  # how each further file was read


def survey(path: str | Path, choices: Choices, service: Service) -> Town:
    """Read a town's homes, and the streets that are open to the trucks that they call for."""
    _require_consistent(choices, service)
    area = bounding_box(choices.bbox) if choices.bbox else None
    area = area if choices.polygon is None else polygon_area(choices.polygon, choices.crs)
    listed = None if choices.households is None else read_households(choices.households, choices.crs)
    with located(path), open_osm(path) as file:
        area = area if choices.place is None else named_place(choices.place, file.boundaries())
        extract = file.extract(area and _surroundings(area, [*filter(None, [choices.depot]), *choices.disposal]))
        plane = Plane(centre := _centre(extract, area))
        outline = area and shapely.transform(area.outline, plane.metres)
        shapely.prepare(outline)
        if not extract.highways:
            raise InputError("the chosen area holds no roads")
        if listed is None:
            homes = estimate_homes(extract, plane, outline)
    roads = plane.metres([position for way in extract.highways for position in (way.positions[0], way.positions[-1])])
    homes = _weighed(listed.homes(plane, roads, outline) if listed else homes, service.waste_per_person)
    for option, position in [("--depot", choices.depot), *(("--disposal", site) for site in choices.disposal)]:
        if position:
            require_near(option, position, centre)
    capacity = capacity_figure(homes.unit, service)
    files = [
        read_places(choices.forbid, choices.crs, plane, roads),
        read_places(choices.require, choices.crs, plane, roads, lambda unit: service.worth(unit, homes.unit), capacity),
        read_places(choices.sites, choices.crs, plane, roads, None, capacity),
    ]
    vetoes, required, sites = files[0][0], files[1][0], within(files[2][0], outline)

    total = float(homes.sizes.sum()) + sum(place.amount for place in required)
    kinds, trucks, about_fleet = _fleet(total, homes.unit, choices, service)
    trucks = [truck._replace(town=(centre[0], centre[1])) for truck in trucks]
    extract.highways = with_opened(extract.highways, choices.open, trucks)
    ways = Ways(extract, plane, trucks)
    _require_roads(ways, kinds, path)
    banned = [banned_runs(extract, ways, truck, kind) for kind, truck in enumerate(trucks)]
    keeps_left = choices.drive_on == "left" if choices.drive_on else extract.driving_sides == {"left"}
    streets = Streets(
        ways, ends_of_streets(set().union(*banned)), centres([*required, *sites]), -1 if keeps_left else 1
    )
    copies: dict[State, int] = {}
    lanes = [Lanes(streets, kind, runs, not service.as_in_the_paper, copies) for kind, runs in enumerate(banned)]
    footpaths = Footpaths(ways, streets, Divides(extract, plane))
    unrestricted = ~np.logical_or.reduce([own.restricted for own in lanes])
    vetoed, idle = forbidden(vetoes, streets.xy)
    vetoed &= (kerbs := streets.may_stop & unrestricted)
    with located(path):
        settled = Settlement(homes.xy, outline, streets, footpaths, kerbs & ~vetoed, choices.farthest)
        cover = coverage(settled, lanes, unrestricted, plane.metres(choices.garage)[0] if choices.garage else None)
    doors, disposal = cover.doors, cover.disposal_sites(plane.metres(choices.disposal), [kind.name for kind in kinds])
    return Town(
        name=(area and area.name) or Path(path).name.split(".")[0],
        choices=choices,
        plane=plane,
        outline=outline,
        population=area.population if area else 0,
        kinds=kinds,
        trucks=trucks,
        networks=cover.networks,
        disposal=disposal,
        streets=streets,
        lanes=lanes,
        inside=cover.inside,
        footpaths=footpaths,
        homes=homes,
        houses=Houses(extract, plane),
        doors=doors,
        closures=closures_near(homes.xy[doors.nodes == UNSERVED], extract, plane, min(trucks)),
        depot=cover.depot,
        required=at_the_kerb(required, vetoes, streets, doors),
        sites=at_the_kerb(sites, vetoes, streets, doors),
        vetoed=vetoed,
        idle_vetoes=idle,
        files=[line for _, lines in files for line in lines] + about_fleet,
    )


def _require_consistent(choices: Choices, service: Service) -> None:
    if choices.fleet:
        columns = {
            "vehicles": "count",
            "capacity": "capacity",
            "truck_weight": "weight",
            "truck_size": "height, width and length",
        }
        for option in (option for option in columns if getattr(service, option)):
            raise InputError(
                f"--{option.replace('_', '-')} is for one truck; with --fleet, give {columns[option]} in its table"
            )
    elif service.capacity is None and service.fill < 1:
        raise InputError("--fill is a share of --capacity, so it needs that option")
    if service.as_in_the_paper and (choices.fleet or choices.disposal):
        raise InputError(
            "--speed-model paper has one truck that unloads at the depot, so it takes no --fleet or --disposal"
        )


def _fleet(
    total: float, unit: str, choices: Choices, service: Service
) -> tuple[list[TruckKind], list[Truck], list[str]]:
    """The kinds, the trucks, and how their file was read."""
    if choices.fleet:
        kinds, about = read_fleet(choices.fleet, unit, service)
        return kinds, [kind.truck for kind in kinds], [about]
    if choices.disposal:
        return [kind := sole_kind(total, unit, service)], [kind.truck], []
    return [], [truck_for(full_load(total, unit, service), service.truck_weight, service.truck_size, service.hours)], []


def _require_roads(ways: Ways, kinds: Sequence[TruckKind], path: str | Path) -> None:
    if not ways.driven:
        raise InputError(
            f"{path}: no roads that a refuse truck may drive: there are only paths, tracks or closed roads"
        )
    driving = set().union(*{edge.access.along | edge.access.against for edge in ways.driven})
    for kind in (kind for at, kind in enumerate(kinds) if at not in driving):
        raise InputError(f"{path}: the truck {kind.name!r} is too heavy or too large for every road")


def _weighed(homes: Homes, waste_per_person: float | None) -> Homes:
    if waste_per_person is None:
        return homes
    if homes.unit != "inhabitants":
        raise InputError("--waste-per-person needs inhabitants, but the households file gives amounts")
    return homes._replace(sizes=(homes.sizes * waste_per_person).round(9), unit="kg")


def _surroundings(area: Area, yards: Sequence[Position]) -> Box:
    west, south, east, north = shapely.GeometryCollection([area.outline, *map(shapely.Point, yards)]).bounds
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
