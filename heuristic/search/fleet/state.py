"""What a search with a fleet holds beyond a plain one.

A ring of visits is a *trip* here, and a *vehicle* drives one or more of them in turn. The kernels that both searches
share know only rings, so `tours` holds the trips, and a visit's `tour` is its trip. A trip leaves from its `origin`,
which is the depot or the site of the trip before, and ends at its own site. Without disposal, that is the depot.
"""

from dataclasses import dataclass, fields

import numpy as np

from heuristic.search.state.arrays import NONE, TOUR, Cells, PointState, State, new_state, record_type

POOL_SIZE, POOL_WIDTH = 1 << 17, 48  # tours, and the most numbers that describe one


# A leg that no road joins is *barred*, and has the length `far`. Distances cover `size` places: the depot, the stops,
# and the sites from `first_site` on. `loading` is the duration of a unit of load, and `leg_cost` the cost of a typical
# leg. Kinds with other closed arcs have other `tables`; the `widest_table` has the fewest. The search `is_exact` if it
# needs lengths in double precision, and `pools` tours once the first plans are built.
TERMS = record_type("kinds sites first_site has_trips tables widest_table is_exact pools", "far loading leg_cost")
# `table` is where the kind's distances begin. Beyond a limit, the penalty counts from the value before it.
KIND = record_type("count max_stops table used saved", "capacity load_limit duration duration_limit fixed_cost factor")
DISPOSAL = record_type("place", "cost duration")
# `before` and `after` are the vehicle's other trips. `stay` sums the extra durations of the visits. A trip copies from
# its `kind` what inner loops need, and has no `vehicle` while its slot is free.
_TRIP = record_type("vehicle before after origin site end kind table barred", "stay capacity load_limit factor")
TRIP = np.dtype([(name, part[name]) for part in (TOUR, _TRIP) for name in part.names or ()], align=True)
# The sums over a vehicle's trips, from `first` to `last`, and the way home. `fees` are its fixed cost and unloadings.
VEHICLE = record_type("kind first last size barred saved", "factor travel fees duration overrun")
TOTALS = record_type("trips")
# The trip on which the shared kernels work.
VIEW = record_type("table origin end")
# A move's bias: the `share` of a fixed cost that an insertion counts, whether it `upgrades` kinds, the vehicle whose
# kind is `pinned`, and the only kind that is `favoured` for new vehicles, if any.
BIAS = record_type("upgrades pinned favoured", "share")
# For the penalty on load, and that on limits: its value when its rule was last `kept`, and its `ceiling`; see `loop`.
STEERING = record_type(real="kept ceiling")
# A place for a visit: `after` a visit of `trip`, or on a new trip that follows the trip `after`. Its `vehicle`, which
# may be new too, is then of this `kind`. `cost` holds for a load within `room` that loads within `time`.
OPTION = record_type("trip after vehicle kind site", "cost room time")
# A trip on a path that passes load on: from its `parent`, whose visit `giver` hands at most `reach` to `taker`.
PATH = record_type("parent giver taker", "reach", "reached")
# A visit in the shortest path over unloadings: the `site` after it, and the `start` of the best trip that ends there.
CUT = record_type("visit site start", "load cost")
# A pooled tour: a hash of its stops and kind, its own cost, and that of the best plan that it was met in.
POOLED = record_type("size", "cost plan_cost", "key")


@dataclass(frozen=True)
class FleetState(State):
    fleet: Cells  # the settings
    terms: Cells
    disposal: Cells
    stop_keys: Cells  # random numbers, for the hash of a tour
    kinds: Cells
    vehicles: Cells
    totals: Cells
    saved_kinds: Cells
    saved_vehicles: Cells
    saved_totals: Cells
    changed_kinds: Cells
    changed_vehicles: Cells
    pooled: Cells
    pooled_tours: Cells  # POOL_WIDTH for each, written as in `best`
    viewed: Cells
    bias: Cells
    steering: Cells
    options: Cells
    paths: Cells  # by trip
    cuts: Cells


@dataclass(frozen=True)
class FleetPointState(FleetState, PointState):
    pass


def new_pool(size: int = POOL_SIZE) -> dict[str, Cells]:
    pooled = np.zeros(size, POOLED)
    pooled["plan_cost"] = np.inf
    return {"pooled": pooled, "pooled_tours": np.zeros((size, POOL_WIDTH), np.int32)}


def new_fleet_state(shared: dict[str, Cells], amounts: Cells, seed: np.random.SeedSequence) -> FleetState:
    """A state with no open stop and no trip."""
    own = {one.name for one in fields(FleetState)} - {one.name for one in fields(State)}
    plain = new_state({name: cells for name, cells in shared.items() if name not in own}, amounts, seed)
    slots, kinds = len(plain.tours), len(shared["kinds"])
    trips, vehicles, bias = np.zeros(slots, TRIP), np.zeros(slots, VEHICLE), np.zeros((), BIAS)
    trips["vehicle"], trips["load_limit"], vehicles["first"] = NONE, -np.inf, NONE
    bias["pinned"], bias["favoured"], bias["share"] = NONE, NONE, 1
    arrays = {one.name: getattr(plain, one.name) for one in fields(plain)}
    arrays |= new_pool(1) | {name: cells for name, cells in shared.items() if name in own}
    current = {"tours": trips, "vehicles": vehicles, "kinds": shared["kinds"].copy(), "totals": np.zeros((), TOTALS)}
    arrays |= current | {f"saved_{name}": records.copy() for name, records in current.items()}
    arrays["focus"][:] = len(amounts), *range(len(amounts))
    arrays |= {
        "changed_kinds": np.zeros(kinds + 1, np.int32),
        "changed_vehicles": np.zeros(slots + 1, np.int32),
        "best": np.zeros(len(plain.visits) + 2 * slots, np.int32),
        "viewed": np.zeros((), VIEW),
        "bias": bias,
        "steering": np.array([(0, shared["fleet"]["ceiling"])] * 2, STEERING),
        "options": np.zeros(3 * slots + kinds + 2, OPTION),
        "paths": np.zeros(slots, PATH),
        "cuts": np.zeros(len(plain.visits) + 1, CUT),
    }
    return (FleetPointState if isinstance(plain, PointState) else FleetState)(**arrays)
