"""The keys on points as arrays, and kernels that exist only for a problem that has them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ctpr.network import Network
from ctpr.problem.lists import Lists
from ctpr.tolerance import LOAD_TOLERANCE
from heuristic.search.state.arrays import POINT, QUOTA, Cells, PointState
from heuristic.search.state.bundle import kernel_if_member

Answer = TypeVar("Answer")


def point_kernel(otherwise: Answer) -> Callable[[Callable[..., Any]], Callable[..., Answer]]:
    """For an inner kernel on a `PointState`. On any other state, a call compiles to the constant `otherwise`."""
    return lambda function: kernel_if_member("point_terms", function, otherwise)


@point_kernel(False)
def has_points(s: PointState) -> bool:
    return True


def points_matter(network: Network) -> bool:
    points = network.points
    return points.has_costs or points.restricts or bool(_extra_durations(network).any())


def describe_points(network: Network) -> dict[str, Cells]:
    """The fields of `PointState` that all searches share, but for the settings."""
    points, lists = network.points, network.flat_lists
    terms = np.zeros(network.num_stops + 1, POINT)
    terms["cost"], terms["duration"], terms["is_wanted"] = points.costs, _extra_durations(network), points.wanted
    terms["capacity"] = points.load_limits / (1 + LOAD_TOLERANCE)
    terms["load_limit"] = terms["capacity"] * (1 + 0.99 * LOAD_TOLERANCE)  # the rest allows for rounding
    members = Lists.of([quota.stops.tolist() for quota in points.quotas], len(terms))
    membership_start, entries = members.by_stop
    quotas = np.zeros(len(members), QUOTA)
    quotas["first"], quotas["last"] = members.first[:-1], members.first[1:]
    quotas["at_least"] = [quota.at_least for quota in points.quotas]
    quotas["at_most"] = [min(quota.at_most, len(quota.stops)) for quota in points.quotas]
    return {
        "point_terms": terms,
        "list_costs": points.offer_costs - points.offer_costs[lists.first[lists.demands]],
        "quotas": quotas,
        "members": members.stops,
        "membership_start": membership_start,
        "memberships": members.demands[entries],
    }


def _extra_durations(network: Network) -> Cells:
    extra = network.points.durations - network.stop_duration
    extra[0] = 0
    return extra * (network.max_duration is not None)
