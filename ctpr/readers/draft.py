"""What a source states, and the rules that fill in what it leaves out."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ctpr.errors import InputError
from ctpr.instance import LARGEST_NUMBER, LIMIT_KEYS, Arcs, Instance, Node, NodeId
from ctpr.problem.fleet import FLEET_KEYS, MOST_TOURS, DisposalSite, VehicleKind
from ctpr.problem.points import POINT_KEYS, POINT_NUMBERS, CollectionPoint
from ctpr.problem.records import records
from ctpr.problem.reductions import most_useful_tours
from ctpr.problem.walking import capacity_for, point_capacity_for, with_walking_lists
from ctpr.readers.garage import garage_of, with_point_numbers, with_stop_cost
from ctpr.readers.ring_star import as_ring_star
from ctpr.support.arguments import require_number, require_whole

_DURATIONS = ("max_duration", "stop_duration", "loading_duration")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Overrides:
    """What the user sets in place of the source."""

    vehicles: int | None = None
    capacity: float | None = None
    stop_cost: float | None = None
    walk: float | None = None
    max_stops: int | None = None
    max_duration: float | None = None
    stop_duration: float | None = None
    point_cost: float | None = None
    point_capacity: float | None = None
    max_points: int | None = None
    point_share: float | None = None
    ring_star: float | None = None
    rounding: str | None = None
    fleet: Iterable[Any] | None = None
    disposal: Iterable[Any] | None = None
    loading_duration: float | None = None

    @property
    def sets_fleet(self) -> bool:
        """Whether a source may do without a capacity."""
        return bool(self.vehicles or self.capacity or self.fleet)

    def __post_init__(self) -> None:
        for name, kind in (("fleet", VehicleKind), ("disposal", DisposalSite)):
            if (given := getattr(self, name)) is not None:
                vars(self)[name] = [record for _, record in records(given, name, kind)]
        for name in ("vehicles", "max_stops", "max_points"):
            if (value := getattr(self, name)) is not None:
                require_whole(value, name.replace("_", " "), 1)
        for name in ("capacity", "stop_cost", "walk", *_DURATIONS, "point_cost", "point_capacity"):
            if (value := getattr(self, name)) is not None:
                require_number(value, name.replace("_", " "))
        for name, most in (("point_share", 1), ("ring_star", 10)):
            if (value := getattr(self, name)) is not None:
                require_number(value, name.replace("_", " "), most)
        if self.point_share is not None and self.point_capacity is not None:
            raise InputError("the point share sets the point capacity, so give only one of them")
        if self.ring_star is not None and self.walk is not None:
            raise InputError("a ring-star problem has every node on every list, so it takes no walk")
        if self.capacity == 0:
            raise InputError("capacity must be above 0")
        if self.rounding not in (None, "nearest", "none"):
            raise InputError(f"rounding must be nearest or none, not {self.rounding!r:.60}")


@dataclass
class Draft:
    """The arguments of `Instance`, with None for a list, fleet or capacity that is not stated.

    `notes` are told to the user once the instance has proved valid. `has_formula` says that the costs come from
    coordinates. `durations` are those of a visit, for any node that turns out to be on a list. A demand may be a
    `Demand`, which can have costs.
    """

    nodes: Sequence[Node | NodeId]
    arcs: Iterable[tuple[NodeId, NodeId, float]] | Arcs
    demands: Sequence[tuple[NodeId, float, Iterable[NodeId] | None]]
    depot: NodeId
    vehicles: int | None = None
    capacity: float | None = None
    stop_cost: float = 0
    name: str | None = None
    crs: str | None = None
    meta: Mapping[str, Any] | None = None
    max_stops: int | None = None
    max_duration: float | None = None
    stop_duration: float | None = None
    point_cost: float = 0
    point_capacity: float | None = None
    max_points: int | None = None
    points: Iterable[Any] = ()
    point_rules: Iterable[Any] = ()
    fleet: Sequence[Any] = ()
    disposal: Sequence[Any] = ()
    loading_duration: float = 0
    durations: Mapping[NodeId, float] = field(default_factory=dict)
    has_formula: bool = False
    notes: list[str] = field(default_factory=list)

    def finish(self, overrides: Overrides, default_name: str, source: object = None) -> Instance:
        instance = self._as_stated(default_name, overrides)
        if overrides.walk is not None:
            self._require_no_lists(instance, "walk")
            instance = with_walking_lists(instance, overrides.walk)
        if overrides.ring_star is not None:
            self._require_no_lists(instance, "ring star")
            instance = as_ring_star(instance, overrides.ring_star)
        instance = self._with_points(instance, overrides)
        instance = self._with_fleet(instance, overrides)
        stop_cost = instance.stop_cost if overrides.stop_cost is None else overrides.stop_cost
        instance = instance.replace(**with_stop_cost(instance, stop_cost))
        if surcharge := instance.meta.get("garage_surcharge"):
            self.notes.append(
                f"the garage counts as a stop, and its link cannot refund so high a stop cost: "
                f"every plan and bound includes an extra {surcharge}"
            )
        if overrides.rounding and not self.has_formula:
            self.notes.append("the file states its distances, so the choice of rounding changes nothing")
        if instance.loading_duration and "max_duration" not in instance.limits:
            self.notes.append("a loading duration changes nothing without a max duration")
        if overrides.stop_duration is not None and "max_duration" not in instance.limits:
            self.notes.append("a stop duration changes nothing without a max duration")
        if overrides.stop_duration is not None and self.durations:
            self.notes.append("each node has its own service time, so the stop duration changes nothing")
        for note in self.notes:
            logger.warning("%s: %s", source or instance.name, note)
        return instance

    def _as_stated(self, default_name: str, overrides: Overrides) -> Instance:
        # A home that no tour reaches may still walk to a node that one does; the depot stands in until then.
        stand_in = [self.depot] * (overrides.walk is not None)
        limits = {key: getattr(overrides if getattr(overrides, key) is not None else self, key) for key in LIMIT_KEYS}
        costs = [getattr(demand, "costs", None) for demand in self.demands]
        for at in (at for at, demand in enumerate(self.demands) if demand[2] is None and costs[at] is not None):
            raise InputError(f"demands[{at}]: costs go with the nodes of prefers, which is missing")
        return Instance(
            nodes=self.nodes,
            arcs=self.arcs,
            demands=[
                (at, amount, [at, *stand_in] if listed is None else listed, own)
                for (at, amount, listed), own in zip(self.demands, costs, strict=True)
            ],
            depot=self.depot,
            vehicles=1 if self.vehicles is None else self.vehicles,
            capacity=LARGEST_NUMBER if self.capacity is None else self.capacity,
            stop_cost=self.stop_cost,
            name=self.name or default_name,
            crs=self.crs,
            meta=self.meta,
            **limits,
        )

    def _with_points(self, instance: Instance, overrides: Overrides) -> Instance:
        """This comes after the lists, since they decide which nodes can be points."""
        stated = {key: value for key in POINT_KEYS if (value := getattr(self, key)) is not getattr(Draft, key)}
        if self.durations:
            listed = {node for demand in instance.demands for node in demand.prefers}
            stated["points"] = [
                CollectionPoint(at, duration=time) for at, time in self.durations.items() if at in listed
            ]
        instance = instance.replace(**stated) if stated else instance
        given = {key: value for key in POINT_NUMBERS if (value := getattr(overrides, key)) is not None}
        if overrides.point_share is not None:
            given["point_capacity"] = point_capacity_for(instance, overrides.point_share)
        instance = with_point_numbers(instance, **given) if given else instance
        if (garage := garage_of(instance)) is not None:
            if "max_points" in given:
                self.notes.append(f"the garage is a stop but no point, so max_points becomes {instance.max_points}")
            if instance.point(garage)[0]:
                self.notes.append(f"the garage, node {garage}, pays a point cost; give it the cost 0 under points")
        return instance

    def _require_no_lists(self, instance: Instance, option: str) -> None:
        """A demand that accepts only its own node is how a routing file looks once converted, so that is no list."""
        stated = (demand for demand, given in zip(instance.demands, self.demands, strict=True) if given[2] is not None)
        if "garage" in instance.meta or any(demand.prefers != (demand.node,) or demand.costs for demand in stated):
            raise InputError(f"{option} derives lists where there are none, but this instance has its own")

    def _with_fleet(self, instance: Instance, overrides: Overrides) -> Instance:
        keys = {key: getattr(overrides if getattr(overrides, key) is not None else self, key) for key in FLEET_KEYS}
        vehicles, capacity = overrides.vehicles or self.vehicles, overrides.capacity or self.capacity
        if overrides.fleet:
            vehicles, capacity = overrides.vehicles, overrides.capacity
        elif not keys["fleet"]:
            if self.fleet and not overrides.sets_fleet:
                raise InputError("an empty fleet removes the stated one, so give a capacity or vehicles in its place")
            is_unlimited = vehicles is None and any(keys.values())
            vehicles, capacity = self._size(instance, overrides)
            vehicles = MOST_TOURS if is_unlimited else vehicles
        return instance.replace(vehicles=vehicles, capacity=capacity, **keys)

    def _size(self, instance: Instance, overrides: Overrides) -> tuple[int, float]:
        total = instance.total_amount
        vehicles, capacity = overrides.vehicles or self.vehicles, overrides.capacity or self.capacity
        if capacity is not None:
            return vehicles or most_useful_tours(instance, capacity, len(instance.nodes)), capacity
        if vehicles is None:
            capacity = total or 1
            return most_useful_tours(instance, capacity, len(instance.nodes)) if instance.is_limited else 1, capacity
        capacity = capacity_for(total, vehicles)
        if overrides.vehicles or "garage" not in (self.meta or {}):  # for a .dat file as it stands, this is no news
            self.notes.append(f"no capacity is stated, so it is ceil(1.05 x {total:.12g} / {vehicles}) = {capacity}")
        return vehicles, capacity
