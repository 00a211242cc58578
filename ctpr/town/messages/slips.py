"""Input that is valid, but probably not what the planner meant."""

from collections.abc import Iterator

import numpy as np

from ctpr.instance import Instance
from ctpr.town.messages.obstacles import obstacles
from ctpr.town.messages.wording import counted, quantity
from ctpr.town.network.streets import by_point
from ctpr.town.operation.fleet import Fleet
from ctpr.town.operation.service import KG, UNKNOWN_UNIT, Service
from ctpr.town.operation.truck import HEAVIEST, Truck
from ctpr.town.places.nearness import may_be_minutes
from ctpr.town.residents.doors import UNSERVED
from ctpr.town.survey import Town

_FAR_OFF = 0.2  # the share by which an estimate may miss the population without a warning
_MOST_NAMED = 5


def likely_slips(town: Town, service: Service, instance: Instance, fleet: Fleet | None) -> list[str]:
    of_trucks = _of_the_fleet(town, service, fleet) if fleet else _of_the_kinds(town)
    return [f"Warning: {text}." for text in (*_of_the_place(town, service), *of_trucks, *obstacles(instance))]


def _of_the_place(town: Town, service: Service) -> Iterator[str]:
    estimate = town.homes.sizes.sum() / (service.waste_per_person or 1)
    if town.population and not town.choices.households and abs(off := estimate / town.population - 1) > _FAR_OFF:
        yield (
            f"the estimate of {estimate:,.0f} inhabitants is {abs(off):.0%} {'above' if off > 0 else 'below'} the "
            f"population of {town.population:,} that OpenStreetMap gives. List the homes with --households"
        )
    yards = [("--depot", town.choices.depot, town.depot)]
    yards += [("--disposal", *pair) for pair in zip(town.choices.disposal, town.disposal, strict=True)]
    for option, given, yard in yards:
        if given and not yard.is_beside_a_road and may_be_minutes(np.array([given]), town.plane, town.streets.xy):
            yield f"{option} lies outside the town, but in it if read as degrees and minutes. Write decimal degrees"
    if idle := town.idle_vetoes:
        named = "; ".join(place.label for place in idle[:_MOST_NAMED]) + "; ..." * (len(idle) > _MOST_NAMED)
        yield f"--forbid has {counted(len(idle), 'place')} near no street, and so without effect ({named})"


def _of_the_kinds(town: Town) -> Iterator[str]:
    unit, homes = town.homes.unit, town.doors.nodes != UNSERVED
    for kind, network in zip(town.kinds, town.networks, strict=True):
        slips = list(
            _of_the_weight(town, kind.truck, kind.capacity, f"Its capacity counts {unit}", "its capacity and weight")
        )
        if kind.capacity < town.homes.sizes[homes].mean():
            slips.append(f"its capacity of {quantity(kind.capacity, unit)} is less than one home has")
        if not (by_point(network) & town.doors.usable & town.inside).any():
            slips.append("no road that it may drive leads from the depot into the town")
        yield from (f"{kind.name}: {slip}" for slip in slips)


def _of_the_weight(town: Town, truck: Truck, capacity: float, cure: str, sources: str) -> Iterator[str]:
    if truck.weight > HEAVIEST:
        yield f"a truck of {quantity(truck.weight, 't')} is heavier than any road allows. {cure}"
    load = min(capacity, float(town.homes.sizes.sum())) * KG[town.homes.unit] / 1000
    if town.homes.unit != UNKNOWN_UNIT and load > truck.weight:
        yield (
            f"a tour's load may weigh {load:,.0f} t, but the roads were chosen for a truck of {truck.weight:g} t "
            f"in all. Check {sources}"
        )


def _of_the_fleet(town: Town, service: Service, fleet: Fleet) -> Iterator[str]:
    unit, homes = town.homes.unit, int((town.doors.nodes != UNSERVED).sum())
    if fleet.vehicles > homes:
        yield (
            f"{counted(fleet.vehicles, 'tour')} of {quantity(fleet.capacity, unit)} are more tours than homes "
            f"({homes:,}). The capacity counts {unit}"
        )
    cure = "--truck-weight counts tonnes" if service.truck_weight else "Give its load with --capacity"
    yield from _of_the_weight(town, town.trucks[0], fleet.capacity, cure, "--capacity and --truck-weight")
    if fleet.tours_advised > fleet.vehicles:
        yield (
            f"{counted(fleet.vehicles, 'tour')} may be too few for the shift, and {fleet.tours_advised:,} are sure to "
            "be enough. Without --vehicles, the number is chosen"
        )
