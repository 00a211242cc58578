"""The facts that proofs rest on. Each has its precondition as code, and its proof as the docstring.

They all hold for one plan at once, the *leanest* best plan: of the best plans one with the fewest tours, and of those
one with the fewest visits. Each names the features that its proof survives, and holds for no instance with another.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from ctpr.instance import Instance
from ctpr.problem.features import FLEET, LIMITS, POINTS, features_of
from ctpr.problem.fleet import MOST_TOURS, VehicleKind
from ctpr.settings import setting
from ctpr.support.arguments import LARGEST_NUMBER
from ctpr.tolerance import load_limit


@dataclass(frozen=True)
class Reduction:
    """Call it to ask whether it holds for an instance."""

    survives: frozenset[str]
    condition: Callable[[Instance], bool]

    def __call__(self, instance: Instance) -> bool:
        return self.survives.issuperset(features_of(instance)) and self.condition(instance)


def _survives(features: frozenset[str] = frozenset()) -> Callable[[Callable[[Instance], bool]], Reduction]:
    return lambda condition: Reduction(features, condition)


@_survives(LIMITS | POINTS | FLEET)
def whole_costs(instance: Instance) -> bool:
    """A plan costs a sum of the costs of vehicles, arcs times their factors, visits, unloadings, open stops and
    demands. If all are whole, a bound rounds up."""
    of_fleet = [*(kind.fixed_cost for kind in instance.fleet), *(site.cost for site in instance.disposal)]
    of_arcs = [factor * instance.arcs.costs for factor in {kind.cost_factor for kind in instance.kinds}]
    of_points = [instance.point_cost, *(point.cost or 0 for point in instance.points)]
    of_demands = [cost for demand in instance.demands for cost in demand.costs or ()]
    costs = np.concatenate([*of_arcs, [instance.stop_cost], of_fleet, of_points, of_demands])
    return np.array_equal(costs, np.rint(costs))


@_survives(LIMITS | POINTS | FLEET)
def shortest_paths(instance: Instance) -> bool:
    """A shorter way between two stops lowers a tour's cost and its duration, and changes nothing else. So any road
    graph with the same distances between the depot and the stops has the same best plans. With a fleet,
    these are the distances of each kind on its own roads, and the sites count among the stops."""
    return True


@_survives(LIMITS | POINTS | FLEET)
def round_trips(instance: Instance) -> bool:
    """A tour costs at least the round trip to each of its stops, and so at least their mean, weighted by the share of
    the capacity that it fills there. It costs at most their sum. Open stops and demands add between the demands' first
    costs, and the costs of all stops with the demands' last.

    Each kind of vehicle has its own round trips, with its fixed cost. With disposal sites a tour may fill its capacity
    many times, so the mean is no bound; and each trip costs at most the round trips to its stops and to its site."""
    return True


@_survives(LIMITS | POINTS | FLEET)
def no_empty_visits(instance: Instance) -> bool:
    """A visit that collects from no demand can go: no demand changes its stop, and the tour gets no dearer or longer.
    So each visit of the leanest plan has a demand to collect, and a stop that is nobody's first open one is closed.
    If the visit was all of its trip, the unloading after it goes too.

    The exception is the one visit to a stop that a rule's `at_least` needs: see `most_empty_visits`. Whatever rests on
    this fact must spare the stops that `Network.points` marks as `wanted`."""
    return True


@_survives(LIMITS | POINTS)
def few_further_visits(instance: Instance) -> bool:
    """Join each tour to its stops. Load can be shifted round a cycle of this graph until a visit is empty, and goes.
    No stop closes by that. So in the leanest plan it is a forest, and m tours make at most m - 1 visits beyond the
    first to each stop."""
    return True


@_survives(LIMITS | POINTS)
def unbound_loads(instance: Instance) -> bool:
    """If one vehicle could carry everything, any tours can take the loads of their stops, and none need share one."""
    return instance.total_amount <= load_limit(instance.capacity)


@_survives(LIMITS | POINTS - {"point_capacity", "costs"})
def unordered_lists(instance: Instance) -> bool:
    """If neither vehicles nor points can fill up, and demands cost nothing, then it matters only that each list has
    an open stop, and not which one comes first."""
    return unbound_loads(instance) and all(point.capacity is None for point in instance.points)


@_survives(POINTS)
def merged_tours(instance: Instance) -> bool:
    """Two tours that fit in one vehicle can be driven one after the other, at no extra cost and with the same open
    stops. So in the leanest plan any two loads exceed the capacity, which leaves at most 2 x total / capacity tours."""
    return True


@_survives(frozenset({"point_cost", "max_points"}))
def dominated_stops(instance: Instance) -> bool:
    """Where loads play no part, a stop can give way to one that is on all of its lists, if each way through it can
    pass that one at no more cost. No more stops are open then, and all cost the same. With loads, the exchange could
    move a demand to a tour that has no room."""
    return unordered_lists(instance)


@_survives(LIMITS | POINTS)
def overfull_offers(instance: Instance) -> bool:
    """If a demand is served at a stop, all that it prefers is closed. Every demand that lists this stop, and prefers
    only such stops, then comes too. If they exceed its capacity, no plan serves the demand there, so the stop can leave
    its list. The shorter lists do not say that the stop must then stay closed: the cuts on capacities see to that."""
    return instance.point_capacity is not None or any(point.capacity is not None for point in instance.points)


ASSUMED_BY_EXACT_METHODS = (shortest_paths, round_trips, no_empty_visits)  # their switches only use them less


@dataclass(frozen=True)
class Reductions:
    """A switch for each of the facts above."""

    whole_costs: bool = setting(True, "Round bounds up where all costs are whole numbers.")
    shortest_paths: bool = setting(True, "Drop the roads that are on no shortest path, and bypass junctions.")
    round_trips: bool = setting(True, "Take the round trips to the demands as a first bound.")
    no_empty_visits: bool = setting(True, "In pricing without splits, a visit must collect its stop's only offer.")
    few_further_visits: bool = setting(True, "Let m tours make at most m - 1 visits beyond the first to each stop.")
    unbound_loads: bool = setting(True, "Ignore the vehicles' loads if one vehicle can carry everything.")
    unordered_lists: bool = setting(True, "Then ignore the order of the lists too, unless points fill or demands cost.")
    merged_tours: bool = setting(True, "Use no more tours than are left when any two that fit one vehicle are merged.")
    dominated_stops: bool = setting(True, "Where loads play no part, drop the stops that a neighbour can replace.")
    overfull_offers: bool = setting(True, "Take a stop off a list if it would overflow whenever that demand came.")

    def that_hold(self, instance: Instance) -> "Reductions":
        return Reductions(*(getattr(self, one.name) and globals()[one.name](instance) for one in fields(self)))

    @property
    def one_tour(self) -> bool:
        return self.unbound_loads and self.merged_tours

    @property
    def ignores_order(self) -> bool:
        return self.unbound_loads and self.unordered_lists

    def most_tours(self, instance: Instance, candidates: int) -> int:
        if self.one_tour:
            return 1
        merging = most_useful_tours(instance, instance.capacity, candidates)
        plain = 0 if self.merged_tours or instance.is_limited else _without_idle_visits(instance, candidates)
        return min(instance.vehicles, max(merging, math.ceil(plain)))


def most_useful_tours(instance: Instance, capacity: float, candidates: int) -> int:
    """A number of tours that the leanest plan keeps to, with splits or not, if it can stop at `candidates` nodes."""
    loads = min(instance.total_amount / capacity, LARGEST_NUMBER / 2)
    if merged_tours(instance):
        return max(1, math.ceil(2 * loads))
    if not few_further_visits(instance):
        return int(LARGEST_NUMBER)
    most = _without_idle_visits(instance, candidates, capacity)
    if set(features_of(instance)) - POINTS == {"max_stops"} and instance.max_stops is not None:
        most = min(most, _unmergeable(instance.max_stops, _most_open(instance, candidates), loads))
    return max(1, math.ceil(min(most, LARGEST_NUMBER)))


def most_tours_of_a_kind(instance: Instance, kind: VehicleKind, candidates: int, splits: bool) -> int:
    """A number of tours of this kind that the leanest plan keeps to, if the kind can stop at `candidates` nodes.

    Without splits each tour has a stop of its own. With them, the argument of `few_further_visits` holds for the trips
    of this kind, since a shift round a cycle leaves the load of each trip as it is. A shift along a path does not, so
    where loading takes time, many trips of a tree may fall short of the capacity, and nothing is claimed.
    """
    if not splits or not candidates:
        return _most_open(instance, candidates)
    if instance.loading_duration and kind.max_duration is not None:
        return MOST_TOURS
    return min(
        MOST_TOURS,
        _most_open(instance, candidates) + math.floor(min(instance.total_amount / kind.capacity, MOST_TOURS)),
    )


def most_trips_of_a_kind(instance: Instance, kind: VehicleKind, candidates: int, splits: bool, tours: int) -> int:
    """The same for the trips of so many `tours`. Without sites, each tour is one.

    A shift of load between two trips of one tour leaves its duration as it is. So where loading takes time, each tree
    still has at most one trip that is not full, if the trees are those of one tour.
    """
    if not instance.disposal or not tours:
        return tours
    forests = tours if instance.loading_duration and kind.max_duration is not None else 1
    full = math.floor(min(instance.total_amount / kind.capacity, LARGEST_NUMBER))
    return forests * _most_open(instance, candidates) + full if splits else _most_open(instance, candidates)


def most_empty_visits(instance: Instance) -> int:
    """In the leanest plan, each stop that serves nobody is in a rule that has no more open stops than it needs."""
    return sum(rule.at_least or 0 for rule in instance.point_rules)


def _most_open(instance: Instance, candidates: int) -> int:
    return min(candidates, len(instance.demands) + most_empty_visits(instance))


def _without_idle_visits(instance: Instance, candidates: int, capacity: float | None = None) -> float:
    """Each tree of the forest of `few_further_visits` has at most one tour that is not full."""
    capacity = capacity or instance.capacity
    loads, stops = min(instance.total_amount / capacity, LARGEST_NUMBER / 2), _most_open(instance, candidates)
    amounts: Sequence[float] = [min(demand.amount / capacity, loads) for demand in instance.demands]
    by_demand = sum(max(1, math.ceil(amount)) for amount in amounts) + most_empty_visits(instance)
    return min(stops + math.floor(loads), by_demand)


def _unmergeable(max_stops: int, stops: int, loads: float) -> float:
    """Any two tours together exceed the capacity or `max_stops`. In a forest, the visits that tours make beyond their
    first number less than the stops; and if one vehicle can carry everything, no stop is visited twice."""
    if loads <= 1:
        return 2 * stops // (max_stops + 1)
    return 2 * (loads + (stops - 1) / (max_stops - 1)) if max_stops > 1 else math.inf
