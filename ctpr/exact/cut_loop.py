"""The loop of solving and cutting, and when its rounds no longer pay."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ctpr.settings import setting

_WIDEST_GAP = 0.02


def gap_of(bound: float, cutoff: float) -> float:
    """What gains are measured against. Without a good plan, a share of the bound stands in for the true gap."""
    return min(cutoff - bound, _WIDEST_GAP * bound) if bound > 0 else cutoff - bound


@dataclass(frozen=True)
class Patience:
    rounds: int = setting(1, "The rounds over which the gain of {subject} is judged.", least=1)
    share: float = setting(0.0, "The share of the gap that those rounds must close for {subject} to go on.")


class Stalling:
    def __init__(self, patience: Patience) -> None:
        self._rounds, self._share = patience.rounds, patience.share
        self._bounds: list[float] = []

    def at(self, bound: float, cutoff: float) -> bool:
        """Call it once a round."""
        self._bounds.append(bound)
        if len(self._bounds) <= self._rounds:
            return False
        return bound - self._bounds[-1 - self._rounds] <= self._share * gap_of(bound, cutoff)

    @property
    def is_fresh(self) -> bool:
        return not self._bounds

    def restart(self) -> None:
        del self._bounds[:-1]


@dataclass
class Stage:
    """One way to cut a solution off: `add` gives the number of rows that it added.

    It runs for at most so many `rounds`, and until it is `stalling`; but also then if it `insists`.
    """

    add: Callable[[], int]
    stalling: Stalling | None = None
    rounds: float = math.inf
    insists: Callable[[], bool] = bool
    found_none: bool = False

    def cuts(self, bound: float, cutoff: float) -> bool:
        if self.rounds <= 0 or (self.stalling and self.stalling.at(bound, cutoff) and not self.insists()):
            return False
        self.found_none = not self.add()
        self.rounds -= not self.found_none
        return not self.found_none


def cut_loop(solutions: Iterable[tuple[float, float]], *stages: Stage) -> None:
    """`solutions` solves again for each item, a bound and a cutoff. Ends with it, or at a solution that no stage cuts.

    A stage runs only when the earlier ones do not, and its cuts give those a fresh start.
    """
    for bound, cutoff in solutions:
        if (cutting := next((at for at, stage in enumerate(stages) if stage.cuts(bound, cutoff)), None)) is None:
            return
        for earlier in stages[:cutting]:
            if earlier.stalling:
                earlier.stalling.restart()
