"""Each tour as the driver sees it: stretches of road, and stops in order."""

from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from ctpr.instance import Instance, NodeId
from ctpr.maps.ground import Ground
from ctpr.network import Network
from ctpr.plan import Tour
from ctpr.town.details import Line


class Stretch(NamedTuple):
    line: Line
    is_link: bool  # the drive from or to the depot


class Stop(NamedTuple):
    node: NodeId
    quantity: float
    arrival: float  # the tour's cost so far, with the loading time in a town
    step: int  # its place in the path


class Drive(NamedTuple):
    number: int
    stretches: list[Stretch]
    stops: list[Stop]  # without the garage
    path: list[NodeId]
    cost: float
    seconds: float  # the cost; in a town, with the loading time and without tolls
    depot_passes: int  # between two stops, where the fast links beat the slow streets

    @property
    def load(self) -> float:
        return sum(stop.quantity for stop in self.stops)

    @property
    def line(self) -> Line:
        return [position for position, _ in groupby(p for stretch in self.stretches for p in stretch.line)]


def drives(ground: Ground, tours: tuple[Tour, ...]) -> list[Drive]:
    """`tours` must have passed the checker."""
    instance, found = ground.instance, []
    graph, loading = instance.graph(), ground.town.work.loading if ground.town and ground.town.work else 0
    tolls: dict[tuple[NodeId, NodeId], float] = {toll[:2]: toll[2] for toll in ground.town.tolls} if ground.town else {}
    # In a town the stop cost is the time of a visit, unless the point has its own.
    own = {point.node: point.duration for point in instance.points if ground.town and point.duration is not None}
    for number, tour in enumerate((tour for tour in tours if tour.stops), 1):
        path = list(tour.path) or _shortest_path(instance, tour)
        steps = np.array([instance.position[node] for node in path])
        travel = [0.0, *accumulate(graph[steps[:-1], steps[1:]].tolist() if len(path) > 1 else ())]
        paid = [0.0, *accumulate(tolls.get(arc, 0) for arc in pairwise(path))]
        stops, at, standing = [], 0, 0.0
        for visit in tour.stops:
            at = path.index(visit.node, at)
            if visit.node not in ground.off_road:
                stops.append(Stop(visit.node, visit.quantity, travel[at] - paid[at] + standing, at))
            standing += own.get(visit.node, instance.stop_cost) + loading * visit.quantity
        cost = travel[-1] + len(tour.stops) * instance.stop_cost
        passes = path[1:-1].count(instance.depot) if ground.off_road else 0
        stretches = list(_stretches(ground, path, stops))
        found.append(Drive(number, stretches, stops, path, cost, travel[-1] - paid[-1] + standing, passes))
    return found


def _stretches(ground: Ground, path: list[NodeId], stops: list[Stop]) -> Iterator[Stretch]:
    collecting = range(stops[0].step, stops[-1].step) if ground.town and stops else range(len(path))

    def is_link(step: int) -> bool:
        return step not in collecting or any(end in ground.off_road for end in path[step : step + 2])

    for kind, group in groupby(range(len(path) - 1), key=is_link):
        steps = list(group)
        part = path[steps[0] : steps[-1] + 2]
        yield Stretch([at for at, _ in groupby(ground.route(part) if kind else ground.line(part))], kind)


def _shortest_path(instance: Instance, tour: Tour) -> list[NodeId]:
    network = Network(instance)
    number = {node: at for at, node in enumerate(network.ids)}
    visited = [number[node] for node in (instance.depot, *(visit.node for visit in tour.stops), instance.depot)]
    legs = network.shortest_paths(list(pairwise(visited)))
    return [node for node, _ in groupby(network.ids[at] for _, leg in legs for at in leg)]
