"""How many tours, of what capacity and how long."""

import math
from typing import NamedTuple

from ctpr.errors import InputError
from ctpr.tolerance import tours_needed
from ctpr.town.messages.wording import counted, duration, quantity
from ctpr.town.operation.rough_plan import RoughPlan
from ctpr.town.operation.service import KG, TONNES, UNKNOWN_UNIT, Service

_USUAL_LOAD = 10  # tonnes: the most that a tour takes when only the shift is given, or its weight is a guess
_MOST_TOURS = 2000


class Fleet(NamedTuple):
    vehicles: int
    capacity: float
    max_duration: float | None = None  # the shift, less the time for the largest load
    tours_advised: int = 0  # what surely suffices for the shift


def full_load(total: float, unit: str, service: Service) -> float | None:
    """The tonnes that a truck may come to carry, known before the roads are. None if nothing tells.

    For amounts that are no weights it is a guess, which yields to --truck-weight. Inhabitants need a --capacity for it.
    """
    is_guess = unit not in TONNES
    if unit == UNKNOWN_UNIT or (is_guess and service.truck_weight) or (unit == "inhabitants" and not service.capacity):
        return None
    tonnes = (service.capacity or (1 + service.buffer) * total / (service.vehicles or 1)) * KG[unit] / 1000
    is_open_ended = service.shift and not service.vehicles and not service.capacity
    return min(tonnes, _USUAL_LOAD) if is_guess or is_open_ended else tonnes


def usual_capacity(total: float, unit: str, service: Service) -> float:
    """For a truck that may unload as often as it needs: all there is, or what a large truck takes."""
    most = math.inf if unit == UNKNOWN_UNIT else 1000 * _USUAL_LOAD // KG[unit]
    return min(math.ceil((1 + service.buffer) * total), most)


def fleet(amounts: list[float], unit: str, service: Service) -> Fleet:
    """Tours and capacity that hold the amounts. Whichever is not given follows from the other, with the buffer."""
    total = math.fsum(amounts)
    needed = (1 + service.buffer) * total
    if service.capacity is None:
        return _shared_out(amounts, needed, service.vehicles or 1)
    capacity = service.usable_capacity
    if service.vehicles and (least := tours_needed(total, capacity)) > service.vehicles:
        raise InputError(
            f"{counted(service.vehicles, 'tour')} of {quantity(capacity, unit)} cannot collect "
            f"{quantity(total, unit)}; --vehicles counts tours, not trucks, so give at least {least:,}, or leave it out"
        )
    return Fleet(service.vehicles or max(1, tours_needed(needed, capacity)), capacity)


def fleet_for_shift(amounts: list[float], unit: str, service: Service, rough: RoughPlan) -> Fleet:
    """As many tours as the rough plan needs, unless their number is given. So a plan is sure to exist."""
    shift, shortest, total = 60 * service.hours.length, rough.shortest_shift, math.fsum(amounts)
    needed = (1 + service.buffer) * total

    def limited(chosen: Fleet) -> Fleet:
        limit = round(shift - service.loading(unit) * min(chosen.capacity, total), 6)
        return chosen._replace(max_duration=limit, tours_advised=rough.tours(chosen.capacity, limit))

    if shortest >= shift:
        raise InputError(
            f"--shift {service.shift:g} is too short: it counts minutes, and the drive to the remotest home and back "
            f"takes {duration(shortest)}, with unloading"
        )
    if service.capacity or service.vehicles:
        if not (found := limited(fleet(amounts, unit, service))).tours_advised:
            load = min(found.capacity, total)
            raise InputError(
                f"--shift {service.shift:g} is too short: loading a tour's {quantity(load, unit)} "
                f"takes {duration(service.loading(unit) * load)}, and the drive to the remotest home and "
                f"back {duration(shortest)}, with unloading. Give a lower --capacity, or more --vehicles"
            )
        return found._replace(vehicles=service.vehicles or max(found.vehicles, found.tours_advised))
    fitting = math.ceil(service.loading(unit) * needed / (shift - shortest))
    for vehicles in range(max(1, fitting, math.ceil(needed * TONNES.get(unit, 0) / _USUAL_LOAD)), _MOST_TOURS):
        if 0 < (found := limited(_shared_out(amounts, needed, vehicles))).tours_advised <= vehicles:
            return found
    raise InputError(f"--shift {service.shift:g} leaves next to no time for loading")


def _shared_out(amounts: list[float], needed: float, vehicles: int) -> Fleet:
    # Whole amounts get a whole capacity, as in the paper. That would be too coarse for amounts in tonnes.
    steps = 1 if all(amount.is_integer() for amount in amounts) else 1000
    return Fleet(vehicles, max(1, math.ceil(round(steps * needed / vehicles, 9))) / steps)
