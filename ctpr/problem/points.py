"""What an instance says about single collection points, and about sets of them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ctpr.errors import InputError, located
from ctpr.problem.records import records
from ctpr.problem.values import NodeId, valid_number
from ctpr.support.arguments import require_whole

POINT_NUMBERS = ("point_cost", "point_capacity", "max_points")
POINT_KEYS = (*POINT_NUMBERS, "points", "point_rules")

Candidate = Callable[[object], NodeId]  # gives the id of a node that is on some list, and refuses all else


class CollectionPoint(NamedTuple):
    """The stop at `node` has its own `cost` if it is open, its own `capacity`, or its own `duration` of a visit.

    None stands for the instance's `point_cost`, `point_capacity` or `stop_duration`.
    """

    node: NodeId
    cost: float | None = None
    capacity: float | None = None
    duration: float | None = None


class PointRule(NamedTuple):
    """Of the candidate stops `nodes`, at least so many and at most so many are open. None is no bound."""

    nodes: tuple[NodeId, ...]
    at_least: int | None = None
    at_most: int | None = None


def valid_points(given: Any, candidate: Candidate) -> tuple[CollectionPoint, ...]:
    points: dict[NodeId, CollectionPoint] = {}
    for at, point in records(given, "points", CollectionPoint):
        with located(f"points[{at}]"):
            if (node := candidate(point.node)) in points:
                raise InputError(f"node {node!r} is given twice")
        with located(f"points[{at}], at node {node!r}"):
            stated = {key: value for key, value in point._asdict().items() if key != "node" and value is not None}
            points[node] = CollectionPoint(node, **{key: valid_number(value, key) for key, value in stated.items()})
    return tuple(points.values())


def valid_rules(given: Any, candidate: Candidate) -> tuple[PointRule, ...]:
    rules = []
    for at, rule in records(given, "point_rules", PointRule):
        with located(f"point_rules[{at}]"):
            rules.append(_valid_rule(rule, candidate))
    return tuple(rules)


def _valid_rule(rule: PointRule, candidate: Candidate) -> PointRule:
    if isinstance(listed := rule.nodes, str | Mapping) or not isinstance(listed, Iterable):
        raise InputError(f"nodes must be a list of nodes, not {listed!r:.60}")
    nodes = [candidate(node) for node in listed]
    # A rule is kept as a value, and a set's order differs from run to run.
    nodes = list(dict.fromkeys(sorted(nodes, key=repr) if isinstance(listed, set | frozenset) else nodes))
    bounds = {"at_least": rule.at_least, "at_most": rule.at_most}
    least, most = (None if value is None else require_whole(value, key, 0) for key, value in bounds.items())
    if not nodes:
        raise InputError("its list of nodes is empty")
    if least is None and most is None:
        raise InputError("it needs at_least, at_most or both")
    if least is not None and most is not None and least > most:
        raise InputError(f"at_least is {least}, which is above at_most, {most}")
    if least is not None and least > len(nodes):
        raise InputError(f"at_least is {least}, but the rule has only {len(nodes)} node{'s' * (len(nodes) > 1)}")
    return PointRule(tuple(nodes), least, most)
