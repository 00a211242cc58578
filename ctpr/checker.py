"""The checker. It works from the instance alone, and shares no code with the solvers."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.instance import Instance, NodeId
from ctpr.plan import Plan, Tour
from ctpr.problem.fleet import DisposalSite, VehicleKind
from ctpr.result import Result
from ctpr.tolerance import GAP_TOLERANCE, LOAD_TOLERANCE, duration_limit, load_limit


class Violation(NamedTuple):
    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


@dataclass(frozen=True)
class Verdict:
    """What `check` found. It is true if no rule is broken; otherwise each of `violations` names one.

    `cost` is the checker's own, or None if the tours cannot be driven. `cost_parts` divides it as a result does.
    """

    cost: float | None
    violations: tuple[Violation, ...]
    cost_parts: dict[str, float] = field(default_factory=dict, compare=False, repr=False)

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return f"valid, cost {self.cost:.2f}" if self.ok else "\n".join(map(str, self.violations))


def check(instance: Instance, solution: Plan | Result, *, splits: bool | None = None) -> Verdict:
    """Check a plan against every rule; for a result, also its cost, bound and status.

    Splits are allowed unless `splits`, or else the result's own options, turn them off.
    """
    if isinstance(solution, Result):
        if solution.plan is None:
            return Verdict(None, (Violation("plan", f"the result holds no plan; its status is {solution.status}"),))
        splits = bool(solution.options.get("splits", True)) if splits is None else splits
    tours = solution.tours
    if unknown := (*_unknown_nodes(instance, tours), *_unknown_terms(instance, tours)):
        return Verdict(None, unknown)
    travel, broken = _travel(instance, tours)
    parts = {} if travel is None else _cost_parts(instance, tours, travel)
    cost = sum(parts.values()) if parts else None
    broken += [*_fleet(instance, tours), *_limits(instance, tours, travel), *_service(instance, tours)]
    broken += _quotas(instance, _open_stops(tours))
    if splits is False:
        broken += _splits(tours)
    if isinstance(solution, Result) and cost is not None:
        broken += _claims(solution, cost)
    return Verdict(cost, tuple(broken), parts)


def _open_stops(tours: tuple[Tour, ...]) -> set[NodeId]:
    return {visit.node for tour in tours for visit in tour.stops}


def _cost_parts(instance: Instance, tours: tuple[Tour, ...], travel: list[list[float]]) -> dict[str, float]:
    opened = _open_stops(tours)
    lists = (zip(demand.prefers, demand.costs, strict=True) for demand in instance.demands if demand.costs)
    kinds = [_kind(instance, tour) for tour in tours]
    fixed = math.fsum(kind.fixed_cost for kind, tour in zip(kinds, tours, strict=True) if tour.stops)
    unloading = math.fsum(site.cost for tour in tours for site in _sites(instance, tour))
    return {
        "travel": math.fsum(kind.cost_factor * leg for kind, legs in zip(kinds, travel, strict=True) for leg in legs),
        "stops": instance.stop_cost * sum(len(tour.stops) for tour in tours),
        "points": math.fsum(instance.point(node)[0] for node in opened),
        "demands": math.fsum(next((cost for node, cost in listed if node in opened), 0) for listed in lists),
        **({"vehicles": fixed} if instance.fleet else {}),
        **({"unloading": unloading} if instance.disposal else {}),
    }


def _kind(instance: Instance, tour: Tour) -> VehicleKind:
    """A tour need not name the only kind."""
    return next((kind for kind in instance.kinds if kind.name == tour.vehicle), instance.kinds[0])


def _sites(instance: Instance, tour: Tour) -> list[DisposalSite]:
    return [site for visit in tour.stops for site in instance.disposal if site.node == visit.unload_at]


def _unknown_terms(instance: Instance, tours: tuple[Tour, ...]) -> Iterator[Violation]:
    names, sites = [kind.name for kind in instance.fleet], [None, *(site.node for site in instance.disposal)]
    for number, tour in enumerate(tours, 1):
        if tour.vehicle is not None and tour.vehicle not in names:
            yield Violation("vehicle", f"tour {number} is of the unknown kind {tour.vehicle!r}")
        if tour.vehicle is None and len(names) > 1 and tour.stops:
            yield Violation("vehicle", f"tour {number} does not name its kind of vehicle")
        for visit in (visit for visit in tour.stops if visit.unload_at not in sites):
            yield Violation("disposal", f"tour {number} unloads at node {visit.unload_at!r}, which is no disposal site")


def _unknown_nodes(instance: Instance, tours: tuple[Tour, ...]) -> Iterator[Violation]:
    for number, tour in enumerate(tours, 1):
        for node in dict.fromkeys([*(visit.node for visit in tour.stops), *tour.path]):
            if node not in instance.position:
                yield Violation("node", f"tour {number} uses the unknown node {node!r}")


def _fleet(instance: Instance, tours: tuple[Tour, ...]) -> Iterator[Violation]:
    used = Counter(_kind(instance, tour).name for tour in tours if tour.stops)
    for kind in (kind for kind in instance.kinds if used[kind.name] > (kind.count or math.inf)):
        named = f" of the kind {kind.name!r}" * bool(instance.fleet)
        yield Violation("fleet", f"{used[kind.name]} tours{named}, but only {kind.count} vehicles")
    for number, tour in enumerate(tours, 1):
        for node, quantity in tour.stops:
            if not quantity >= 0:
                yield Violation("quantity", f"tour {number} collects {quantity} at node {node!r}")
        capacity = _kind(instance, tour).capacity
        for at, trip in enumerate(tour.trips, 1):
            # The last factor forgives the rounding of the sum, and nothing more.
            if (load := math.fsum(visit.quantity for visit in trip)) > load_limit(capacity) * (1 + 1e-14):
                which = f"trip {at} of " * bool(instance.disposal)
                yield Violation("capacity", f"{which}tour {number} carries {load:.12g}, above {capacity:.12g}")
        if instance.disposal and tour.stops and tour.stops[-1].unload_at is None:
            yield Violation("disposal", f"tour {number} does not unload after its last stop")


def _limits(instance: Instance, tours: tuple[Tour, ...], travel: list[list[float]] | None) -> Iterator[Violation]:
    for number, tour in enumerate(tours, 1):
        stops, kind = len(tour.stops), _kind(instance, tour)
        if kind.max_stops is not None and stops > kind.max_stops:
            yield Violation("max_stops", f"tour {number} makes {stops} stops, above {kind.max_stops}")
        visits = (instance.point(node)[2] + instance.loading_duration * quantity for node, quantity in tour.stops)
        standing = math.fsum([*visits, *(site.time for site in _sites(instance, tour))])
        duration = 0 if travel is None else math.fsum(travel[number - 1]) + standing
        # The last factor forgives the rounding of a long path's sum.
        if duration > duration_limit(kind.max_duration) * (1 + 1e-12):
            yield Violation("max_duration", f"tour {number} takes {duration:.12g}, above {kind.max_duration:.12g}")


def _service(instance: Instance, tours: tuple[Tour, ...]) -> Iterator[Violation]:
    collected: dict[NodeId, float] = defaultdict(float)
    for tour in tours:
        for node, quantity in tour.stops:
            collected[node] += quantity
    brought = dict.fromkeys(collected, 0.0)
    for at, demand in enumerate(instance.demands):
        first_open = next((node for node in demand.prefers if node in collected), None)
        if first_open is None:
            yield Violation("cover", f"demands[{at}], at node {demand.node!r}, has no open node on its list")
        else:
            brought[first_open] += demand.amount
    for node, amount in brought.items():
        if abs(collected[node] - amount) > LOAD_TOLERANCE * amount + 1e-12 * min(instance.capacity, 1):
            detail = f"node {node!r} is the first open choice for {amount:.12g}, but {collected[node]:.12g}"
            yield Violation("preference", detail + " is collected there")
        # The last factor forgives the rounding of the sum.
        if amount > load_limit(capacity := instance.point(node)[1]) * (1 + 1e-12):
            yield Violation("point_capacity", f"residents bring {amount:.12g} to node {node!r}, above {capacity:.12g}")


def _quotas(instance: Instance, opened: set[NodeId]) -> Iterator[Violation]:
    if instance.max_points is not None and len(opened) > instance.max_points:
        yield Violation("max_points", f"{len(opened)} stops are open, above {instance.max_points}")
    for at, (nodes, at_least, at_most) in enumerate(instance.point_rules):
        count = len(opened.intersection(nodes))
        if at_least is not None and count < at_least:
            yield Violation("point_rules", f"point_rules[{at}] has {count} open stops, and needs at least {at_least}")
        if at_most is not None and count > at_most:
            yield Violation("point_rules", f"point_rules[{at}] has {count} open stops, and allows at most {at_most}")


def _splits(tours: tuple[Tour, ...]) -> Iterator[Violation]:
    first_tour: dict[NodeId, int] = {}
    for number, tour in enumerate(tours, 1):
        for node, _ in tour.stops:
            if first_tour.setdefault(node, number) != number:
                yield Violation("split", f"tours {first_tour[node]} and {number} stop at node {node!r}; splits are off")
        trips_at = Counter(node for trip in tour.trips for node in {visit.node: None for visit in trip})
        for node in (node for node, trips in trips_at.items() if trips > 1):
            yield Violation("split", f"two trips of tour {number} stop at node {node!r}; splits are off")


def _claims(result: Result, cost: float) -> Iterator[Violation]:
    slack = GAP_TOLERANCE * cost + 1e-12
    if result.cost is None or abs(result.cost - cost) > slack:
        yield Violation("cost", f"the result states {result.cost}, but the plan costs {cost:.12g}")
    if result.lower_bound is not None and result.lower_bound > cost + slack:
        yield Violation("bound", f"the lower bound {result.lower_bound:.12g} is above the plan's cost {cost:.12g}")
    if result.status == "optimal" and (result.lower_bound is None or result.lower_bound < cost - slack):
        yield Violation("status", f"optimal is claimed, but the bound {result.lower_bound} is not the cost {cost:.12g}")
    if result.status == "infeasible":
        yield Violation("status", "infeasible is claimed, but the result holds a plan")


class _Leg(NamedTuple):
    tour: int
    start: NodeId
    end: NodeId
    driven: float  # inf where the tour gives no path


def _travel(instance: Instance, tours: tuple[Tour, ...]) -> tuple[list[list[float]] | None, list[Violation]]:
    """The lengths of each tour's legs, or None if one cannot be driven; and the rules that the paths break."""
    legs: list[_Leg] = []
    broken, size = [], len(instance.nodes)
    # Arcs are sorted by their ends; the last key is above any that is looked up.
    arc_keys = np.append(instance.arcs.tails.astype(np.int64) * size + instance.arcs.heads, size**2)
    for number, tour in enumerate(tours, 1):
        if isinstance(found := _legs(instance, arc_keys, number, tour), str):
            broken.append(Violation("path", f"tour {number} {found}"))
        else:
            legs += found
    if broken:
        return None, broken
    lengths: list[list[float]] = [[] for _ in tours]
    kinds = [_kind(instance, tour) for tour in tours]
    searches = (
        _shortest_lengths(instance, instance.graph(kind), own)
        for kind in instance.kinds
        if (own := [leg for leg in legs if kinds[leg.tour - 1] is kind])
    )
    for leg, shortest in chain.from_iterable(searches):
        length = shortest if math.isinf(leg.driven) else leg.driven
        lengths[leg.tour - 1].append(length)
        between = f"from {leg.start!r} to {leg.end!r}"
        if math.isinf(length):
            return None, [Violation("path", f"tour {leg.tour} has no road {between}")]
        if length > shortest * (1 + 1e-9):
            detail = f"tour {leg.tour} drives {leg.driven:.12g} {between}, where {shortest:.12g} is possible"
            broken.append(Violation("shortest path", detail))
    return lengths, broken


def _legs(instance: Instance, arc_keys: NDArray[np.int64], number: int, tour: Tour) -> list[_Leg] | str:
    """Cut a tour's path at its stops, or say why that cannot be done."""
    between = (node for visit in tour.stops for node in (visit.node, visit.unload_at) if node is not None)
    calls = [instance.depot, *between, instance.depot]
    if not tour.path:
        return [_Leg(number, start, end, math.inf) for start, end in pairwise(calls)]
    if tour.path[0] != instance.depot or tour.path[-1] != instance.depot:
        return "does not start and end at the depot"
    driven = np.array([instance.position[node] for node in tour.path], np.int64)
    wanted = driven[:-1] * len(instance.nodes) + driven[1:]
    found = np.searchsorted(arc_keys, wanted)
    for step in np.flatnonzero(arc_keys[found] != wanted)[:1]:
        return f"drives from {tour.path[step]!r} to {tour.path[step + 1]!r}, which is no arc"
    closed = set(_kind(instance, tour).closed_arcs)
    for tail, head in (arc for arc in pairwise(tour.path) if arc in closed):
        return f"drives from {tail!r} to {head!r}, which is closed to its kind"
    costs = instance.arcs.costs[found].tolist()
    cuts = [0]
    for node in calls[1:-1]:
        try:
            cuts.append(tour.path.index(node, cuts[-1]))
        except ValueError:
            return f"does not pass its stop {node!r} in the order of its stops"
    cuts.append(len(costs))
    return [_Leg(number, tour.path[a], tour.path[b], math.fsum(costs[a:b])) for a, b in pairwise(cuts)]


def _shortest_lengths(instance: Instance, graph: csr_array, legs: list[_Leg]) -> Iterator[tuple[_Leg, float]]:
    """Legs of similar length go together, so that each batch searches only as far as it must."""
    legs = sorted(legs, key=lambda leg: leg.driven)
    for first in range(0, len(legs), 32):
        batch = legs[first : first + 32]
        starts, rows = np.unique([instance.position[leg.start] for leg in batch], return_inverse=True)
        lengths = dijkstra(graph, indices=starts, limit=batch[-1].driven * (1 + 1e-9))
        for leg, row in zip(batch, rows, strict=True):
            yield leg, float(lengths[row, instance.position[leg.end]])
