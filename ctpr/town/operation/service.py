"""How the collection works: the options of `ctpr build` that say nothing about the place."""

from dataclasses import dataclass
from typing import Literal

from ctpr.town.operation.truck import Hours

UNKNOWN_UNIT = "units"
TONNES = {"kg": 1e-3, "t": 1}  # the units that are weights
_SECONDS_A_KG = 0.5
# What one of each unit may weigh.
KG = {"kg": 1, "t": 1000, "inhabitants": 6, "litres": 0.1, "m³": 100, UNKNOWN_UNIT: 1}
_DEPOT_SPEED = 14


@dataclass(frozen=True)
class Service:
    """In metres and seconds, but `shift` and `start` in minutes. The figures that the paper has are its own."""

    vehicles: int | None = None
    capacity: float | None = None
    speed_model: str = "road"
    collecting_speed: float = 2
    depot_speed: float | None = None
    stop_cost: float = 5
    loading_time: float | None = None  # for each unit of amount
    unloading_time: float = 600
    turning_time: float = 30
    walk_from: Literal["kerb", "door"] = "kerb"
    buffer: float = 0.05
    fill: float = 1  # the share of a given capacity that a plan may use
    waste_per_person: float | None = None  # in kg; without it, amounts count inhabitants
    truck_weight: float | None = None
    truck_size: tuple[float, ...] | None = None
    shift: float | None = None
    start: int = Hours().start
    point_cost: float = 0
    point_capacity: float | None = None
    max_points: int | None = None
    container: float | None = None  # what one holds

    @property
    def usable_capacity(self) -> float:
        """0 if none is given."""
        return float(f"{(self.capacity or 0) * self.fill:.12g}")

    @property
    def as_in_the_paper(self) -> bool:
        return self.speed_model == "paper"

    @property
    def hours(self) -> Hours:
        return Hours(self.start, self.shift or Hours().length)

    @property
    def open_road_speed(self) -> float:
        """Where no road gives a speed: outside the file, and from and to the depot in the paper's model."""
        return self.depot_speed or _DEPOT_SPEED

    def worth(self, unit: str, counted_in: str) -> float:
        """One `unit` in another. An amount without a unit is taken as it stands."""
        kg = KG | {"inhabitants": self.waste_per_person or KG["inhabitants"]}
        return 1 if UNKNOWN_UNIT in (unit, counted_in) else kg[unit] / kg[counted_in]

    def loading(self, unit: str) -> float:
        """Seconds for each unit of amount. The paper's model has none."""
        if self.loading_time is not None:
            return self.loading_time
        return 0 if self.as_in_the_paper else _SECONDS_A_KG * KG[unit]
