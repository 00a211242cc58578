"""The account of a user's plug-in, and the error for one that is wrong."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ctpr.clock import Clock
from ctpr.errors import InputError


class WrongPlugin(InputError):
    """A plug-in would cost a plan."""


class Accounts:
    """By plug-in: its calls, their seconds, and the `counts` of its kind. One plug-in is called at a time."""

    def __init__(self, names: Iterable[str], counts: Iterable[str], clock: Clock) -> None:
        zeros = dict.fromkeys(["calls", *counts], 0)
        self._counts, self._clock, self._turn = {name: Counter(zeros) for name in names}, clock, threading.RLock()
        self._seconds = dict.fromkeys(self._counts, 0.0)

    @contextmanager
    def calling(self, name: str) -> Iterator[None]:
        with self._turn:
            began = self._clock.elapsed
            self.add(name, calls=1)
            try:
                yield
            finally:
                self._seconds[name] += self._clock.elapsed - began

    def add(self, name: str, **counts: int) -> None:
        with self._turn:
            self._counts[name].update(counts)

    def statistics(self, key: str) -> dict[str, dict[str, dict[str, float]]]:
        """Nothing if there is no plug-in."""
        own = {name: {**counts, "seconds": round(self._seconds[name], 3)} for name, counts in self._counts.items()}
        return {key: own} if own else {}
