"""Packing tours into truck-days: what one truck and its crew do in one shift."""

from collections.abc import Sequence
from typing import NamedTuple

from ctpr.maps.drives import Drive
from ctpr.tolerance import load_limit
from ctpr.town.details import Work


class Departure(NamedTuple):
    day: int  # from 1
    time: float  # seconds after midnight


def departures_of(drives: Sequence[Drive], work: Work) -> list[Departure]:
    """A tour with disposal sites is a day. Other tours share one only if they are of one kind of truck."""
    if any(drive.unloadings for drive in drives):
        return [Departure(drive.number, 60 * work.start) for drive in drives]
    found: dict[int, Departure] = {}
    for name in dict.fromkeys(drive.kind.name for drive in drives):
        own, before = [d for d in drives if d.kind.name == name], max((day for day, _ in found.values()), default=0)
        packed = departures([drive.seconds for drive in own], work._replace(day=day_of(own[0], work) / 60))
        found |= {drive.number: Departure(before + day, time) for drive, (day, time) in zip(own, packed, strict=True)}
    return [found[drive.number] for drive in drives]


def day_of(drive: Drive, work: Work) -> float:
    """The seconds that its truck may work."""
    return (drive.kind.name and drive.kind.max_duration) or 60 * work.day


def departures(seconds: Sequence[float], work: Work) -> list[Departure]:
    """For each tour, given their times. The longest goes first into the first day with room, or else starts one."""
    days: list[list[int]] = []
    for tour in sorted(range(len(seconds)), key=lambda tour: -seconds[tour]):
        roomy = (day for day in days if sum(seconds[at] for at in (*day, tour)) <= load_limit(60 * work.day))
        if day := next(roomy, None):
            day.append(tour)
        else:
            days.append([tour])
    found = {}
    for number, day in enumerate(sorted(map(sorted, days)), 1):
        for place, tour in enumerate(day):
            found[tour] = Departure(number, 60 * work.start + sum(seconds[at] for at in day[:place]))
    return [found[tour] for tour in range(len(seconds))]
