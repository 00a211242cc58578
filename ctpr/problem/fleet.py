"""What an instance says about its kinds of vehicle and its disposal sites."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ctpr.errors import InputError, located
from ctpr.problem.records import records
from ctpr.problem.values import NodeId, valid_number
from ctpr.support.arguments import require_whole

FLEET_KEYS = ("fleet", "disposal", "loading_duration")
MOST_TOURS = 100_000  # also the count of a kind that has no limit

Known = Callable[[object], NodeId]  # gives the id of a node, and refuses all else


class VehicleKind(NamedTuple):
    """At most `count` tours are of this kind, and each of their trips carries at most `capacity`.

    A tour pays `fixed_cost`, and `cost_factor` times its travel. It never drives the (tail, head) pairs of
    `closed_arcs`. A `count` of None is no limit, and a `max_stops` or `max_duration` of None is the instance's.
    """

    name: str
    capacity: float
    count: int | None = None  # type: ignore[assignment]  # it hides tuple.count
    fixed_cost: float = 0.0
    cost_factor: float = 1.0
    max_stops: int | None = None
    max_duration: float | None = None
    closed_arcs: tuple[tuple[NodeId, NodeId], ...] = ()


class DisposalSite(NamedTuple):
    """A vehicle may unload at `node`, for `cost`. That counts `duration` towards `max_duration`; None is the cost."""

    node: NodeId
    cost: float = 0.0
    duration: float | None = None

    @property
    def time(self) -> float:
        return self.cost if self.duration is None else self.duration


def valid_fleet(given: Any, known: Known) -> tuple[VehicleKind, ...]:
    kinds: dict[str, VehicleKind] = {}
    for at, kind in records(given, "fleet", VehicleKind):
        with located(f"fleet[{at}]"):
            if not isinstance(kind.name, str) or not kind.name.strip():
                raise InputError(f"name must be a text that is not empty, not {kind.name!r:.60}")
            if kind.name in kinds:
                raise InputError(f"the name {kind.name!r:.60} is used twice")
        with located(f"fleet[{at}], {kind.name!r:.60}"):
            kinds[kind.name] = _valid_kind(kind, known)
    return tuple(kinds.values())


def _valid_kind(kind: VehicleKind, known: Known) -> VehicleKind:
    stated: dict[str, Any] = {"capacity": valid_number(kind.capacity, "capacity")}
    if not stated["capacity"]:
        raise InputError("capacity must be above 0")
    for key in ("fixed_cost", "cost_factor", "max_duration"):
        if (value := getattr(kind, key)) is not None:
            stated[key] = valid_number(value, key)
    for key in ("count", "max_stops"):
        if (value := getattr(kind, key)) is not None:
            stated[key] = require_whole(value, key, 1)
    return VehicleKind(str(kind.name), closed_arcs=_valid_pairs(kind.closed_arcs, known), **stated)


def _valid_pairs(given: Any, known: Known) -> tuple[tuple[NodeId, NodeId], ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable | None):
        raise InputError(f"closed_arcs must be a list of [tail, head] pairs, not {given!r:.60}")
    pairs = []
    for at, pair in enumerate(() if given is None else given):
        try:
            if isinstance(pair, str | Mapping) or not isinstance(pair, Iterable) or len(ends := list(pair)) != 2:
                raise InputError(f"expected [tail, head], not {pair!r:.60}")
            pairs.append((known(ends[0]), known(ends[1])))
        except InputError as error:
            raise InputError(f"closed_arcs[{at}]: {error}") from None
    # A kind is kept as a value, and a set's order differs from run to run.
    return tuple(dict.fromkeys(sorted(pairs, key=repr) if isinstance(given, set | frozenset) else pairs))


def valid_disposal(given: Any, known: Known) -> tuple[DisposalSite, ...]:
    sites: dict[NodeId, DisposalSite] = {}
    for at, site in records(given, "disposal", DisposalSite):
        with located(f"disposal[{at}]"):
            if (node := known(site.node)) in sites:
                raise InputError(f"node {node!r} is given twice")
        with located(f"disposal[{at}], at node {node!r}"):
            stated = {key: value for key, value in site._asdict().items() if key != "node" and value is not None}
            sites[node] = DisposalSite(node, **{key: valid_number(value, key) for key, value in stated.items()})
    return tuple(sites.values())
