"""What a map shows, whatever its format."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ctpr.checker import check
from ctpr.errors import InputError
from ctpr.instance import Instance, NodeId
from ctpr.maps.days import day_of, departures_of
from ctpr.maps.drives import Drive, drives
from ctpr.maps.ground import Ground
from ctpr.maps.walks import Walk, walks
from ctpr.plan import Plan
from ctpr.tolerance import tours_needed
from ctpr.town.details import CREDIT, TownDetails
from ctpr.town.messages.wording import clock, counted, duration, quantity
from ctpr.town.operation.service import KG, UNKNOWN_UNIT

Position = tuple[float, float]

_USUAL_CONTAINER = 1100  # litres


class Site(NamedTuple):
    """A disposal site. `key` is its number in a town, and else its node."""

    key: NodeId
    position: Position | None

    @property
    def title(self) -> str:
        return f"Disposal site {self.key}"


class Resident(NamedTuple):
    """A home, or a whole demand where the instance knows no homes. Without a plan it has no walk."""

    position: Position
    amount: float
    walk: Walk | None
    whole_walk: int | None = None  # metres from the building


@dataclass
class CollectionPoint:
    position: Position
    street: str
    house: str  # the nearest number
    side: str
    name: str  # of the planner's own site
    load: float = 0
    containers: int | None = None
    visits: list[tuple[int, int]] = field(default_factory=list)  # tour, and place in the tour
    residents: list[Resident] = field(default_factory=list)


class Scene:
    """An instance, with a checked plan or with none."""

    def __init__(self, instance: Instance, plan: Plan | None) -> None:
        self.ground = ground = Ground(instance)
        self.name = instance.name
        self.has_plan = plan is not None
        self.depot = ground.position.get(instance.depot)
        self.depot_title = "Garage" if instance.disposal else "Depot"
        self.sites = {
            node: Site(number if ground.town else node, ground.position.get(node))
            for number, (node, *_) in enumerate(instance.disposal, 1)
        }
        self.unserved = ground.town.unserved if ground.town else []
        self.boundary = ground.town.boundary if ground.town else []
        self.unit = ground.town.unit if ground.town else ""
        self.in_unit = f" in {self.unit}" * bool(self.unit)
        self.in_seconds = bool(ground.off_road)
        self.walk_from = ground.town.walk_from if ground.town else "kerb"
        self.home_noun = "home" if ground.town else "demand"
        self.credit = CREDIT if ground.town or "garage" in instance.meta else ""
        self.drives = drives(ground, plan.tours if plan else ())
        parts = check(instance, plan).cost_parts if plan and instance.point_keys else {}
        self.further_costs = {name: parts[name] for name in ("points", "demands") if parts.get(name)}
        self.work = ground.town.work if ground.town else None
        self.departures = departures_of(self.drives, self.work) if self.work else []
        self.points = self._collection_points()
        open_nodes = {visit.node for tour in plan.tours for visit in tour.stops} if plan else None
        self.residents = self._residents({} if open_nodes is None else walks(ground, open_nodes))
        for resident in self.residents:
            if resident.walk and resident.walk.stop in self.points:
                self.points[resident.walk.stop].residents.append(resident)

    @property
    def cost(self) -> float:
        """Of the tours, with the loading time in a town."""
        return sum(drive.seconds for drive in self.drives)

    @property
    def truck_days(self) -> int | None:
        return max((departure.day for departure in self.departures), default=None)

    @property
    def containers(self) -> int | None:
        counts = [point.containers for point in self.points.values()]
        return None if None in counts or not counts else sum(filter(None, counts))

    @property
    def metres(self) -> float | None:
        """That the trucks drive in a town."""
        return sum(self.ground.metres(drive.path) for drive in self.drives) if self.ground.town else None

    @property
    def largest_load(self) -> float | None:
        return max((point.load for point in self.points.values()), default=None)

    @property
    def whole_walks(self) -> list[int]:
        return [resident.whole_walk for resident in self.residents if resident.whole_walk is not None]

    def arrival(self, tour: int, place: int) -> float:
        """In seconds after midnight. Tours and places count from 1."""
        return self.departures[tour - 1].time + self.drives[tour - 1].stops[place - 1].arrival

    def day_and_time(self, tour: int, place: int) -> tuple[int, str]:
        return self.departures[tour - 1].day, clock(self.arrival(tour, place))

    def town_for(self, option: str) -> TownDetails:
        """The details that a hand-out needs."""
        if not self.ground.town or not self.work:
            raise InputError(f"{option} needs addresses and times, which it lacks; make it (again) with ctpr build")
        return self.ground.town

    def walking(self) -> tuple[float, float] | None:
        """The mean walk, weighted by amount, and the longest, in metres from `walk_from`."""
        lengths = (r.whole_walk if self.walk_from == "door" else r.walk and r.walk.metres for r in self.residents)
        walked = [(metres, r.amount) for metres, r in zip(lengths, self.residents, strict=True) if metres is not None]
        if not walked:
            return None
        total = sum(amount for _, amount in walked)
        return sum(metres * amount for metres, amount in walked) / (total or 1), max(metres for metres, _ in walked)

    def amount(self, amount: float) -> str:
        return quantity(amount, self.unit)

    def price(self, cost: float) -> str:
        return duration(cost) if self.in_seconds else f"cost {quantity(cost)}"

    def tour_label(self, drive: Drive) -> str:
        figures = counted(len(drive.stops), "stop"), self.amount(drive.load), self.price(drive.seconds)
        trips = f"{counted(len(drive.unloadings), 'trip')}, " * bool(self.sites)
        is_packed = (self.truck_days or 0) > 1 and not self.sites
        day = f", truck-day {self.departures[drive.number - 1].day}" if is_packed else ""
        return f"{drive.title}: {trips}{figures[0]}, {'' if self.unit else 'load '}{figures[1]}, {figures[2]}{day}"

    def unloadings_at(self, node: NodeId) -> list[tuple[int, int, float]]:
        """The tour, the trip and its load, for each unloading at a site."""
        return [
            (drive.number, trip, sum(stop.quantity for stop in drive.stops if stop.trip == trip))
            for drive in self.drives
            for trip, unloading in enumerate(drive.unloadings, 1)
            if unloading.node == node
        ]

    def summary(self) -> str:
        homes = counted(len(self.residents), self.home_noun)
        parts = [f"{homes}, no plan yet"]
        if self.has_plan:
            points = counted(len(self.points), "collection point")
            trips = f" with {counted(sum(len(drive.unloadings) for drive in self.drives), 'trip')}" * bool(self.sites)
            parts = [
                f"{counted(len(self.drives), 'tour')}{trips}, {self.price(self.cost)} in all",
                f"{points} for {homes}",
            ]
        unit = "s" * self.in_seconds
        if further := [f"the {name} cost {quantity(cost)} {unit}".strip() for name, cost in self.further_costs.items()]:
            parts.append(f"beyond the tours, {' and '.join(further)}")
        if walking := self.walking():
            walks = "walk from the {}: mean {:.0f} m, longest {:.0f} m".format(self.walk_from, *walking)
            parts.append(walks if walking[1] else "door to door")
        if self.unserved:
            parts.append(f"{counted(len(self.unserved), 'home')} not served")
        return "; ".join(parts)

    def notes(self) -> Iterator[str]:
        if self.ground.town and self.work and self.points:
            limit, walks = self.ground.town.walk, self.whole_walks
            beyond = f", and {counted(sum(metres > limit for metres in walks), 'home')} must walk more than {limit:g} m"
            yield (
                f"From the door, the longest walk is {max(walks):,} m{beyond * bool(limit)}. "
                f"The largest load at a point is {self.amount(self.largest_load or 0)}.{self._about_containers()}"
            )
            day = duration(max(day_of(drive, self.work) for drive in self.drives))
            too_long = [str(drive.number) for drive in self.drives if drive.seconds > day_of(drive, self.work) + 1]
            overrun = f" Longer than that: tour {', '.join(too_long)}; build with --shift." * bool(too_long)
            of_day = {departure.day: d.kind.name for departure, d in zip(self.departures, self.drives, strict=True)}
            kinds = ", ".join(f"{count} of {name!r}" for name, count in Counter(of_day.values()).items())
            kinds = f" ({kinds})" * (len(self.ground.instance.kinds) > 1)
            yield f"The work fills {counted(self.truck_days or 0, 'truck-day')}{kinds} of up to {day}.{overrun}"
        if passing := [str(drive.number) for drive in self.drives if drive.depot_passes]:
            tours = f"Tour {passing[0]} goes" if len(passing) == 1 else f"Tours {', '.join(passing)} go"
            yield f"{tours} by way of the depot between distant stops: only drives from and to it count as fast."

    def _about_containers(self) -> str:
        if self.containers is None or not any(r.walk and r.walk.metres for r in self.residents):  # door to door
            return ""
        sizes, size = {self._given_container(node) for node in self.points}, ""
        if len(sizes) == 1:
            size = f" of {self.amount(given)}" if (given := sizes.pop()) else f" of {_USUAL_CONTAINER:,} litres"
        return f" The points need {counted(self.containers, 'container')}{size}."

    def _given_container(self, node: NodeId) -> float | None:
        """What one holds at a point of a town: as the planner says, or else the point's capacity."""
        town, capacity = self.ground.town, self.ground.instance.point(node)[1]
        return (town.container or (capacity if capacity < math.inf else None)) if town else None

    def _collection_points(self) -> dict[NodeId, CollectionPoint]:
        town = self.ground.town
        groups = (town.streets, town.house_numbers, town.sides, town.site_names) if town else ({},) * 4
        labels: list[dict[NodeId, str]] = [
            {j: text for text, nodes in group.items() for j in nodes} for group in groups
        ]
        points: dict[NodeId, CollectionPoint] = {}
        for drive in self.drives:
            for place, stop in enumerate(drive.stops, 1):
                if stop.node not in self.ground.position:
                    raise InputError(f"node {stop.node!r} is a stop of the plan, but has no coordinates")
                street, house, side, name = (label.get(stop.node, "") for label in labels)
                position = self.ground.position[stop.node]
                point = points.setdefault(stop.node, CollectionPoint(position, street, house, side, name))
                point.load += stop.quantity
                point.visits.append((drive.number, place))
        usual = _USUAL_CONTAINER * KG["litres"] / KG[self.unit] if self.unit in KG.keys() - {UNKNOWN_UNIT} else None
        for node, point in points.items():
            point.containers = (
                tours_needed(point.load, size) if (size := self._given_container(node) or usual) else None
            )
        return points

    def _residents(self, walked: dict[int, Walk]) -> list[Resident]:
        ground = self.ground
        if ground.town:
            residents = [Resident((home.x, home.y), home.amount, walked.get(home.demand)) for home in ground.town.homes]
            for at, metres in enumerate(ground.town.whole_walks if walked else ()):
                demand = ground.town.homes[at].demand
                choice = ground.instance.demands[demand].prefers.index(walked[demand].stop)
                residents[at] = residents[at]._replace(whole_walk=metres[choice])
            return residents
        return [
            Resident(ground.position[demand.node], demand.amount, walked.get(at))
            for at, demand in enumerate(ground.instance.demands)
            if demand.node in ground.position and demand.node not in ground.off_road
        ]
