"""Where the depot and the disposal sites join the roads."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctpr.errors import InputError
from ctpr.town.geometry import Flags, Floats, globe_metres, lengths
from ctpr.town.network.streets import SPACING, Streets
from ctpr.town.osm.extract import Position
from ctpr.town.rules.tags import MAIN_ROAD_RANK

DETOUR = 1.3  # metres of road for each metre in a straight line, where the file has no roads
BESIDE_A_ROAD = 300  # metres
_NEARBY, _FARTHEST = 50_000, 300_000  # metres from the town


class Depot(NamedTuple):
    xy: Floats
    entry: int  # the point at which tours join the roads
    approach: float  # metres from the depot to the entry

    @property
    def is_beside_a_road(self) -> bool:
        return self.approach <= DETOUR * BESIDE_A_ROAD


def require_near(option: str, depot: Position, town: Position) -> None:
    given, swapped = globe_metres([depot, depot[::-1]], town)
    where = f"{option} {depot[1]:g},{depot[0]:g}"
    if given > _NEARBY and swapped < min(given / 2, _FARTHEST):
        raise InputError(f"{where}: latitude and longitude are swapped; write {option} {depot[0]:g},{depot[1]:g}")
    if abs(depot[1]) > 90:
        raise InputError(f"{where}: a latitude lies between -90 and 90")
    if given > _FARTHEST:
        raise InputError(f"{where} is {given / 1000:,.0f} km from the town, which is at {town[1]:.3f},{town[0]:.3f}")


def given_depot(xy: Floats, streets: Streets, gates: Flags) -> Depot:
    """A depot away from the file's roads joins them at the nearest main road. `gates` are the points to choose from."""
    metres = np.where(gates, lengths(streets.xy - xy), np.inf)
    on_main_road = np.array([point.edge.road.rank <= MAIN_ROAD_RANK for point in streets.points]) & np.isfinite(metres)
    if metres.min() > BESIDE_A_ROAD and on_main_road.any():
        metres[~on_main_road] = np.inf
    return Depot(xy, int(metres.argmin()), DETOUR * float(metres.min()))


def disposal_site(xy: Floats, streets: Streets, gates: Sequence[Flags]) -> Depot:
    """`gates` are by kind of truck. It joins the roads where all kinds drive, unless it lies beside those of some."""
    for_all, for_some = (given_depot(xy, streets, joined.reduce(gates)) for joined in (np.logical_and, np.logical_or))
    return for_some if for_some.is_beside_a_road and not for_all.is_beside_a_road else for_all


def town_entry(streets: Streets, in_town: Flags, gates: Flags, centre: Floats) -> Depot:
    """Where the most important ordinary road leaves the town or the file; of several such places, the most central."""
    arms = np.bincount(streets.ends.ravel(), minlength=len(streets.points))
    entries = []
    for street in streets.streets:
        for step, road in zip(pairwise(street.points), street.roads, strict=True):
            for here, beyond in (step, step[::-1]):
                if in_town[here]:
                    is_exit = not in_town[beyond] or arms[here] == 1
                    metres = float(lengths(streets.xy[here] - centre))
                    entries.append((road.is_expressway, not is_exit, road.rank, metres, here))
    *_, rank, _, here = min(entries)
    # That may be a junction, which is no gate.
    off_the_road = np.array([point.edge.road.rank > rank for point in streets.points])
    entry = int(np.where(gates, lengths(streets.xy - streets.xy[here]) + SPACING * off_the_road, np.inf).argmin())
    entry = here if gates[here] else entry
    return Depot(streets.xy[entry], entry, 0.0)
