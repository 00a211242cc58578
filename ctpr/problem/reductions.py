"""How many tours a best plan can need. A larger fleet gains nothing."""

import math
from collections.abc import Sequence

from ctpr.instance import Instance
from ctpr.support.arguments import LARGEST_NUMBER


def most_useful_tours(instance: Instance, capacity: float, candidates: int) -> int:
    """A number of tours that some best plan keeps to, with splits or without, if it can stop at `candidates` nodes.

    Two tours that fit in one vehicle merge at no extra cost. So in some best plan any two loads exceed the capacity,
    which leaves at most 2 x total / capacity tours, unless a limit on a tour forbids the merger.
    """
    loads = min(instance.total_amount / capacity, LARGEST_NUMBER / 2)
    if not instance.is_limited:
        return max(1, math.ceil(2 * loads))
    stops = min(candidates, len(instance.demands))
    most = _without_idle_visits([demand.amount / capacity for demand in instance.demands], stops, loads)
    if instance.max_duration is None and instance.max_stops is not None:
        most = min(most, _unmergeable(instance.max_stops, stops, loads))
    return max(1, math.ceil(min(most, LARGEST_NUMBER)))


def _without_idle_visits(amounts: Sequence[float], stops: int, loads: float) -> float:
    """Dropping a visit breaks no limit. Once none can go, the tours and stops form a forest, and each of its trees
    has at most one tour that is not full. `amounts` and their total, `loads`, are in vehicle loads."""
    return min(stops + math.floor(loads), sum(max(1, math.ceil(min(amount, loads))) for amount in amounts))


def _unmergeable(max_stops: int, stops: int, loads: float) -> float:
    """Any two tours together exceed the capacity or `max_stops`. In a forest, the visits that tours make beyond their
    first number less than the stops; and if one vehicle can carry everything, no stop is visited twice."""
    if loads <= 1:
        return 2 * stops // (max_stops + 1)
    return 2 * (loads + (stops - 1) / (max_stops - 1)) if max_stops > 1 else math.inf
