"""What a report compares the efforts of runs by: seconds, or counted work."""

from typing import Any, NamedTuple

from ctpr.result import Result

Event = tuple[float, float | None, float | None]  # effort, cost and bound


class Measure(NamedTuple):
    """`name` is its key in statistics and its word in headings. `noun` is for sentences; `unit` follows a number."""

    name: str
    noun: str
    unit: str

    @property
    def axis(self) -> str:
        return self.name if self == BY_SECONDS else f"{self.unit} of {self.noun}"

    def of(self, result: Result) -> float | None:
        """None if the method does not count its work."""
        return result.seconds if self == BY_SECONDS else number_in(result.statistics, self.name)

    def history(self, result: Result) -> list[Event]:
        if self == BY_SECONDS:
            return list(result.history)
        work = result.statistics.get("history_work")
        if not isinstance(work, list) or len(work) != len(result.history):
            return []
        return [(units, cost, bound) for units, (_, cost, bound) in zip(work, result.history, strict=True)]


BY_SECONDS, BY_WORK = Measure("seconds", "time", "s"), Measure("work", "work", "units")
MEASURES = {measure.name: measure for measure in (BY_SECONDS, BY_WORK)}


def number_in(entries: Any, key: str) -> float | None:
    """Methods of other packages may put anything into their statistics."""
    value = entries.get(key) if isinstance(entries, dict) else None
    return value if isinstance(value, int | float) else None
