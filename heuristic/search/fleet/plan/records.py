"""Writing tours down: those of the best plan, and those of good plans for the pool.

A tour is written as -1 - its kind, and then the places that it calls at: its stops, and its site after each trip.
"""

import math

from ctpr.support.kernels import inner_kernel
from heuristic.search.fleet.state import POOL_SIZE, POOL_WIDTH, FleetState
from heuristic.search.plan.tours import penalised_cost
from heuristic.search.state.arrays import NONE, Cells

_PROBES = 4


@inner_kernel
def write_tour(s: FleetState, vehicle: int, numbers: Cells, at: int) -> int:
    """Returns where the next tour would begin."""
    trip = s.vehicles[vehicle].first
    numbers[at] = -1 - s.vehicles[vehicle].kind
    while trip != NONE:
        visit = trip
        for _ in range(s.tours[trip].size + 1):
            visit, at = s.visits[visit].next, at + 1
            numbers[at] = s.visits[visit].stop or s.terms.first_site + s.tours[trip].site
        trip = s.tours[trip].after
    return at + 1


@inner_kernel
def write_plan(s: FleetState, numbers: Cells) -> int:
    size = 0
    for vehicle in range(s.run.span):
        if s.vehicles[vehicle].size:
            size = write_tour(s, vehicle, numbers, size)
    return size


@inner_kernel
def remember_if_best(s: FleetState) -> None:
    offences = s.plan.overloaded + s.plan.overlong + s.plan.overfull + s.plan.breaches
    if not offences and s.plan.cost < s.run.best_cost * (1 - 1e-10):
        s.counts.walked += s.plan.visits
        s.run.best_cost, s.run.best_size = s.plan.cost, write_plan(s, s.best)


@inner_kernel
def _key(s: FleetState, vehicle: int) -> int:
    """A hash of the vehicle's stops and kind; or 0 if its tour breaks a rule, shares a stop or is too long."""
    record = s.vehicles[vehicle]
    trip, key, width = record.first, s.stop_keys[0] * (1 + record.kind), 1 + record.size
    while trip != NONE:
        own, visit, width = s.tours[trip], s.visits[trip].next, width + 1
        if own.shared or own.load > own.load_limit or record.overrun > 0 or width > POOL_WIDTH:
            return 0
        while visit != trip:
            key, visit = key + s.stop_keys[s.visits[visit].stop], s.visits[visit].next
        trip = own.after
    return key


@inner_kernel
def _pool_tour(s: FleetState, vehicle: int, plan_cost: float) -> None:
    """Where the pool is crowded, the tours of dearer plans give way."""
    record = s.vehicles[vehicle]
    key = _key(s, vehicle) if 0 < record.size < POOL_WIDTH else 0
    slot, worst = NONE, plan_cost
    for probe in range(key, key + _PROBES if key else 0):
        entry = s.pooled[probe & (POOL_SIZE - 1)]
        if entry.key == key:
            slot = probe & (POOL_SIZE - 1)
            break
        if entry.plan_cost > worst:
            slot, worst = probe & (POOL_SIZE - 1), entry.plan_cost
    if slot != NONE:
        s.counts.walked += 30 + record.size
        entry = s.pooled[slot]
        if entry.key != key:
            entry.key, entry.cost, entry.plan_cost = key, math.inf, math.inf
        entry.plan_cost = min(entry.plan_cost, plan_cost)
        cost = record.fees + record.factor * record.travel + s.problem.stop_cost * record.size
        if cost < entry.cost * (1 - 1e-9):
            entry.cost = cost
            entry.size = write_tour(s, vehicle, s.pooled_tours, slot * POOL_WIDTH) - slot * POOL_WIDTH


@inner_kernel
def pool_tours(s: FleetState, limit: float) -> None:
    """Keep the tours that this move has changed, if it may be accepted at `limit` or nearly so."""
    plan_cost = penalised_cost(s)
    if plan_cost <= limit + s.fleet.pool_margin * s.terms.leg_cost:
        for at in range(1, s.changed_vehicles[0] + 1):
            _pool_tour(s, s.changed_vehicles[at], plan_cost)
