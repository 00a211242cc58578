"""Algorithm 1: the covers with the cheapest giant tours."""

from bisect import insort
from collections.abc import Callable, Container

from ctpr.clock import Clock
from heuristic.two_phase.covers import Cover
from heuristic.two_phase.settings import Settings


def best_covers(
    construct: Callable[[], Cover | None],
    treated: Container[frozenset[int]],
    settings: Settings,
    clock: Clock,
) -> list[Cover]:
    """At most `max_length` different covers, cheapest first. Ends when `max_iterations` in a row were not taken."""
    queue: list[Cover] = []
    idle = 0
    while idle < settings.max_iterations:
        idle += 1
        if (cover := construct()) is not None:
            stops = cover.stops
            if stops in treated:
                cover = cover._replace(cost=settings.treated_penalty * cover.cost)
            has_place = len(queue) < settings.max_length or cover.cost < queue[-1].cost
            if has_place and all(stops != other.stops for other in queue):
                insort(queue, cover)
                del queue[settings.max_length :]
                idle = 0
        if clock.expired:
            break
    return queue
