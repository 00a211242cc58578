"""Moving load between tours that share a stop. A tour that takes load may pass some on at another shared stop."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.tours import add_quantity, is_split
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE, State

_MOST_REACHED = 128  # tours; with thousands at one stop, every move would otherwise go through them all


@inline_kernel
def room(s: State, tour: int) -> float:
    left = s.problem.capacity - s.tours[tour].load
    return left if left > 1e-12 * s.problem.capacity else 0.0


@inner_kernel
def passable(s: State, root: int) -> float:
    """How much of its load `root` can pass on to tours with room. Leaves the tree of those tours in `reached`."""
    s.run.mark += 1
    mark, reached = s.run.mark, s.reached
    reached[0], reached[1] = 1, root
    s.flows[root].reached, s.flows[root].reach = mark, 0.0
    done = 0
    while done < reached[0] and s.insertion.pass_load:
        done += 1
        giver, left = reached[done], s.tours[reached[done]].shared
        s.counts.walked += s.tours[giver].size
        while left:
            giver = s.visits[giver].next
            if is_split(s, s.visits[giver].stop):
                left -= 1
                is_new = done == 1 or giver != s.flows[reached[done]].taker  # not the stop that led here
                taker = s.stops[s.visits[giver].stop].first if is_new and s.visits[giver].quantity > 0 else NONE
                while taker != NONE and reached[0] < _MOST_REACHED:
                    tour = s.visits[taker].tour
                    node = s.flows[tour]
                    if node.reached != mark:
                        node.reached, node.giver, node.taker, node.reach = mark, giver, taker, room(s, tour)
                        push(reached, tour)
                    taker = s.visits[taker].sibling
    for at in range(reached[0], 1, -1):
        node = s.flows[reached[at]]
        s.flows[s.visits[node.giver].tour].reach += min(node.reach, s.visits[node.giver].quantity)
    return s.flows[root].reach


@inner_kernel
def relieve(s: State, root: int) -> None:
    """Pass on the excess load of `root`, as far as other tours can take it."""
    if s.tours[root].shared and s.tours[root].load > s.problem.load_limit and passable(s, root) > 0:
        for at in range(2, s.reached[0] + 1):
            node = s.flows[s.reached[at]]
            giver = s.visits[node.giver]
            amount = min(s.tours[giver.tour].load - s.problem.capacity, min(giver.quantity, node.reach))
            if amount > 0:
                add_quantity(s, node.giver, -amount)
                add_quantity(s, node.taker, amount)


@inner_kernel
def rebalance(s: State) -> None:
    if s.plan.extra and s.plan.overloaded:
        for tour in range(s.problem.vehicles):
            if s.plan.overloaded and s.tours[tour].load > s.problem.load_limit:
                relieve(s, tour)
