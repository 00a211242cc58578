"""From a surveyed town to an instance, as in section 3.2 of the paper. Costs are seconds."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ctpr.instance import Demand, Instance, Node
from ctpr.problem.fleet import DisposalSite, VehicleKind
from ctpr.town.details import Home, Line, TownDetails, Unserved, Work
from ctpr.town.messages.kerbs import kerb_names
from ctpr.town.network.driving import DEPOT, Driving, Gate, as_in_the_paper, at_road_speed, passing_nodes
from ctpr.town.network.merging import Ends, merged
from ctpr.town.network.segments import node_xy, segments
from ctpr.town.network.streets import point_of
from ctpr.town.operation.fleet import Fleet, fleet, fleet_for_shift
from ctpr.town.operation.rough_plan import RoughPlan
from ctpr.town.operation.service import Service
from ctpr.town.places.containers import own_points
from ctpr.town.residents.doors import UNSERVED
from ctpr.town.residents.lists import HomeList, home_lists
from ctpr.town.survey import Town

_TOUR_KEYS = "vehicles", "capacity", "max_duration"


def build(town: Town, walk: float, service: Service) -> tuple[Instance, Fleet | None]:
    """The homes with one door and one list form a demand. Each required site is one more, with its own amount.

    The `Fleet` is that of one truck that unloads at the depot.
    """
    by_home = home_lists(town, walk, from_door=service.walk_from == "door" and walk > 0)
    lists = sorted({listed[:2]: listed for listed in by_home}.values())
    number = {listed[:2]: at for at, listed in enumerate(lists)}
    demand_of = [number[listed[:2]] for listed in by_home]
    sums = np.bincount(demand_of, town.homes.sizes[town.doors.nodes != UNSERVED]).round(9).tolist()
    demands = [Demand(listed.door, amount, listed.nodes) for listed, amount in zip(lists, sums, strict=True)]
    doors = [listed.door for listed in lists]
    required = sorted({site.node for site in town.required})
    for node in required:
        demands.append(Demand(node, round(math.fsum(s.amount for s in town.required if s.node == node), 9), (node,)))
    candidates = sorted(set(required).union(*(listed.nodes for listed in lists)))
    driving, closed, plants = _driving(town, candidates, doors, service)
    chosen = None if town.kinds else _tours(town, service, driving, demands)
    terms = (
        _kinds(town, service, closed, plants) if chosen is None else {key: getattr(chosen, key) for key in _TOUR_KEYS}
    )
    details = _details(town, walk, service, by_home, demand_of, candidates, driving)
    details.walks = [listed.from_kerb for listed in lists] + [[0]] * len(required)
    instance = Instance(
        nodes=_nodes(town, driving, [*doors, *candidates], plants),
        arcs=[arc[:3] for arc in driving.arcs],
        demands=demands,
        depot=DEPOT,
        stop_cost=service.stop_cost,
        point_cost=service.point_cost,
        point_capacity=service.point_capacity,
        max_points=service.max_points,
        points=own_points([*town.sites, *town.required], set(candidates), service),
        name=f"{town.name}-{'sites-' * bool(town.sites)}{walk:g}" + (f"-{chosen.vehicles}" if chosen else ""),
        crs="EPSG:4326",
        meta={"walk": walk, "town": details.model_dump(mode="json")},
        **terms,
    )
    return instance, chosen


def _tours(town: Town, service: Service, driving: Driving, demands: list[Demand]) -> Fleet:
    amounts, unit = [demand.amount for demand in demands], town.homes.unit
    if service.shift:
        return fleet_for_shift(amounts, unit, service, RoughPlan(driving.arcs, demands, service.stop_cost))
    return fleet(amounts, unit, service)


def _kinds(town: Town, service: Service, closed: list[list[Ends]], plants: list[int]) -> dict[str, Any]:
    """With disposal sites a tour is a day, so it has an end even without a shift."""
    kinds = []
    for kind, arcs in zip(town.kinds, closed, strict=True):
        limit = 60 * kind.truck.hours.length if kind.shift or plants else None
        costs = kind.fixed_cost, kind.cost_factor
        kinds.append(VehicleKind(kind.name, kind.capacity, kind.count, *costs, None, limit, tuple(arcs)))
    return {
        "fleet": kinds,
        "disposal": [DisposalSite(node, service.unloading_time) for node in plants],
        "loading_duration": service.loading(town.homes.unit) if any(kind.max_duration for kind in kinds) else 0,
    }


def _driving(
    town: Town, candidates: list[int], doors: list[int], service: Service
) -> tuple[Driving, list[list[Ends]], list[int]]:
    """The graph, the arcs that are closed to each truck, and the nodes of the disposal sites."""
    yards, kept = [town.depot, *town.disposal], np.zeros(len(town.streets.points), bool)
    kept[[*(yard.entry for yard in yards), *point_of(np.array([*candidates, *doors]))]] = True
    by_time = not service.as_in_the_paper and not service.depot_speed
    roads = [segments(town.streets, lanes, town.inside, kept, by_time) for lanes in town.lanes]
    sides = [town.streets.sides(yard.entry) for yard in yards]
    passing = passing_nodes([road for own in roads for road in own], candidates, [j for pair in sides for j in pair])
    plants = [1 + max(passing.values()) + at for at in range(len(town.disposal))]
    stay, drivings = service.turning_time if plants else service.unloading_time, []
    for own, network in zip(roads, town.networks, strict=True):
        gates = [
            Gate(node, [j for j in pair if network[j]], yard.approach / service.open_road_speed, stay)
            for node, pair, yard in zip([DEPOT, *plants], sides, yards, strict=True)
        ]
        if service.as_in_the_paper:
            driving = as_in_the_paper(own, candidates, gates[0].sides, town.depot.approach, service)
        else:
            driving = at_road_speed(own, passing, gates, service)
        drivings.append(driving._replace(arcs=[a._replace(seconds=round(float(a.seconds), 2)) for a in driving.arcs]))
    return *merged(drivings), plants


def _nodes(town: Town, driving: Driving, listed: list[int], plants: list[int]) -> list[Node]:
    ids = sorted({*listed, *(end for arc in driving.arcs for end in arc[:2])} - {DEPOT, *plants})
    xy = node_xy(np.array([driving.twins.get(node, node) for node in ids]), town.streets, town.lanes)
    positions = town.plane.degrees([town.depot.xy, *xy, *(site.xy for site in town.disposal)]).tolist()
    return [Node(node, x, y) for node, (x, y) in zip([DEPOT, *ids, *plants], positions, strict=True)]


def _details(
    town: Town,
    walk: float,
    service: Service,
    by_home: list[HomeList],
    demand_of: list[int],
    candidates: list[int],
    driving: Driving,
) -> TownDetails:
    streets = [town.streets.points[point].edge.road.name for point in point_of(np.array(candidates)).tolist()]
    sites = [*town.sites, *town.required]
    unserved_last = np.argsort(town.doors.nodes == UNSERVED, kind="stable").tolist()
    return TownDetails(
        walk=walk,
        unit=town.homes.unit,
        entry=driving.entry,
        homes=_served(town, demand_of),
        unserved=list(_unserved(town)),
        walks=[],
        streets=_grouped(candidates, streets),
        bends=[(*arc[:2], town.plane.degrees(arc.bends).tolist()) for arc in driving.arcs if len(arc.bends)],
        boundary=_boundary(town),
        work=Work(service.loading(town.homes.unit), service.unloading_time, *service.hours),
        house_numbers=_grouped(candidates, town.houses.nearest(town.streets.node_xy(np.array(candidates)), streets)),
        sides=_grouped(candidates, kerb_names(town, candidates)),
        site_names=_grouped([site.node for site in sites], [site.name for site in sites]),
        whole_walks=[listed.from_door for listed in by_home],
        columns=town.homes.columns,
        tolls=[(*ends, seconds) for ends, seconds in driving.tolls.items()],
        walk_from=service.walk_from,
        container=service.container,
        keeps_left=town.streets.hand < 0,
        records=[(at, town.homes.records[at]) for at in unserved_last],
    )


def _served(town: Town, demand_of: list[int]) -> list[Home]:
    served = town.doors.nodes != UNSERVED
    homes = town.plane.degrees(town.homes.xy[served]).tolist(), town.homes.sizes[served].tolist(), demand_of
    return [Home(x, y, amount, demand) for (x, y), amount, demand in zip(*homes, strict=True)]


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
