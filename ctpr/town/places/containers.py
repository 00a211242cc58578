"""What the planner's own sites cost and hold."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence

from ctpr.problem.points import CollectionPoint
from ctpr.town.operation.service import Service
from ctpr.town.places.sites import Site


def own_points(sites: Sequence[Site], candidates: Container[int], service: Service) -> list[CollectionPoint]:
    """Sites that share a stop add up. One that stands in two files counts once."""
    at_node: dict[int, dict[bytes, Site]] = defaultdict(dict)
    for site in sorted(sites, key=lambda site: (site.cost is not None) + (site.capacity is not None)):
        at_node[site.node][site.xy.round().tobytes()] = site
    points = []
    for node, shared in sorted(at_node.items()):
        cost = _sum([site.cost for site in shared.values()], service.point_cost)
        capacity = _sum([site.capacity for site in shared.values()], service.point_capacity or 0)
        if node in candidates and (cost, capacity) != (None, None):
            points.append(CollectionPoint(node, cost, capacity))
    return points


def _sum(stated: list[float | None], usual: float) -> float | None:
    return None if set(stated) == {None} else math.fsum(usual if value is None else value for value in stated)
