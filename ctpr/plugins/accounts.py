"""The account of a user's plug-in, and the error for one that is wrong."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ctpr.clock import Clock
from ctpr.errors import WrongPlugin as WrongPlugin


class Accounts:
    """By plug-in: its calls, their seconds, and the `counts` of its kind."""

    def __init__(self, names: Iterable[str], counts: Iterable[str], clock: Clock) -> None:
        keys, self._clock = ["calls", *counts, "seconds"], clock
        self.counters: dict[str, dict[str, float]] = {name: dict.fromkeys(keys, 0) for name in names}

    @contextmanager
    def calling(self, name: str) -> Iterator[None]:
        began = self._clock.elapsed
        try:
            yield
        finally:
            self.add(name, calls=1, seconds=self._clock.elapsed - began)

    def add(self, name: str, **counts: float) -> None:
        for key, count in counts.items():
            self.counters[name][key] += count

    def statistics(self, key: str) -> dict[str, dict[str, dict[str, float]]]:
        """Nothing if there is no plug-in."""
        own = {name: counts | {"seconds": round(counts["seconds"], 3)} for name, counts in self.counters.items()}
        return {key: own} if own else {}
