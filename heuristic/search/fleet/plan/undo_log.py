"""The undo log of vehicles and kinds, beside that of the plain search."""

from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan import undo_log
from heuristic.search.plan.undo_log import edit, settle_records


@inline_kernel
def edit_vehicle(s: FleetState, vehicle: int) -> Any:
    return edit(s.vehicles, s.saved_vehicles, s.changed_vehicles, vehicle)


@inline_kernel
def edit_kind(s: FleetState, kind: int) -> Any:
    return edit(s.kinds, s.saved_kinds, s.changed_kinds, kind)


@inner_kernel
def settle(s: FleetState, keep: bool) -> None:
    """Keep or undo every change since the last call."""
    s.counts.changes += s.changed_visits[0]  # each also changes its vehicle
    undo_log.settle(s, keep)
    settle_records(s.vehicles, s.saved_vehicles, s.changed_vehicles, keep)
    settle_records(s.kinds, s.saved_kinds, s.changed_kinds, keep)
    s.totals.trips = s.saved_totals.trips = s.totals.trips if keep else s.saved_totals.trips
