"""What a build found and assumed, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ctpr.instance import Instance
from ctpr.town.details import TownDetails
from ctpr.town.geometry import lengths
from ctpr.town.messages.wording import clock, counted, duration, quantity
from ctpr.town.operation.service import UNKNOWN_UNIT, Service
from ctpr.town.operation.truck import Truck
from ctpr.town.places.depot import Depot
from ctpr.town.residents.doors import UNSERVED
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
    return [*lines, *(f"Read {line}." for line in town.files), *_sites(town), *_yards(town)]


def describe_service(town: Town, service: Service) -> list[str]:
    unit = town.homes.unit
    fill = f", filled to {100 * service.fill:g}% at most" * (service.fill < 1)
    if service.as_in_the_paper:
        speeds = f"between stops, {service.open_road_speed:g} m/s from and to the depot"
    else:
        speeds = f"between near stops, else {f'{service.depot_speed:g} m/s' if service.depot_speed else 'road speed'}"
    side = "left" if town.streets.hand < 0 else "right"
    turning = f"{service.turning_time:g} s to turn round, " * (not service.as_in_the_paper)
    spare = f"{100 * service.buffer:g}% spare capacity"
    trucks = _kinds(town, f"keeps {side}{fill}") or [f"Truck: {_build(town.trucks[0])}; keeps {side}; {spare}{fill}."]
    lines = [
        *trucks,
        f"Times: {service.collecting_speed:g} m/s {speeds}; {service.stop_cost:g} s a stop, {turning}"
        f"{service.loading(unit):g} s to load {quantity(1, unit)}, {service.unloading_time:g} s to unload.",
    ]
    terms = [
        f"each costs {service.point_cost:g} s" * bool(service.point_cost),
        f"each holds up to {quantity(service.point_capacity or 0, unit)}" * bool(service.point_capacity),
        f"at most {service.max_points or 0:,}" * bool(service.max_points),
    ]
    if any(terms):
        lines.append(f"Collection points: {'; '.join(filter(None, terms))}.")
    if service.shift and not town.kinds:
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
    tours = f"{counted(instance.vehicles, 'tour')} of capacity {quantity(instance.capacity, unit)}"
    fleet = (
        f"{counted(len(instance.fleet), 'kind')} of truck" if instance.fleet else "up to " * instance.is_limited + tours
    )
    return (
        f"{instance.name}: {counted(len(instance.demands), 'demand')}, {counted(candidates, 'candidate stop')}, "
        f"{len(instance.nodes):,} nodes, {len(instance.arcs):,} arcs, {fleet}."
    )


def _build(truck: Truck) -> str:
    return f"{truck.weight:g} t when full, {truck.height:g} m high, {truck.width:g} m wide, {truck.length:g} m long"


def _kinds(town: Town, common: str) -> list[str]:
    lines, doors = [], town.doors.nodes[town.doors.nodes != UNSERVED]
    for kind, network in zip(town.kinds, town.networks, strict=False):
        hours, tour = kind.truck.hours, "truck-day" if town.disposal else "tour"
        terms = [
            f"{_build(kind.truck)}; {common}; takes {quantity(kind.capacity, town.homes.unit)}",
            f"up to {counted(kind.count or 0, tour)}" * bool(kind.count),
            f"shift of {duration(60 * hours.length)} from {clock(60 * hours.start)}"
            * bool(kind.shift or town.disposal),
            f"{kind.fixed_cost:g} s for each {tour}" * bool(kind.fixed_cost),
            f"its driving counts {kind.cost_factor:g} times" * (kind.cost_factor != 1),
            f"reaches the kerb of {network[doors].sum():,} of the homes" * (len(town.kinds) > 1),
        ]
        lines.append(f"Truck{f' {kind.name!r}' * bool(town.choices.fleet)}: {'; '.join(filter(None, terms))}.")
    return lines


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


def _yards(town: Town) -> Iterator[str]:
    title, advice = "Garage" if town.disposal else "Depot", "Set the real one with --depot LAT,LON."
    if town.choices.depot:
        yield f"{title}: {_whereabouts(town, town.depot)}."
    elif town.disposal:
        yield f"{title}: at disposal site 1. {advice}"
    else:
        yield f"{title}: the entry to the town on {_entry(town, town.depot)}. {advice}"
    for number, site in enumerate(town.disposal, 1):
        pairs = zip(town.kinds, town.networks, strict=True)
        barred = [repr(kind.name) for kind, network in pairs if not network[town.streets.sides(site.entry)].any()]
        closed = f"; closed to {', '.join(barred)}" * bool(barred)
        yield f"Disposal site {number}: {_whereabouts(town, site)}{closed}."


def _whereabouts(town: Town, yard: Depot) -> str:
    if yard.is_beside_a_road:
        return f"beside {_entry(town, yard)}"
    return f"off the file's roads, an estimated {yard.approach / 1000:.1f} km drive from {_entry(town, yard)}"


def _entry(town: Town, yard: Depot) -> str:
    longitude, latitude = town.plane.degrees(town.streets.xy[yard.entry])[0]
    return f"{town.streets.points[yard.entry].edge.road.name or 'an unnamed road'} at {latitude:.5f},{longitude:.5f}"
