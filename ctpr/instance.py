"""An instance of the problem: validated once, immutable after."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ctpr.errors import InputError, located
from ctpr.problem.arcs import find_arcs
from ctpr.problem.demands import Demand as Demand
from ctpr.problem.demands import fields_of, valid_costs
from ctpr.problem.fleet import FLEET_KEYS, DisposalSite, VehicleKind, valid_disposal, valid_fleet
from ctpr.problem.fleet import MOST_TOURS as MOST_TOURS
from ctpr.problem.points import POINT_NUMBERS, CollectionPoint, PointRule, valid_points, valid_rules
from ctpr.problem.values import NodeId as NodeId
from ctpr.problem.values import valid_id, valid_number
from ctpr.support.arguments import LARGEST_NUMBER, require_whole
from ctpr.support.notebook import html_facts

LIMIT_KEYS = ("max_stops", "max_duration", "stop_duration")


class Node(NamedTuple):
    """A node of the road graph. `id` is an integer or a string. `x` and `y` serve only for maps."""

    id: NodeId
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arcs as arrays, with their ends given as positions in `Instance.nodes`."""

    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    costs: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.costs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arcs) and all(np.array_equal(v, vars(other)[k]) for k, v in vars(self).items())


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """Roads, demands and a fleet. It is validated once, when built, and immutable after.

    `nodes` are ids or `Node`s, `arcs` are (tail, head, cost), and `demands` are (node, amount, prefers). Loops are
    dropped, and of parallel arcs the cheapest is kept. At most `vehicles` tours start and end at `depot`. Each carries
    at most `capacity`, and pays `stop_cost` for each of its stops.

    A tour makes at most `max_stops` stops, and its travel plus `stop_duration` for each stop is at most `max_duration`.
    None is no limit, and a `stop_duration` of None stands for `stop_cost`.

    Each open stop costs `point_cost` once, and receives at most `point_capacity`. At most `max_points` are open.
    `points` are `CollectionPoint`s, which set these for single stops, and `point_rules` are `PointRule`s; either may
    be given as dicts. A demand may have a fourth item, its `costs` along its list.

    `fleet` lists `VehicleKind`s in place of `vehicles` and `capacity`, which then read as the whole count and the
    largest capacity. With `disposal`, a list of `DisposalSite`s, a tour is one or more trips that each end at a site,
    and the capacity holds for each trip. Each unit collected counts `loading_duration` towards `max_duration`.

    `crs` names the reference system of the coordinates, and `meta` holds JSON data that no solver reads.
    """

    nodes: tuple[Node, ...]
    arcs: Arcs
    demands: tuple[Demand, ...]
    depot: NodeId
    vehicles: int
    capacity: float
    stop_cost: float
    name: str
    crs: str | None
    meta: Mapping[str, Any]
    max_stops: int | None = None  # these defaults serve instances that were pickled without them
    max_duration: float | None = None
    stop_duration: float | None = None
    point_cost: float = 0.0
    point_capacity: float | None = None
    max_points: int | None = None
    points: tuple[CollectionPoint, ...] = ()
    point_rules: tuple[PointRule, ...] = ()
    fleet: tuple[VehicleKind, ...] = ()
    disposal: tuple[DisposalSite, ...] = ()
    loading_duration: float = 0.0
    position: Mapping[NodeId, int] = field(init=False, compare=False)  # of each id in `nodes`
    reachable: NDArray[np.bool_] = field(init=False, compare=False)  # by position: a tour can reach and leave it

    def __init__(
        self,
        *,
        nodes: Iterable[Node | NodeId],
        arcs: Iterable[tuple[NodeId, NodeId, float]] | Arcs,
        demands: Iterable[Demand | tuple[Any, ...]],
        depot: NodeId,
        vehicles: int | None = None,
        capacity: float | None = None,
        stop_cost: float = 0,
        name: str = "instance",
        crs: str | None = None,
        meta: Mapping[str, Any] | None = None,
        max_stops: int | None = None,
        max_duration: float | None = None,
        stop_duration: float | None = None,
        point_cost: float = 0,
        point_capacity: float | None = None,
        max_points: int | None = None,
        points: Iterable[CollectionPoint | Mapping[str, Any]] = (),
        point_rules: Iterable[PointRule | Mapping[str, Any]] = (),
        fleet: Iterable[VehicleKind | Mapping[str, Any]] = (),
        disposal: Iterable[DisposalSite | Mapping[str, Any]] = (),
        loading_duration: float = 0,
    ) -> None:
        fields = vars(self)  # the class is frozen
        fields["nodes"], fields["position"] = _valid_nodes(nodes)
        with located("depot"):
            fields["depot"] = self._known(depot)
        fields["arcs"] = self._valid_arcs(arcs if isinstance(arcs, Arcs) else self._as_arrays(arcs))
        parts = connected_components(self.graph(), connection="strong")[1]
        fields["reachable"] = _read_only(parts == parts[self.position[self.depot]])
        fields["demands"] = tuple(self._valid_demand(at, demand, parts) for at, demand in enumerate(demands))
        fields["fleet"], fields["disposal"] = valid_fleet(fleet, self._known), valid_disposal(disposal, self._known)
        fields["vehicles"], fields["capacity"] = _valid_size(self.fleet, vehicles, capacity)
        fields["loading_duration"] = valid_number(loading_duration or 0, "loading_duration")
        fields["stop_cost"] = valid_number(stop_cost, "stop_cost")
        fields["point_cost"] = valid_number(0 if point_cost is None else point_cost, "point_cost")
        for key, count in (("max_stops", max_stops), ("max_points", max_points)):
            fields[key] = None if count is None else require_whole(count, key, 1)
        optional = {"max_duration": max_duration, "stop_duration": stop_duration, "point_capacity": point_capacity}
        fields.update({key: None if value is None else valid_number(value, key) for key, value in optional.items()})
        fields["points"] = valid_points(points, self._candidate)
        fields["point_rules"] = valid_rules(point_rules, self._candidate)
        fields.update(name=str(name), crs=crs, meta=dict(meta or {}))
        self._require_roads_for_the_fleet()
        is_unlimited = self.disposal or any(kind.count is None for kind in self.fleet)
        if min(math.inf if is_unlimited else self.vehicles, self.total_amount / self.capacity) > MOST_TOURS:
            raise InputError(f"the demands need more than {MOST_TOURS:,} tours of capacity {self.capacity:g}")

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.nodes)} nodes, {len(self.arcs)} arcs, {len(self.demands)} demands, "
            f"{self._fleet_in_words()}>"
        )

    def _repr_html_(self) -> str:
        sizes = {"nodes": len(self.nodes), "arcs": len(self.arcs), "demands": len(self.demands)}
        keys = ["total_amount", "depot", *["vehicles", "capacity"] * (not self.fleet), "stop_cost", *LIMIT_KEYS]
        keys += [key for key in (*POINT_NUMBERS, "loading_duration") if key in self.point_keys + self.fleet_keys]
        facts = {key.replace("_", " "): getattr(self, key) for key in keys}
        facts |= {"fleet": self._fleet_in_words()} if self.fleet else {}
        facts |= {"disposal at": ", ".join(str(site.node) for site in self.disposal)} if self.disposal else {}
        return html_facts(self.name, sizes | facts)

    def _fleet_in_words(self) -> str:
        return " + ".join(f"{kind.count or 'any'} x {kind.capacity:g}" for kind in self.kinds)

    @property
    def total_amount(self) -> float:
        return math.fsum(demand.amount for demand in self.demands)

    @property
    def limits(self) -> list[str]:
        """Which of `max_stops` and `max_duration` are set, for any kind of vehicle."""
        keys = ("max_stops", "max_duration")
        return [key for key in keys if any(getattr(kind, key) is not None for kind in self.kinds)]

    @cached_property
    def kinds(self) -> tuple[VehicleKind, ...]:
        """`fleet` with the instance's limits filled in. Without it there is one kind, whose name is empty."""
        return tuple(
            kind._replace(
                max_stops=kind.max_stops or self.max_stops,
                max_duration=self.max_duration if kind.max_duration is None else kind.max_duration,
            )
            for kind in self.fleet or [VehicleKind("", self.capacity, self.vehicles)]
        )

    @property
    def fleet_keys(self) -> tuple[str, ...]:
        """Which of `fleet`, `disposal` and `loading_duration` are in use."""
        return tuple(key for key in FLEET_KEYS if getattr(self, key))

    @property
    def is_limited(self) -> bool:
        return bool(self.limits)

    @property
    def duration_per_stop(self) -> float:
        """What a stop counts towards `max_duration`."""
        return self.stop_cost if self.stop_duration is None else self.stop_duration

    @cached_property
    def point_keys(self) -> tuple[str, ...]:
        """Which of `point_cost`, `point_capacity`, `max_points`, `points`, `point_rules` and `costs` are in use."""
        is_used = {
            "point_cost": self.point_cost > 0,
            "point_capacity": self.point_capacity is not None,
            "max_points": self.max_points is not None,
            "points": bool(self.points),
            "point_rules": bool(self.point_rules),
            "costs": any(demand.costs for demand in self.demands),
        }
        return tuple(key for key in is_used if is_used[key])

    def point(self, node: NodeId) -> tuple[float, float, float]:
        """The cost, the capacity and the duration of a visit that hold at a stop. No capacity is infinity."""
        usual = (
            self.point_cost,
            math.inf if self.point_capacity is None else self.point_capacity,
            self.duration_per_stop,
        )
        if (own := self._point_at.get(node)) is None:
            return usual
        cost, capacity, duration = (
            other if value is None else value for value, other in zip(own[1:], usual, strict=True)
        )
        return cost, capacity, duration

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        if "nodes" in changes:
            changes.setdefault("arcs", self.arc_list())
        if changes.get("fleet", self.fleet):
            changes = {"vehicles": None, "capacity": None} | changes
        return replace(self, **changes)

    def arc_list(self) -> Iterator[tuple[NodeId, NodeId, float]]:
        """Every arc as (tail, head, cost), in the instance's own ids."""
        ids, arcs = [node.id for node in self.nodes], self.arcs
        for tail, head, cost in zip(arcs.tails.tolist(), arcs.heads.tolist(), arcs.costs.tolist(), strict=True):
            yield ids[tail], ids[head], cost

    def graph(self, kind: VehicleKind | None = None) -> csr_array:
        """Arc costs by position, without those closed to `kind`. Arcs of cost 0 are explicit zeros, which SciPy's graph
        routines count as arcs."""
        columns: list[NDArray[Any]] = [self.arcs.costs, self.arcs.tails, self.arcs.heads]
        if kind and kind.closed_arcs:
            closed = self._closed_to(kind)
            columns = [np.delete(column, closed) for column in columns]
        return csr_array((columns[0], tuple(columns[1:])), shape=(len(self.nodes),) * 2)

    def _closed_to(self, kind: VehicleKind) -> NDArray[np.intp]:
        pairs = [(self.position[tail], self.position[head]) for tail, head in kind.closed_arcs]
        found = find_arcs(self.arcs.tails, self.arcs.heads, len(self.nodes), pairs)
        for tail, head in (kind.closed_arcs[at] for at in np.flatnonzero(found < 0)):
            raise InputError(f"closed_arcs: unknown arc from {tail!r} to {head!r}")
        return found

    def _require_roads_for_the_fleet(self) -> None:
        reached = self.reachable & (not self.fleet)
        for at, kind in enumerate(self.fleet):
            with located(f"fleet[{at}], {kind.name!r:.60}"):
                parts = connected_components(self.graph(kind), connection="strong")[1] if kind.closed_arcs else None
            reached |= self.reachable if parts is None else parts == parts[self.position[self.depot]]
        for at, site in enumerate(self.disposal):
            if not reached[self.position[site.node]]:
                raise InputError(f"disposal[{at}], at node {site.node!r}: no vehicle can reach and leave this site")

    def _known(self, node: object) -> NodeId:
        if (node := valid_id(node)) not in self.position:
            raise InputError(f"unknown node {node!r}")
        return node

    @cached_property
    def _point_at(self) -> dict[NodeId, CollectionPoint]:
        return {point.node: point for point in self.points}

    @cached_property
    def _listed(self) -> frozenset[NodeId]:
        return frozenset(node for demand in self.demands for node in demand.prefers)

    def _candidate(self, node: object) -> NodeId:
        if (node := self._known(node)) not in self._listed:
            raise InputError(f"node {node!r} is on no demand's list, so it is no candidate stop")
        return node

    def _as_arrays(self, arcs: Iterable[tuple[NodeId, NodeId, float]]) -> Arcs:
        tails, heads, costs = [], [], []
        for at, arc in enumerate(arcs):
            try:
                tail, head, cost = _triple(arc, "[tail, head, cost]")
                tails.append(self.position[self._known(tail)])
                heads.append(self.position[self._known(head)])
                costs.append(valid_number(cost, "cost"))
            except InputError as error:
                raise InputError(f"arcs[{at}]: {error}") from None
        return Arcs(np.array(tails, np.int32), np.array(heads, np.int32), np.array(costs, np.float64))

    def _valid_arcs(self, arcs: Arcs) -> Arcs:
        tails, heads = np.asarray(arcs.tails, np.int32), np.asarray(arcs.heads, np.int32)
        costs = np.asarray(arcs.costs, np.float64)
        for at in np.flatnonzero(~((costs >= 0) & (costs <= LARGEST_NUMBER)))[:1]:
            ends = f"{self.nodes[tails[at]].id!r} to {self.nodes[heads[at]].id!r}"
            valid_number(float(costs[at]), f"arcs[{at}], from {ends}: cost")
        pairs = tails.astype(np.int64) * len(self.nodes) + heads
        order = np.arange(len(pairs)) if np.all(np.diff(pairs) > 0) else np.lexsort((costs, pairs))
        kept = order[(np.diff(pairs[order], prepend=-1) > 0) & (tails[order] != heads[order])]
        return Arcs(_read_only(tails[kept]), _read_only(heads[kept]), _read_only(costs[kept]))

    def _valid_demand(self, at: int, demand: object, parts: NDArray[np.int32]) -> Demand:
        with located(f"demands[{at}]"):
            node, amount, listed, costs = fields_of(demand)
            node = self._known(node)
        with located(f"demands[{at}], at node {node!r}"):
            if isinstance(listed, str) or not isinstance(listed, Iterable):
                raise InputError(f"prefers must be a list of nodes, not {listed!r:.60}")
            prefers = tuple(dict.fromkeys(listed := list(map(self._known, listed))))
            if not prefers:
                raise InputError("its list of preferred nodes is empty")
            if any(self.reachable[self.position[stop]] for stop in prefers):
                return Demand(node, valid_number(amount, "amount"), prefers, valid_costs(costs, listed))
            sizes, around = np.bincount(parts), int(self.reachable.sum())
            if around > 1 and all(sizes[parts[self.position[stop]]] <= around for stop in prefers):
                raise InputError("unreachable: no tour can reach and leave any node on its list")
        raise InputError(
            f"the depot {self.depot!r} is stranded: one-way or missing roads let a tour visit only {around - 1} of the "
            f"other {len(self.nodes) - 1} nodes and return; choose another depot "
            f"(demands[{at}], at node {node!r}: unreachable from this one)"
        )


def _valid_size(fleet: tuple[VehicleKind, ...], vehicles: int | None, capacity: float | None) -> tuple[int, float]:
    for key, value in {"capacity": capacity, "vehicles": vehicles}.items():
        if fleet and value is not None:
            raise InputError(f"fleet takes the place of vehicles and capacity, so {key} must not be given beside it")
        if not fleet and value is None:
            raise InputError(f"{key} is missing; give vehicles and capacity, or else a fleet")
    if fleet:
        count = MOST_TOURS if any(kind.count is None for kind in fleet) else sum(kind.count or 0 for kind in fleet)
        return count, max(kind.capacity for kind in fleet)
    if (count := int(valid_number(vehicles, "vehicles"))) != vehicles or count < 1:
        raise InputError(f"vehicles must be a whole number, at least 1, not {vehicles}")
    if not (room := valid_number(capacity, "capacity")):
        raise InputError("capacity must be above 0")
    return count, room


def _valid_nodes(nodes: Iterable[Node | NodeId]) -> tuple[tuple[Node, ...], dict[NodeId, int]]:
    valid, position = [], {}
    for at, given in enumerate(nodes):
        try:
            node, x, y = given if isinstance(given, Node) else Node(given)
            if (node := valid_id(node)) in position:
                raise InputError(f"the id {node!r} is used twice")
            if x is not None or y is not None:
                x, y = valid_number(x, "x", signed=True), valid_number(y, "y", signed=True)
        except InputError as error:
            raise InputError(f"nodes[{at}]: {error}") from None
        position[node] = at
        valid.append(Node(node, x, y))
    return tuple(valid), position


def _triple(value: Any, shape: str) -> tuple[Any, Any, Any]:
    try:
        first, second, third = value
    except (TypeError, ValueError):
        raise InputError(f"expected {shape}, not {value!r:.60}") from None
    return first, second, third


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array
