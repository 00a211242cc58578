"""What a plan must keep to, as the planner stated it."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

Place = tuple[float, float]  # latitude and longitude


class Terms(NamedTuple):
    """For one kind of truck. The working day starts at 07:00, and amounts are in the unit of the homes."""

    weight: float = 7.5
    size: tuple[float, float, float] = (3.2, 2.3, 7)
    shift: float = 240  # minutes
    loading: float = 3  # seconds for each unit of amount
    left: bool = False  # traffic keeps left
    capacity: float = math.inf
    tours: float = math.inf
    unloading: float = 600  # seconds at a disposal site
    garage: Place | None = None
    disposal: tuple[Place, ...] = ()
    point_capacity: float = math.inf
    max_points: float = math.inf
    container: float | None = None


def read_fleet(path: Path, usual: Terms) -> dict[str, Terms]:
    """From plain CSV, with each truck's weight and size."""
    fleet = {}
    for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()):
        fleet[row["name"]] = usual._replace(
            weight=float(row["weight"]),
            size=(float(row["height"]), float(row["width"]), float(row["length"])),
            shift=float(row.get("shift") or usual.shift),
            capacity=float(row["capacity"]),
            tours=float(row.get("count") or math.inf),
        )
    return fleet
