"""The moves of the plain search that choose stops and reorder visits, made of the elementary changes for fleets."""

from ctpr.support.kernels import inner_kernel
from heuristic.search.fleet.moves import centres, insertion, insertion_costs
from heuristic.search.fleet.plan import flow, legs, penalties, visits
from heuristic.search.fleet.plan.legs import look_at
from heuristic.search.fleet.rebinding import Rebinding
from heuristic.search.fleet.state import FleetState
from heuristic.search.moves import insertion as plain_insertion
from heuristic.search.moves import insertion_costs as plain_costs
from heuristic.search.moves import long_tours, point_openings, point_shift, quotas, recreate, ruin, segments, tidy
from heuristic.search.plan import limits, splits, stops, stretches, tours
from heuristic.search.plan.tours import tour_at
from heuristic.search.state import distances
from heuristic.search.state.points import point_kernel

for_fleets = Rebinding(
    {
        distances.distance: legs.distance,
        distances.distance_back: legs.distance_back,
        limits.overrun_charge: penalties.overrun_charge,
        tours.charge: penalties.charge,
        tours.link: visits.link,
        tours.add_quantity: visits.add_quantity,
        tours.add_visit: visits.add_visit,
        tours.remove_visit: visits.remove_visit,
        stretches.relocate: visits.relocate,
        splits.rebalance: flow.rebalance,
        plain_costs.overload_charge: penalties.charge,
        plain_costs.price: insertion_costs.price,
        plain_costs.price_insertions: insertion_costs.price_insertions,
        plain_insertion.place: insertion.place,
        recreate.detour_at: insertion_costs.detour_at,
        recreate.fits_shortlist: insertion.fits_shortlist,
        ruin.random_centre: centres.random_centre,
    }
)

_gain_of_closing, _shift = for_fleets(tidy.gain_of_closing), for_fleets(tidy.shift_stop)
_shift_point = point_kernel(None)(for_fleets.function(point_shift.shift_point))


@inner_kernel
def _gain_on_its_trip(s: FleetState, stop: int) -> float:
    look_at(s, tour_at(s, stop))
    return _gain_of_closing(s, stop)


@inner_kernel
def _shift_on_its_trip(s: FleetState, visit: int) -> None:
    look_at(s, s.visits[visit].tour)
    _shift(s, visit)


@point_kernel(None)
def _shift_point_on_its_trip(s: FleetState, stop: int) -> None:
    look_at(s, tour_at(s, stop))
    _shift_point(s, stop)


for_fleets.replace(tidy.gain_of_closing, _gain_on_its_trip)
for_fleets.replace(tidy.shift_stop, _shift_on_its_trip)
for_fleets.replace(point_shift.shift_point, _shift_point_on_its_trip)

open_stop = for_fleets(stops.open_stop)
close_stop = for_fleets(stops.close_stop)
remove_visits = for_fleets(tours.remove_visits)
close_string = for_fleets(ruin.close_string)
cover_demands = for_fleets(recreate.recreate)
add_stop = for_fleets(recreate.add_stop)
open_at_random = for_fleets(recreate.open_at_random)
relieving_stop = for_fleets(recreate.relieving_stop)
close_redundant = for_fleets(tidy.close_redundant)
shift_stops = for_fleets(tidy.shift_stops)
drop_empty_visits = for_fleets(tidy.drop_empty_visits)
open_paying_stops = point_kernel(None)(for_fleets.function(point_openings.open_paying_stops))
mend_quotas = point_kernel(None)(for_fleets.function(quotas.mend_quotas))
move_segment = for_fleets(segments.move_segment)
improve_long_tour = for_fleets(long_tours.improve_long_tour)
