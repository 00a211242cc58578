"""Input that is valid, but probably not what the planner meant."""

from collections.abc import Iterator

import numpy as np

from ctpr.town.messages.wording import counted, quantity
from ctpr.town.operation.fleet import Fleet
from ctpr.town.operation.service import KG, UNKNOWN_UNIT, Service
from ctpr.town.operation.truck import HEAVIEST
from ctpr.town.places.depot import BESIDE_A_ROAD, DETOUR
from ctpr.town.places.nearness import may_be_minutes
from ctpr.town.residents.doors import UNSERVED
from ctpr.town.survey import Town

_FAR_OFF = 0.2  # the share by which an estimate may miss the population without a warning
_MOST_NAMED = 5


def likely_slips(town: Town, service: Service, fleet: Fleet) -> list[str]:
    return [f"Warning: {text}." for text in (*_of_the_place(town, service), *_of_the_fleet(town, service, fleet))]


def _of_the_place(town: Town, service: Service) -> Iterator[str]:
    estimate = town.homes.sizes.sum() / (service.waste_per_person or 1)
    if town.population and not town.choices.households and abs(off := estimate / town.population - 1) > _FAR_OFF:
        yield (
            f"the estimate of {estimate:,.0f} inhabitants is {abs(off):.0%} {'above' if off > 0 else 'below'} the "
            f"population of {town.population:,} that OpenStreetMap gives. List the homes with --households"
        )
    if town.choices.depot and town.depot.approach > DETOUR * BESIDE_A_ROAD:
        if may_be_minutes(np.array([town.choices.depot]), town.plane, town.streets.xy):
            yield "--depot lies outside the town, but in it if read as degrees and minutes. Write decimal degrees"
    if idle := town.idle_vetoes:
        named = "; ".join(place.label for place in idle[:_MOST_NAMED]) + "; ..." * (len(idle) > _MOST_NAMED)
        yield f"--forbid has {counted(len(idle), 'place')} near no street, and so without effect ({named})"


def _of_the_fleet(town: Town, service: Service, fleet: Fleet) -> Iterator[str]:
    unit, homes = town.homes.unit, int((town.doors.nodes != UNSERVED).sum())
    if fleet.vehicles > homes:
        yield (
            f"{counted(fleet.vehicles, 'tour')} of {quantity(fleet.capacity, unit)} are more tours than homes "
            f"({homes:,}). The capacity counts {unit}"
        )
    if town.truck.weight > HEAVIEST:
        cure = "--truck-weight counts tonnes" if service.truck_weight else "Give its load with --capacity"
        yield f"a truck of {quantity(town.truck.weight, 't')} is heavier than any road allows. {cure}"
    load = min(fleet.capacity, float(town.homes.sizes.sum())) * KG[unit] / 1000
    if unit != UNKNOWN_UNIT and load > town.truck.weight:
        yield (
            f"a tour's load may weigh {load:,.0f} t, but the roads were chosen for a truck of {town.truck.weight:g} t "
            "in all. Check --capacity and --truck-weight"
        )
    if fleet.tours_advised > fleet.vehicles:
        yield (
            f"{counted(fleet.vehicles, 'tour')} may be too few for the shift, and {fleet.tours_advised:,} are sure to "
            "be enough. Without --vehicles, the number is chosen"
        )
