"""Each tour as the driver sees it: stretches of road, and stops in order."""

from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.instance import Instance, NodeId
from ctpr.maps.ground import Ground
from ctpr.plan import Tour
from ctpr.problem.fleet import VehicleKind
from ctpr.town.details import Line


class Stretch(NamedTuple):
    line: Line
    is_link: bool  # the drive from or to the depot or a disposal site
    trip: int


class Stop(NamedTuple):
    node: NodeId
    quantity: float
    arrival: float  # the tour's cost so far, with the loading time in a town
    step: int  # its place in the path
    trip: int  # from 1


class Unloading(NamedTuple):
    """The end of a trip at a disposal site."""

    node: NodeId
    arrival: float
    done: float
    step: int
    after: int  # so many of the tour's stops


class Drive(NamedTuple):
    number: int
    stretches: list[Stretch]
    stops: list[Stop]  # without the garage
    path: list[NodeId]
    cost: float
    seconds: float  # the cost; in a town, the time that it takes
    depot_passes: int  # between two stops, where the fast links beat the slow streets
    kind: VehicleKind
    unloadings: list[Unloading]  # by trip, if there are disposal sites
    expense: float  # the cost; in a town, with the loading time and without tolls

    @property
    def title(self) -> str:
        return f"Tour {self.number}" + f" ({self.kind.name})" * bool(self.kind.name)

    @property
    def trips(self) -> range:
        return range(1, 1 + max(1, len(self.unloadings)))

    def unloading_after(self, place: int) -> Unloading | None:
        """Places count from 1."""
        return next((unloading for unloading in self.unloadings if unloading.after == place), None)

    @property
    def load(self) -> float:
        return sum(stop.quantity for stop in self.stops)

    @property
    def line(self) -> Line:
        return [position for position, _ in groupby(p for stretch in self.stretches for p in stretch.line)]


def drives(ground: Ground, tours: tuple[Tour, ...]) -> list[Drive]:
    """`tours` must have passed the checker."""
    instance, found = ground.instance, []
    graphs = {kind.name: instance.graph(kind) for kind in instance.kinds}
    for number, tour in enumerate((tour for tour in tours if tour.stops), 1):
        kind = next((kind for kind in instance.kinds if kind.name == tour.vehicle), instance.kinds[0])
        found.append(_drive(ground, number, tour, kind, graphs[kind.name]))
    return found


def _drive(ground: Ground, number: int, tour: Tour, kind: VehicleKind, graph: csr_array) -> Drive:
    instance, town, sites = ground.instance, ground.town, {site.node: site for site in ground.instance.disposal}
    loading = town.work.loading if town and town.work else 0
    tolls: dict[tuple[NodeId, NodeId], float] = {toll[:2]: toll[2] for toll in town.tolls} if town else {}
    # In a town the stop cost is the time of a visit, unless the point has its own.
    own = {point.node: point.duration for point in instance.points if town and point.duration is not None}
    path = list(tour.path) or _shortest_path(instance, graph, tour)
    steps = np.array([instance.position[node] for node in path])
    travel = [0.0, *accumulate(graph[steps[:-1], steps[1:]].tolist() if len(path) > 1 else ())]
    paid = [0.0, *accumulate(tolls.get(arc, 0) for arc in pairwise(path))]
    factor, standing = (1.0, 0.0) if town else (kind.cost_factor, kind.fixed_cost)
    driven = [factor * (cost - toll) for cost, toll in zip(travel, paid, strict=True)]
    stops, unloadings, at = [], list[Unloading](), 0
    for visit in tour.stops:
        at = path.index(visit.node, at)
        if visit.node not in ground.off_road:
            stops.append(Stop(visit.node, visit.quantity, driven[at] + standing, at, len(unloadings) + 1))
        standing += own.get(visit.node, instance.stop_cost) + loading * visit.quantity
        if visit.unload_at is not None:
            site, at = sites[visit.unload_at], path.index(visit.unload_at, at)
            arrival, standing = driven[at] + standing, standing + (site.time if town else site.cost)
            unloadings.append(Unloading(site.node, arrival, driven[at] + standing, at, len(stops)))
    cost = kind.cost_factor * travel[-1] + len(tour.stops) * instance.stop_cost
    cost += kind.fixed_cost + sum(sites[unloading.node].cost for unloading in unloadings)
    expense = cost - kind.cost_factor * paid[-1] + loading * tour.load
    passes = path[1:-1].count(instance.depot) if ground.off_road and not sites else 0
    stretches = list(_stretches(ground, path, stops))
    return Drive(number, stretches, stops, path, cost, driven[-1] + standing, passes, kind, unloadings, expense)


def _stretches(ground: Ground, path: list[NodeId], stops: list[Stop]) -> Iterator[Stretch]:
    collecting = {step for a, b in pairwise(stops) if a.trip == b.trip for step in range(a.step, b.step)}
    has_links = stops and (ground.town or ground.instance.disposal)

    def is_link(step: int) -> bool:
        return bool(has_links and step not in collecting) or any(
            end in ground.off_road for end in path[step : step + 2]
        )

    for kind, group in groupby(range(len(path) - 1), key=is_link):
        steps = list(group)
        part = path[steps[0] : steps[-1] + 2]
        trip = next((stop.trip for stop in stops if stop.step >= steps[0]), 1)
        yield Stretch([at for at, _ in groupby(ground.route(part) if kind else ground.line(part))], kind, trip)


def _shortest_path(instance: Instance, graph: csr_array, tour: Tour) -> list[NodeId]:
    calls = (node for visit in tour.stops for node in (visit.node, visit.unload_at) if node is not None)
    backwards = [instance.position[instance.depot]]
    for start in reversed([instance.position[node] for node in (instance.depot, *calls)]):
        before = dijkstra(graph, indices=start, return_predecessors=True)[1]
        while backwards[-1] != start:
            backwards.append(before[backwards[-1]])
    return [instance.nodes[at].id for at in reversed(backwards)]
