"""How a move ends: it improves the stops, the trips and the vehicles that it touched."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.moves.insertion import place
from heuristic.search.fleet.moves.kinds import choose_kinds
from heuristic.search.fleet.moves.shared import (
    add_stop,
    close_redundant,
    drop_empty_visits,
    relieving_stop,
    remove_visits,
    shift_stops,
)
from heuristic.search.fleet.moves.unloadings import choose_sites, choose_some_unloadings
from heuristic.search.fleet.moves.whole_trips import repack_trips
from heuristic.search.fleet.plan.flow import rebalance
from heuristic.search.fleet.plan.trips import drop_empty_trips
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.tours import tour_at
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import below, uniform


@inline_kernel
def _unload(s: FleetState) -> None:
    """Draw a demand away from an overloaded trip with a stop that it prefers, or else place its stop anew."""
    for _ in range(4):
        demand = s.changed_demands[1 + below(s, s.changed_demands[0])]
        stop = s.demands[demand].stop
        if s.tours[tour_at(s, stop)].load > s.tours[tour_at(s, stop)].load_limit:
            preferred = relieving_stop(s, demand) if s.demands[demand].rank else NONE
            if preferred == NONE and s.demands[demand].rank and uniform(s) < 0.1:  # it may pay on a new trip
                preferred = s.lists[s.list_start[demand] + below(s, s.demands[demand].rank)]
            if preferred != NONE:
                add_stop(s, preferred)
            else:
                remove_visits(s, stop)
                place(s, stop)
            return


@inner_kernel
def tidy_stops(s: FleetState) -> None:
    if s.problem.has_choice and uniform(s) < s.tidy.rate:
        close_redundant(s)
        if s.tidy.shift:
            shift_stops(s)
        close_redundant(s)
        rebalance(s)
        if s.tidy.unload and s.plan.overloaded and s.changed_demands[0]:
            _unload(s)


@inner_kernel
def tidy_vehicles(s: FleetState) -> None:
    if s.plan.extra:
        rebalance(s)
        drop_empty_visits(s)
    drop_empty_trips(s)
    if s.terms.has_trips:
        choose_some_unloadings(s)
        repack_trips(s)
        choose_sites(s)
    s.bias.pinned = NONE
    if uniform(s) < 0.98:  # its estimates ignore splits, so a few moves are judged as they are
        choose_kinds(s, uniform(s) < s.fleet.swap_rate)
    rebalance(s)
