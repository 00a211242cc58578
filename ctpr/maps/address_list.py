"""For each home, where it takes its waste: a table for a mail merge."""

import re
from itertools import zip_longest
from typing import Any

from ctpr.maps.exports import spreadsheet
from ctpr.maps.scene import Resident, Scene
from ctpr.town.layers.amounts import amount_column

_ABOUT_THE_STOP = ("name", "street", "house", "side", "latitude", "longitude")
_COLUMNS = ("tour", "stop", *(f"stop_{name}" for name in _ABOUT_THE_STOP), "walk_metres", "truck_day", "time")


def address_list(scene: Scene) -> str:
    """In the order of the households file, and with all its columns. It can be read as such a file again."""
    town = scene.town_for("--addresses")
    homes: list[Any] = [*town.homes, *town.unserved]
    unit = town.unit if town.unit == "inhabitants" else f"amount ({town.unit})"
    amounts = [] if amount_column(town.columns) else [unit]
    rows = []
    for (place, record), home, resident in zip_longest(town.records, homes, scene.residents):
        outcome = [*_where_to(scene, resident), ""] if resident else [*[""] * len(_COLUMNS), home.reason]
        rows.append((place, [*map(_cell, record), home.y, home.x, *outcome, *[home.amount] * len(amounts)]))
    taken = {name.casefold() for name in town.columns}
    ours = (
        f"ctpr_{name}" if name in taken else name
        for name in ("home_latitude", "home_longitude", *_COLUMNS, "not_served")
    )
    return spreadsheet([[*town.columns, *ours, *amounts], *(row for _, row in sorted(rows))])


def _where_to(scene: Scene, resident: Resident) -> list[Any]:
    """A point that several tours share is listed with its earliest visit."""
    assert resident.walk
    point = scene.points[resident.walk.stop]
    tour, place = min(point.visits, key=lambda visit: scene.arrival(*visit))
    about = point.name, point.street, point.house, point.side, *point.position[::-1]
    return [tour, place, *about, resident.whole_walk, *scene.day_and_time(tour, place)]


def _cell(text: str) -> str | float:
    """A negative number is no formula, and needs no guard against being run as one."""
    if match := re.fullmatch(r"-[1-9]\d{0,14}|(-\d{1,3}\.\d+)", text):
        return float(text) if match[1] else int(text)
    return text
