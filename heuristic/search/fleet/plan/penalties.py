"""By how much trips break their capacity, and vehicles their limits."""

from typing import Any

from ctpr.support.kernels import inline_kernel
from heuristic.search.fleet.state import FleetState


@inline_kernel
def excess(limits: Any, load: float) -> float:
    """`limits` is a trip or a kind."""
    return load - limits.capacity if load > limits.load_limit else 0.0


@inline_kernel
def charge(s: FleetState, trip: int, amount: float) -> float:
    """How the penalty on load would change if `trip` took on `amount`, which may be negative."""
    record = s.tours[trip]
    return s.run.penalty * (excess(record, record.load + amount) - excess(record, record.load))


@inline_kernel
def overrun(s: FleetState, kind: int, duration: float, stops: int, barred: int) -> float:
    """The time beyond the limit, where each stop too many and each barred leg counts as a typical leg."""
    limits = s.kinds[kind]
    late = duration - limits.duration if duration > limits.duration_limit else 0.0
    return late + s.problem.leg * (max(0, stops - limits.max_stops) + barred)


@inline_kernel
def delay_charge(s: FleetState, vehicle: int, duration: float, stops: int) -> float:
    """How the penalty on limits would change if `vehicle` took on more time and stops, or fewer."""
    if not s.problem.is_limited:
        return 0.0
    record = s.vehicles[vehicle]
    after = overrun(s, record.kind, record.duration + duration, record.size + stops, record.barred)
    return s.run.overrun_penalty * (after - record.overrun)


@inline_kernel
def overrun_charge(s: FleetState, trip: int, length: float, stops: int) -> float:
    return delay_charge(s, s.tours[trip].vehicle, length + stops * s.problem.stop_duration, stops)


@inline_kernel
def is_offending(s: FleetState, trip: int) -> bool:
    record = s.tours[trip]
    return record.load > record.load_limit or s.vehicles[record.vehicle].overrun > 0
