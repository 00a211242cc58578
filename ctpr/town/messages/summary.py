"""What a build found and assumed, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ctpr.instance import Instance
from ctpr.town.details import TownDetails
from ctpr.town.geometry import lengths
from ctpr.town.messages.wording import clock, counted, duration, quantity
from ctpr.town.operation.service import UNKNOWN_UNIT, Service
from ctpr.town.places.depot import BESIDE_A_ROAD, DETOUR
from ctpr.town.survey import Town


def describe_town(town: Town, instance: Instance) -> list[str]:
    details = TownDetails.model_validate(instance.meta["town"])
    total = quantity(sum(home.amount for home in details.homes), details.unit)
    lines = [f"Homes: {len(details.homes):,} served ({total}), {town.homes.source}."]
    if details.unit == UNKNOWN_UNIT:
        lines.append("The amounts have no unit. Call their column 'amount (kg)', and the truck's weight follows.")
    if left_out := town.homes.left_out:
        noun = "row" if town.choices.households else "building"
        lines.append(f"Left out: {counted(left_out.total(), noun)} ({_each(left_out)}).")
    if details.unserved:
        reasons = _each(Counter(home.reason for home in details.unserved))
        lines.append(f"NOT SERVED: {counted(len(details.unserved), 'home')} ({reasons}). The map marks each.")
    if signed := town.closures.signed:
        lines.append(f"Closed near them, for this truck or at its hours (--start): {'; '.join(signed)}.")
    if private := town.closures.private:
        lines.append(f"Tracks and private roads beside them, which --open NAME opens: {'; '.join(private)}.")
    return [*lines, *(f"Read {line}." for line in town.files), *_sites(town), _depot(town)]


def describe_service(town: Town, service: Service) -> list[str]:
    truck, unit = town.truck, town.homes.unit
    fill = f", filled to {100 * service.fill:g}% at most" * (service.fill < 1)
    if service.as_in_the_paper:
        speeds = f"between stops, {service.open_road_speed:g} m/s from and to the depot"
    else:
        speeds = f"between near stops, else {f'{service.depot_speed:g} m/s' if service.depot_speed else 'road speed'}"
    size = f"{truck.height:g} m high, {truck.width:g} m wide, {truck.length:g} m long"
    side = "left" if town.streets.hand < 0 else "right"
    turning = f"{service.turning_time:g} s to turn round, " * (not service.as_in_the_paper)
    lines = [
        f"Truck: {truck.weight:g} t when full, {size}; keeps {side}; {100 * service.buffer:g}% spare capacity{fill}.",
        f"Times: {service.collecting_speed:g} m/s {speeds}; {service.stop_cost:g} s a stop, {turning}"
        f"{service.loading(unit):g} s to load {quantity(1, unit)}, {service.unloading_time:g} s to unload.",
    ]
    if service.shift:
        lines.append(f"Shift: {duration(60 * service.shift)} from {clock(60 * service.start)}, loading included.")
    return lines


def describe_walk(instance: Instance) -> list[str]:
    details = TownDetails.model_validate(instance.meta["town"])
    if not details.walk:
        return []
    line = f"Walk: up to {details.walk:g} m from the {details.walk_from}."
    if details.walk_from == "kerb":
        return [f"{line} From the door it can be more; --walk-from door limits that."]
    if beyond := [nearest for metres in details.whole_walks if (nearest := min(metres)) > details.walk]:
        homes = counted(len(beyond), "home")
        line += f" No stop can be that near for {homes}; each has its nearest, up to {max(beyond):,} m away."
    return [line]


def describe_instance(instance: Instance, unit: str) -> str:
    candidates = len({node for demand in instance.demands for node in demand.prefers})
    return (
        f"{instance.name}: {counted(len(instance.demands), 'demand')}, {counted(candidates, 'candidate stop')}, "
        f"{len(instance.nodes):,} nodes, {len(instance.arcs):,} arcs, {'up to ' * bool(instance.max_duration)}"
        f"{counted(instance.vehicles, 'tour')} of capacity {quantity(instance.capacity, unit)}."
    )


def _sites(town: Town) -> Iterator[str]:
    if town.choices.forbid:
        yield f"Forbidden: {counted(int(town.vetoed.sum()), 'place')} where the truck could otherwise stop."
    for title, sites in (("Required", town.required), ("Sites", town.sites)):
        if sites:
            moved = lengths(town.streets.node_xy(np.array([site.node for site in sites])) - [site.xy for site in sites])
            total = sum(site.amount for site in sites)
            own = f" with {quantity(total, town.homes.unit)}" * bool(total)
            points = counted(len(sites), "point") + own
            yield f"{title}: {points}, each served within {moved.max():.0f} m of its position."


def _each(reasons: Counter[str]) -> str:
    if len(reasons) == 1:
        return next(iter(reasons))
    return ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())


def _depot(town: Town) -> str:
    longitude, latitude = town.plane.degrees(town.streets.xy[town.depot.entry])[0]
    road = town.streets.points[town.depot.entry].edge.road.name or "an unnamed road"
    entry = f"{road} at {latitude:.5f},{longitude:.5f}"
    if not town.choices.depot:
        return f"Depot: the entry to the town on {entry}. Set the real one with --depot LAT,LON."
    if town.depot.approach <= DETOUR * BESIDE_A_ROAD:
        return f"Depot: beside {entry}."
    return f"Depot: off the file's roads, an estimated {town.depot.approach / 1000:.1f} km drive from {entry}."
