"""Opening and closing stops. Demands follow the preference rule, and their load moves between tours with them."""

from ctpr.support.kernels import inner_kernel
from heuristic.search.plan.points import book_demand, book_stop
from heuristic.search.plan.tours import add_quantity, add_visit, remove_visits
from heuristic.search.plan.undo_log import edit_demand, edit_stop, push
from heuristic.search.state.arrays import NONE, UNSERVED, State


@inner_kernel
def _take_load(s: State, stop: int, amount: float) -> None:
    edit_stop(s, stop).load -= amount
    visit = s.stops[stop].first
    while visit != NONE and amount > 0:
        record = s.visits[visit]
        part = amount if record.sibling == NONE else min(amount, record.quantity)
        add_quantity(s, visit, -part)
        amount -= part
        visit = record.sibling


@inner_kernel
def open_stop(s: State, stop: int) -> None:
    """The caller then adds visits that collect the stop's load."""
    s.counts.offers += 2 * (s.offer_start[stop + 1] - s.offer_start[stop])  # every stop that opens also closes
    opened = edit_stop(s, stop)
    opened.is_open, opened.load, opened.sole = True, 0.0, 0
    book_stop(s, stop, 1)
    for at in range(s.offer_start[stop], s.offer_start[stop + 1]):
        offer = s.offers[at]
        demand = edit_demand(s, offer.demand)
        demand.covers += 1
        if demand.covers == 1:
            opened.sole += 1
        elif demand.covers == 2:
            edit_stop(s, demand.stop).sole -= 1
        if offer.rank < demand.rank:
            book_demand(s, offer.demand, offer.rank)
            if demand.covers > 1:
                _take_load(s, demand.stop, demand.amount)
            demand.stop, demand.rank = stop, offer.rank
            opened.load += demand.amount


@inner_kernel
def next_open_rank(s: State, demand: int) -> int:
    """Where a demand goes if its stop closes. It must have another open stop."""
    start, rank = s.list_start[demand], s.demands[demand].rank + 1
    while not s.stops[s.lists[start + rank]].is_open:
        rank += 1
    return rank


@inner_kernel
def close_stop(s: State, stop: int) -> None:
    """Demands that are left without a stop go on the stack `uncovered`."""
    remove_visits(s, stop)
    edit_stop(s, stop).is_open = False
    book_stop(s, stop, -1)
    for at in range(s.offer_start[stop], s.offer_start[stop + 1]):
        index = s.offers[at].demand
        demand = edit_demand(s, index)
        demand.covers -= 1
        if demand.covers == 0:
            book_demand(s, index, UNSERVED)
            demand.stop, demand.rank = 0, UNSERVED
            push(s.uncovered, index)
            continue
        if demand.stop == stop:
            rank = next_open_rank(s, index)
            book_demand(s, index, rank)
            demand.stop, demand.rank = s.lists[s.list_start[index] + rank], rank
            heir = edit_stop(s, demand.stop)
            heir.load += demand.amount
            add_quantity(s, heir.first, demand.amount)
        if demand.covers == 1:
            edit_stop(s, demand.stop).sole += 1


@inner_kernel
def replace_stop(s: State, visit: int, stop: int) -> int:
    """Stop at the closed `stop` instead, which must leave no demand uncovered. Returns the new visit."""
    open_stop(s, stop)
    added = add_visit(s, stop, visit, s.stops[stop].load)
    close_stop(s, s.visits[visit].stop)
    return added
