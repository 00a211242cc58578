"""An instance of the problem: validated once, immutable after."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ctpr.errors import InputError, located
from ctpr.support.arguments import LARGEST_NUMBER, as_float, require_whole
from ctpr.support.notebook import html_facts

NodeId = int | str

MOST_TOURS = 100_000
LIMIT_KEYS = ("max_stops", "max_duration", "stop_duration")


class Node(NamedTuple):
    """A node of the road graph. `id` is an integer or a string. `x` and `y` serve only for maps."""

    id: NodeId
    x: float | None = None
    y: float | None = None


class Demand(NamedTuple):
    """`amount` arises at `node`, and goes to the first open node of `prefers`."""

    node: NodeId
    amount: float
    prefers: tuple[NodeId, ...]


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
    max_stops: int | None = None  # these defaults serve instances that were pickled without limits
    max_duration: float | None = None
    stop_duration: float | None = None
    position: Mapping[NodeId, int] = field(init=False, compare=False)  # of each id in `nodes`
    reachable: NDArray[np.bool_] = field(init=False, compare=False)  # by position: a tour can reach and leave it

    def __init__(
        self,
        *,
        nodes: Iterable[Node | NodeId],
        arcs: Iterable[tuple[NodeId, NodeId, float]] | Arcs,
        demands: Iterable[tuple[NodeId, float, Iterable[NodeId]]],
        depot: NodeId,
        vehicles: int,
        capacity: float,
        stop_cost: float = 0,
        name: str = "instance",
        crs: str | None = None,
        meta: Mapping[str, Any] | None = None,
        max_stops: int | None = None,
        max_duration: float | None = None,
        stop_duration: float | None = None,
    ) -> None:
        fields = vars(self)  # the class is frozen
        fields["nodes"], fields["position"] = _valid_nodes(nodes)
        with located("depot"):
            fields["depot"] = self._known(depot)
        fields["arcs"] = self._valid_arcs(arcs if isinstance(arcs, Arcs) else self._as_arrays(arcs))
        parts = connected_components(self.graph(), connection="strong")[1]
        fields["reachable"] = _read_only(parts == parts[self.position[self.depot]])
        fields["demands"] = tuple(self._valid_demand(at, demand, parts) for at, demand in enumerate(demands))
        fields["vehicles"] = int(_number(vehicles, "vehicles"))
        fields["capacity"] = _number(capacity, "capacity")
        fields["stop_cost"] = _number(stop_cost, "stop_cost")
        fields["max_stops"] = None if max_stops is None else require_whole(max_stops, "max_stops", 1)
        for key, value in (("max_duration", max_duration), ("stop_duration", stop_duration)):
            fields[key] = None if value is None else _number(value, key)
        fields.update(name=str(name), crs=crs, meta=dict(meta or {}))
        if self.vehicles != vehicles or self.vehicles < 1:
            raise InputError(f"vehicles must be a whole number, at least 1, not {vehicles}")
        if self.capacity == 0:
            raise InputError("capacity must be above 0")
        if min(self.vehicles, self.total_amount / self.capacity) > MOST_TOURS:
            raise InputError(f"the demands need more than {MOST_TOURS:,} tours of capacity {self.capacity:g}")

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.nodes)} nodes, {len(self.arcs)} arcs, {len(self.demands)} demands, "
            f"{self.vehicles} x {self.capacity:g}>"
        )

    def _repr_html_(self) -> str:
        sizes = {"nodes": len(self.nodes), "arcs": len(self.arcs), "demands": len(self.demands)}
        keys = ("total_amount", "depot", "vehicles", "capacity", "stop_cost", *LIMIT_KEYS)
        return html_facts(self.name, sizes | {key.replace("_", " "): getattr(self, key) for key in keys})

    @property
    def total_amount(self) -> float:
        return math.fsum(demand.amount for demand in self.demands)

    @property
    def limits(self) -> list[str]:
        """Which of `max_stops` and `max_duration` are set."""
        return [key for key in ("max_stops", "max_duration") if getattr(self, key) is not None]

    @property
    def is_limited(self) -> bool:
        return bool(self.limits)

    @property
    def duration_per_stop(self) -> float:
        """What a stop counts towards `max_duration`."""
        return self.stop_cost if self.stop_duration is None else self.stop_duration

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        if "nodes" in changes:
            changes.setdefault("arcs", self.arc_list())
        return replace(self, **changes)

    def arc_list(self) -> Iterator[tuple[NodeId, NodeId, float]]:
        """Every arc as (tail, head, cost), in the instance's own ids."""
        ids, arcs = [node.id for node in self.nodes], self.arcs
        for tail, head, cost in zip(arcs.tails.tolist(), arcs.heads.tolist(), arcs.costs.tolist(), strict=True):
            yield ids[tail], ids[head], cost

    def graph(self) -> csr_array:
        """Arc costs by position. Arcs of cost 0 are explicit zeros, which SciPy's graph routines count as arcs."""
        return csr_array((self.arcs.costs, (self.arcs.tails, self.arcs.heads)), shape=(len(self.nodes),) * 2)

    def _known(self, node: object) -> NodeId:
        if (node := _node_id(node)) not in self.position:
            raise InputError(f"unknown node {node!r}")
        return node

    def _as_arrays(self, arcs: Iterable[tuple[NodeId, NodeId, float]]) -> Arcs:
        tails, heads, costs = [], [], []
        for at, arc in enumerate(arcs):
            try:
                tail, head, cost = _triple(arc, "[tail, head, cost]")
                tails.append(self.position[self._known(tail)])
                heads.append(self.position[self._known(head)])
                costs.append(_number(cost, "cost"))
            except InputError as error:
                raise InputError(f"arcs[{at}]: {error}") from None
        return Arcs(np.array(tails, np.int32), np.array(heads, np.int32), np.array(costs, np.float64))

    def _valid_arcs(self, arcs: Arcs) -> Arcs:
        tails, heads = np.asarray(arcs.tails, np.int32), np.asarray(arcs.heads, np.int32)
        costs = np.asarray(arcs.costs, np.float64)
        for at in np.flatnonzero(~((costs >= 0) & (costs <= LARGEST_NUMBER)))[:1]:
            ends = f"{self.nodes[tails[at]].id!r} to {self.nodes[heads[at]].id!r}"
            _number(float(costs[at]), f"arcs[{at}], from {ends}: cost")
        pairs = tails.astype(np.int64) * len(self.nodes) + heads
        order = np.arange(len(pairs)) if np.all(np.diff(pairs) > 0) else np.lexsort((costs, pairs))
        kept = order[(np.diff(pairs[order], prepend=-1) > 0) & (tails[order] != heads[order])]
        return Arcs(_read_only(tails[kept]), _read_only(heads[kept]), _read_only(costs[kept]))

    def _valid_demand(
        self, at: int, demand: tuple[NodeId, float, Iterable[NodeId]], parts: NDArray[np.int32]
    ) -> Demand:
        with located(f"demands[{at}]"):
            node, amount, listed = _triple(demand, "(node, amount, prefers)")
            node = self._known(node)
        with located(f"demands[{at}], at node {node!r}"):
            if isinstance(listed, str) or not isinstance(listed, Iterable):
                raise InputError(f"prefers must be a list of nodes, not {listed!r:.60}")
            prefers = tuple(dict.fromkeys(map(self._known, listed)))
            if not prefers:
                raise InputError("its list of preferred nodes is empty")
            if any(self.reachable[self.position[stop]] for stop in prefers):
                return Demand(node, _number(amount, "amount"), prefers)
            sizes, around = np.bincount(parts), int(self.reachable.sum())
            if around > 1 and all(sizes[parts[self.position[stop]]] <= around for stop in prefers):
                raise InputError("unreachable: no tour can reach and leave any node on its list")
        raise InputError(
            f"the depot {self.depot!r} is stranded: one-way or missing roads let a tour visit only {around - 1} of the "
            f"other {len(self.nodes) - 1} nodes and return; choose another depot "
            f"(demands[{at}], at node {node!r}: unreachable from this one)"
        )


def _valid_nodes(nodes: Iterable[Node | NodeId]) -> tuple[tuple[Node, ...], dict[NodeId, int]]:
    valid, position = [], {}
    for at, given in enumerate(nodes):
        try:
            node, x, y = given if isinstance(given, Node) else Node(given)
            if (node := _node_id(node)) in position:
                raise InputError(f"the id {node!r} is used twice")
            if x is not None or y is not None:
                x, y = _number(x, "x", signed=True), _number(y, "y", signed=True)
        except InputError as error:
            raise InputError(f"nodes[{at}]: {error}") from None
        position[node] = at
        valid.append(Node(node, x, y))
    return tuple(valid), position


def _node_id(value: object) -> NodeId:
    if type(value) is int or type(value) is str:
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)  # pandas turns ids into floats beside a column of floats
    raise InputError(f"a node id must be an integer or a string, not {value!r:.60}")


def _triple(value: Any, shape: str) -> tuple[Any, Any, Any]:
    try:
        first, second, third = value
    except (TypeError, ValueError):
        raise InputError(f"expected {shape}, not {value!r:.60}") from None
    return first, second, third


def _number(value: Any, what: str, signed: bool = False) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{what} must be a number, not {value!r:.60}")
    if not abs(cast(float, value)) <= LARGEST_NUMBER:
        raise InputError(f"{what} must be finite and at most {LARGEST_NUMBER:g}, not {value!s:.60}")
    if value < 0 and not signed:
        raise InputError(f"{what} must not be negative, but is {value}")
    return value if type(value) is float else as_float(value)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array
