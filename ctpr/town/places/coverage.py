"""Where the depot joins the roads, and so which streets each kind of truck reaches, and which homes are served."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ctpr.errors import InputError
from ctpr.town.geometry import Flags, Floats, Ints
from ctpr.town.network.lanes import Lanes
from ctpr.town.network.reach import Parts, widest_network
from ctpr.town.network.streets import Streets, by_point, point_of
from ctpr.town.network.walking import Footpaths
from ctpr.town.places.depot import Depot, disposal_site, given_depot, town_entry
from ctpr.town.residents.doors import UNSERVED, Doors, find_doors


@dataclass(frozen=True)
class Settlement:
    """The homes among their streets, whichever of those a truck may reach."""

    homes: Floats
    outline: shapely.Geometry | None
    streets: Streets
    footpaths: Footpaths
    may_stop: Flags  # by point
    farthest: float

    @cached_property
    def nearest(self) -> Ints:
        """By home, the point at which a stop is allowed, or -1."""
        return self.footpaths.divides.nearest(self.homes, self.streets.xy, self.may_stop, self.farthest)

    def served_from(self, network: Flags) -> tuple[Doors, Flags]:
        """The doors, and the points that count as inside the town."""
        streets = self.streets
        doors = find_doors(self.homes, self.nearest, streets, network, self.may_stop, self.footpaths, self.farthest)
        if not (served := doors.nodes != UNSERVED).any():
            raise InputError(f"no home is within {self.farthest:g} m of a road where a truck can stop and drive back")
        inside = shapely.intersects_xy(self.outline, streets.xy) if self.outline else np.ones(len(streets.points), bool)
        inside[point_of(doors.nodes[served])] = True  # a home by the boundary may have its street just outside
        return doors, inside


class Coverage(NamedTuple):
    streets: Streets
    depot: Depot
    networks: list[Flags]  # by kind and node
    gates: Flags  # by point: a yard may join the roads there
    doors: Doors
    inside: Flags  # by point

    def disposal_sites(self, places: Floats, names: Sequence[str]) -> list[Depot]:
        """Each kind, of these `names`, must reach one."""
        gates = [self.gates & by_point(network) for network in self.networks]
        sites = [disposal_site(xy, self.streets, gates) for xy in places]
        for name, own in zip(names if sites else (), gates, strict=False):
            if not any(own[site.entry] for site in sites):
                raise InputError(f"--disposal: the truck {name!r} may drive no road from the garage to a site")
        return sites


def coverage(town: Settlement, lanes: Sequence[Lanes], unrestricted: Flags, given: Floats | None) -> Coverage:
    """The depot joins the network with the most homes. From there, each kind gets as far as its own roads lead."""
    streets, parts = town.streets, [Parts(town.streets, own) for own in lanes]
    networks = [widest := widest_network(parts, town.nearest[town.nearest >= 0])]
    doors, inside = town.served_from(widest)
    gates = unrestricted & [not point.edge.road.is_expressway for point in streets.points]
    if not (for_all := np.logical_and.reduce([gates, by_point(widest), *(own.in_any for own in parts)])).any():
        raise InputError("no road of the town is open to all kinds of truck, so they can share no depot")
    if given is None:
        centre = town.homes[doors.nodes != UNSERVED].mean(axis=0)
        depot = town_entry(streets, inside & by_point(widest), for_all, centre)
    else:
        depot = given_depot(given, streets, for_all)
    if len(parts) > 1:
        networks = [own.holding(np.array([depot.entry])) for own in parts]
        if ((reached := np.logical_or.reduce(networks)) != widest).any():
            doors, inside = town.served_from(reached)
    return Coverage(streets, depot, networks, gates, doors, inside)
