"""VRPLIB's mixed fleets number each vehicle, where an instance has kinds with counts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, count

from ctpr.instance import Instance
from ctpr.problem.fleet import VehicleKind

ORDER_KEY = "vehicle_order"  # in `meta`: the kind of each vehicle, where a file does not list them kind by kind


def kind_name(number: int) -> str:
    return f"kind-{number}"


def as_kinds(vehicles: Sequence[tuple[float, float, float]]) -> tuple[list[VehicleKind], dict[str, list[str]]]:
    """From each vehicle's capacity, fixed cost and cost factor: the fleet, and the `meta` that keeps their order."""
    counts = Counter(vehicles)
    names = {vehicle: kind_name(number) for number, vehicle in enumerate(counts, 1)}
    fleet = [VehicleKind(name, vehicle[0], counts[vehicle], *vehicle[1:]) for vehicle, name in names.items()]
    is_kind_by_kind = list(counts.elements()) == list(vehicles)
    return fleet, {} if is_kind_by_kind else {ORDER_KEY: [names[vehicle] for vehicle in vehicles]}


class VehicleNumbers:
    """Vehicles count from 1: kind by kind for those with a count, and then the other kinds take turns."""

    def __init__(self, instance: Instance) -> None:
        counts = {kind.name: kind.count for kind in instance.fleet if kind.count is not None}
        order = instance.meta.get(ORDER_KEY)
        is_order = isinstance(order, list) and Counter(map(str, order)) == Counter(counts)
        blocks = [(str(name), 1) for name in order or ()] if is_order else list(counts.items())
        ends = list(accumulate((size for _, size in blocks), initial=1))
        self._blocks = [(name, range(ends[at], ends[at + 1])) for at, (name, _) in enumerate(blocks)]
        self._unlimited = [kind.name for kind in instance.fleet if kind.count is None]
        self.counted = ends[-1] - 1

    def kind_of(self, number: int) -> str | None:
        """None if there is no such vehicle."""
        if number > self.counted and self._unlimited:
            return self._unlimited[(number - self.counted - 1) % len(self._unlimited)]
        return next((name for name, numbers in self._blocks if number in numbers), None)

    def of_kind(self, kind: str) -> Iterator[int]:
        if kind in self._unlimited:
            return count(self.counted + 1 + self._unlimited.index(kind), len(self._unlimited))
        return (number for name, numbers in self._blocks if name == kind for number in numbers)
