"""Where a method leaves the last LP of its step, if someone has asked for it."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ctpr.exact.last_lp import LastLp


class Recorder:
    """A method offers each LP as a function, which describes it once the run is over. So the run stays as it is."""

    def __init__(self) -> None:
        self.describe: Callable[[], LastLp] | None = None
        self.master_value: float | None = None  # if the LP on offer is a master
        self.family_of: dict[Any, str] = {}  # each cut as its family gave it

    def offer(self, describe: Callable[[], "LastLp"], master_value: float | None = None) -> None:
        self.describe, self.master_value = describe, master_value

    def note(self, family: str, cuts: Iterable[Any]) -> None:
        for cut in cuts:
            self.family_of.setdefault(cut, family)
