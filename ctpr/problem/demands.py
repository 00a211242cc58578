"""A demand, and what it costs at each stop of its list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ctpr.errors import InputError
from ctpr.problem.records import WithExtra
from ctpr.problem.values import NodeId, valid_number


class _Triple(NamedTuple):
    node: NodeId
    amount: float
    prefers: tuple[NodeId, ...]


class Demand(WithExtra, _Triple):
    """`amount` arises at `node`, and goes to the first open node of `prefers`.

    `costs` has one entry for each of `prefers`, which is paid if the demand is served there; None is no cost. It is
    an attribute and no item, so a demand always unpacks as (node, amount, prefers).
    """

    _extra = "costs"
    costs: tuple[float, ...] | None = None

    def __new__(
        cls, node: NodeId, amount: float, prefers: tuple[NodeId, ...], costs: tuple[float, ...] | None = None
    ) -> "Demand":
        return super().__new__(cls, node, amount, prefers)._with(costs)


def fields_of(given: Any) -> tuple[Any, Any, Any, Any]:
    """The node, amount, list and costs of a demand in any of its forms."""
    try:
        node, amount, prefers, *rest = Demand(**given) if isinstance(given, Mapping) else given
        [costs] = rest or [given.get("costs") if isinstance(given, Mapping) else getattr(given, "costs", None)]
    except (TypeError, ValueError):
        raise InputError(f"expected (node, amount, prefers), or those and costs, not {given!r:.60}") from None
    return node, amount, prefers, costs


def valid_costs(given: Any, listed: Sequence[NodeId]) -> tuple[float, ...] | None:
    """One for each distinct node of `listed`; None if all are 0."""
    if given is None:
        return None
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"costs must be a list of numbers, not {given!r:.60}")
    costs = [valid_number(cost, f"costs[{at}]") for at, cost in enumerate(given)]
    if len(costs) != len(listed):
        raise InputError(f"costs has {len(costs)} entries, and prefers has {len(listed)}; give one cost for each node")
    for at in (at for at in range(1, len(costs)) if costs[at] < costs[at - 1]):
        raise InputError(
            f"costs must not fall along the list, but go from {costs[at - 1]:g} at node {listed[at - 1]!r} "
            f"to {costs[at]:g} at node {listed[at]!r}"
        )
    first: dict[NodeId, float] = {}
    for node, cost in zip(listed, costs, strict=True):
        first.setdefault(node, cost)
    return tuple(first.values()) if any(first.values()) else None
