"""The vehicle that signs and barriers are checked against, and the hours at which it drives."""

from typing import NamedTuple

from ctpr.errors import InputError

LIGHTEST, HEAVIEST = 7.5, 44  # tonnes: a small refuse truck, and the most that Europe's roads allow
PURPOSES = ("destination", "delivery")  # those that a refuse truck can claim
_SMALL, _LARGE = (3.2, 2.3, 7.0), (3.5, 2.5, 10.0)  # height, width and length
_MOST_ON_AN_AXLE, _MOST_ON_A_BOGIE, _MOST_ON_TWO_AXLES = 11.5, 19, 18  # tonnes


class Hours(NamedTuple):
    """The working day, Monday to Friday, in minutes."""

    start: int = 7 * 60
    length: float = 8 * 60


class Truck(NamedTuple):
    """In tonnes and metres. It counts as fully laden on every road, since the order of stops is not yet known."""

    weight: float = LIGHTEST
    empty: float = 5
    height: float = _SMALL[0]
    width: float = _SMALL[1]
    length: float = _SMALL[2]
    hours: Hours = Hours()
    town: tuple[float, float] | None = None  # longitude and latitude, for the times of sunrise and sunset
    purposes: tuple[str, ...] = PURPOSES  # none for a truck that only passes through

    @property
    def axle_load(self) -> float:
        """The rear carries about two thirds."""
        return min(2 / 3 * self.weight, _MOST_ON_AN_AXLE)

    @property
    def bogie_load(self) -> float:
        return self.axle_load if self.weight <= _MOST_ON_TWO_AXLES else min(0.75 * self.weight, _MOST_ON_A_BOGIE)

    @property
    def modes(self) -> tuple[str, ...]:
        """The classes of vehicle that it belongs to in OpenStreetMap, the most specific first."""
        return "hgv" if self.weight > 3.5 else "goods", "motorcar", "motor_vehicle", "vehicle"


def truck_for(
    load: float | None,
    weight: float | None,
    size: tuple[float, ...] | None,
    hours: Hours,
    source: str = "--truck-weight",
) -> Truck:
    """What is not given follows from a full `load`, in tonnes. A press and its chassis outweigh what they carry."""
    if weight is None:
        weight = max(LIGHTEST, round(3 + 2.1 * (load or 0), 1))
    elif load and weight <= load:
        raise InputError(f"{source} {weight:g} includes the load, but a full load alone weighs {load:g} t")
    height, width, length = size or (_SMALL if weight <= LIGHTEST else _LARGE)
    return Truck(weight, weight - (load or weight / 3), height, width, length, hours)
