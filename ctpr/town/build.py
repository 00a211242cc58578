"""From a surveyed town to an instance, as in section 3.2 of the paper. Costs are seconds."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from ctpr.instance import Demand, Instance, Node
from ctpr.town.details import Home, Line, TownDetails, Unserved, Work
from ctpr.town.messages.kerbs import kerb_names
from ctpr.town.network.driving import DEPOT, Driving, as_in_the_paper, at_road_speed
from ctpr.town.network.segments import node_xy, segments
from ctpr.town.network.streets import point_of
from ctpr.town.operation.fleet import Fleet, fleet, fleet_for_shift
from ctpr.town.operation.rough_plan import RoughPlan
from ctpr.town.operation.service import Service
from ctpr.town.residents.doors import UNSERVED
from ctpr.town.residents.lists import Lists, door_lists, whole_walks
from ctpr.town.survey import Town


def build(town: Town, walk: float, service: Service) -> tuple[Instance, Fleet]:
    """The homes at one door form a demand. Each required site is one more, with its own amount."""
    lists = door_lists(town, walk)
    at_door = np.bincount(town.doors.nodes, town.homes.sizes).round(9).tolist()
    demands = [Demand(door, at_door[door], tuple(listed)) for door, listed in lists.items()]
    required = sorted({site.node for site in town.required})
    for node in required:
        demands.append(Demand(node, round(math.fsum(s.amount for s in town.required if s.node == node), 9), (node,)))
    candidates = sorted(set(required).union(*lists.values()))
    driving = _driving(town, candidates, [*lists], service)
    amounts, unit = [demand.amount for demand in demands], town.homes.unit
    if service.shift:
        chosen = fleet_for_shift(amounts, unit, service, RoughPlan(driving.arcs, demands, service.stop_cost))
    else:
        chosen = fleet(amounts, unit, service)
    details = _details(town, walk, service, lists, candidates, driving)
    details.walks += [[0]] * len(required)
    instance = Instance(
        nodes=_nodes(town, driving, [*lists, *candidates]),
        arcs=[arc[:3] for arc in driving.arcs],
        demands=demands,
        depot=DEPOT,
        vehicles=chosen.vehicles,
        capacity=chosen.capacity,
        stop_cost=service.stop_cost,
        max_duration=chosen.max_duration,
        name=f"{town.name}-{'sites-' * bool(town.sites)}{walk:g}-{chosen.vehicles}",
        crs="EPSG:4326",
        meta={"walk": walk, "town": details.model_dump(mode="json")},
    )
    return instance, chosen


def _driving(town: Town, candidates: list[int], doors: list[int], service: Service) -> Driving:
    kept = np.zeros(len(town.streets.points), bool)
    kept[[town.depot.entry, *point_of(np.array([*candidates, *doors]))]] = True
    by_road = not service.as_in_the_paper
    roads = segments(town.streets, town.lanes, town.inside, kept, by_time=by_road and not service.depot_speed)
    entry = [node for node in town.streets.sides(town.depot.entry) if town.doors.reachable[node]]
    model = at_road_speed if by_road else as_in_the_paper
    driving = model(roads, candidates, entry, town.depot.approach, service)
    return driving._replace(arcs=[arc._replace(seconds=round(float(arc.seconds), 2)) for arc in driving.arcs])


def _nodes(town: Town, driving: Driving, listed: list[int]) -> list[Node]:
    ids = sorted({*listed, *(end for arc in driving.arcs for end in arc[:2])} - {DEPOT})
    beside = {passing: candidate for candidate, passing in driving.passing.items()}
    xy = node_xy(np.array([beside.get(node, node) for node in ids]), town.streets, town.lanes)
    positions = town.plane.degrees([town.depot.xy, *xy]).tolist()
    return [Node(node, x, y) for node, (x, y) in zip([DEPOT, *ids], positions, strict=True)]


def _details(
    town: Town, walk: float, service: Service, lists: Lists, candidates: list[int], driving: Driving
) -> TownDetails:
    streets = [town.streets.points[point].edge.road.name for point in point_of(np.array(candidates)).tolist()]
    sites = [*town.sites, *town.required]
    unserved_last = np.argsort(town.doors.nodes == UNSERVED, kind="stable").tolist()
    return TownDetails(
        walk=walk,
        unit=town.homes.unit,
        entry=driving.entry,
        homes=_served(town, lists),
        unserved=list(_unserved(town)),
        walks=[list(listed.values()) for listed in lists.values()],
        streets=_grouped(candidates, streets),
        bends=[(*arc[:2], town.plane.degrees(arc.bends).tolist()) for arc in driving.arcs if len(arc.bends)],
        boundary=_boundary(town),
        work=Work(service.loading(town.homes.unit), service.unloading_time, *service.hours),
        house_numbers=_grouped(candidates, town.houses.nearest(town.streets.node_xy(np.array(candidates)), streets)),
        sides=_grouped(candidates, kerb_names(town, candidates)),
        site_names=_grouped([site.node for site in sites], [site.name for site in sites]),
        whole_walks=whole_walks(town, lists, walk),
        columns=town.homes.columns,
        tolls=[(*ends, seconds) for ends, seconds in driving.tolls.items()],
        keeps_left=town.streets.hand < 0,
        records=[(at, town.homes.records[at]) for at in unserved_last],
    )


def _served(town: Town, lists: Lists) -> list[Home]:
    demand_at = {door: demand for demand, door in enumerate(lists)}
    homes = town.plane.degrees(town.homes.xy).tolist(), town.homes.sizes.tolist(), town.doors.nodes.tolist()
    return [
        Home(x, y, amount, demand_at[door]) for (x, y), amount, door in zip(*homes, strict=True) if door != UNSERVED
    ]


def _unserved(town: Town) -> Iterator[Unserved]:
    unserved, farthest = np.flatnonzero(town.doors.nodes == UNSERVED), town.choices.farthest
    to_road = KDTree(town.streets.xy).query(town.homes.xy[unserved])[0]
    for home, metres, at_closed_road in zip(unserved, to_road, town.closures.beside, strict=True):
        if town.doors.cut_off[home]:
            reason = "on a street that the truck cannot reach and leave"
        elif town.doors.divided[home]:
            reason = "beyond a railway, a river or a large road"
        elif metres <= farthest:
            reason = f"more than {farthest:g} m from a place where a stop is allowed"
        else:
            reason = (
                "on a track or road that is closed to the truck"
                if at_closed_road
                else f"more than {farthest:g} m from a road"
            )
        x, y = town.plane.degrees(town.homes.xy[home])[0]
        yield Unserved(x, y, town.homes.sizes[home], reason)


def _grouped(candidates: list[int], labels: Iterable[str]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for node, label in zip(candidates, labels, strict=True):
        if label:
            groups[label].append(node)
    return groups


def _boundary(town: Town) -> list[Line]:
    rings = shapely.get_rings(shapely.get_parts(town.outline.simplify(3))) if town.outline else ()
    return [town.plane.degrees(shapely.get_coordinates(ring)).tolist() for ring in rings]
