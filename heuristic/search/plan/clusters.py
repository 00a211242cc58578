"""Noting the clusters that annealing meets, for `population.cluster_pool`.

A cluster is a least set of tours that shares no stop with other tours. It collects the whole load of its stops, so it
fits beside any cluster of another plan that has none of them. Its calls are the stops of its tours, with 0 after each
tour. Of the visits to one stop, all but one are negated.
"""

from ctpr.support.kernels import inner_kernel
from heuristic.search.plan.limits import overrun
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE, State
from heuristic.search.state.cluster_table import MOST_CALLS


@inner_kernel
def _gather(s: State, root: int, since: int) -> int:
    """Put the tours of the cluster of `root` in `reached`, and count its calls.

    Returns 0 if it breaks a rule, is too large, or has a tour that was reached after the mark `since`.
    """
    s.run.mark += 1
    s.reached[0], s.reached[1], s.flows[root].reached = 1, root, s.run.mark
    done, calls = 0, 0
    while done < s.reached[0]:
        done += 1
        visit, tour = s.reached[done], s.tours[s.reached[done]]
        calls += tour.size + 1
        is_overlong = s.problem.is_limited != 0 and overrun(s, tour.length, tour.size) > 0
        if is_overlong or tour.load > s.problem.load_limit or calls > MOST_CALLS:
            return 0
        s.counts.walked += 3 * tour.size
        for _ in range(tour.size if tour.shared else 0):
            visit = s.visits[visit].next
            other = s.stops[s.visits[visit].stop].first
            while other != NONE:
                node = s.flows[s.visits[other].tour]
                if node.reached != s.run.mark:
                    if node.reached > since:
                        return 0
                    node.reached = s.run.mark
                    push(s.reached, s.visits[other].tour)
                other = s.visits[other].sibling
    return calls


@inner_kernel
def _note(s: State, calls: int) -> None:
    """Of the cluster in `reached`. It takes the slot of any other, but for a cheaper one with the same stops."""
    draft = end = s.noting.slots * MOST_CALLS
    key, cost, worth = 0, s.problem.stop_cost * (calls - s.reached[0]), s.noting.tour_worth * s.reached[0]
    for at in range(1, s.reached[0] + 1):
        visit = s.reached[at]
        for _ in range(s.tours[visit].size + 1):
            cost, visit = cost + s.visits[visit].leg, s.visits[visit].next
            stop = s.visits[visit].stop
            is_first = s.stops[stop].first == visit
            key, worth = key ^ s.tags[stop].key * is_first, worth + s.tags[stop].worth * is_first
            s.cluster_calls[end], end = stop if is_first else -stop, end + 1
    slot = key & (s.noting.slots - 1)
    noted = s.clusters[slot]
    if cost - worth < s.noting.most_loss and (noted.key != key or cost < noted.cost):
        noted.key, noted.cost, noted.tours, noted.calls = key, cost, s.reached[0], calls
        for at in range(calls):
            s.cluster_calls[slot * MOST_CALLS + at] = s.cluster_calls[draft + at]


@inner_kernel
def note_clusters(s: State) -> None:
    """Those that this move has changed. Even a move that is undone may have made a good one."""
    since = s.run.mark
    for at in range(1, s.changed_tours[0] + 1):
        tour = s.changed_tours[at]
        if s.tours[tour].size and s.flows[tour].reached <= since:
            calls = _gather(s, tour, since)
            if calls:
                _note(s, calls)
