"""At one node, heuristic pricing and robust cuts take turns until the cuts no longer pay."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ctpr.cuts.loading import Plugin
from ctpr.exact.cut_loop import Stalling, gap_of
from decomposition.cutting import Cutting
from decomposition.generation import Generation
from decomposition.master.master import Master

CONVERGED = 5e-4  # the bound may lie this far below the master's value, relatively
_HASTY, _THOROUGH, _FINAL = 2.0, 0.4, 0.1  # accuracies of heuristic pricing, as shares of the gap
_BEHIND = 0.2  # of the gap


class Effort(NamedTuple):
    """Cutting stalls when a round has closed less than a share of the gap."""

    worthwhile: float
    hasty_rounds: int  # before each thorough one
    hasty_worthwhile: float
    catch_ups: int  # the most times that pricing is interrupted for cuts


AT_ROOT, BELOW_ROOT = Effort(0.15, 4, -math.inf, 200), Effort(0.25, 3, 0.05, 10)


class Rounds:
    """Most rounds are *hasty*: they do not wait for pricing to end, since the next cuts change the prices anyway.

    `bound` is the node's at the start. `after_pricing` runs before each look at the master's value.
    """

    def __init__(
        self, cutting: Cutting, generation: Generation, is_root: bool, bound: float, after_pricing: Callable[[], None]
    ) -> None:
        self._cutting, self._generation, self._state = cutting, generation, generation.state
        self._is_root, self._effort = is_root, AT_ROOT if is_root else BELOW_ROOT
        self._reached, self._catch_ups, self._after_pricing = bound, self._effort.catch_ups, after_pricing
        self.stalling = Stalling(1, self._effort.worthwhile)

    def run(self, master: Master, bound: float) -> None:
        """Leaves `master` solved, and priced about as far as the heuristics can."""
        gap = gap_of(bound, self._state.cutoff)
        while True:
            hasty = Stalling(1, self._effort.hasty_worthwhile)
            for _ in range(self._effort.hasty_rounds if self._generation.pool is None else 0):
                self._price(master, _HASTY, gap)
                if self.stalling.is_fresh and not self._is_root:  # a child starts near its optimum, so this counts
                    self.stalling.at(master.value, self._state.cutoff)
                if not self.cut(master, hasty):
                    break
            self._price(master, _THOROUGH, gap)
            self._reached = max(self._reached, min(master.value, self._state.cutoff))
            if not self.cut(master):
                # Exact pricing is slowest at prices that leave many tours negative, above all with splits.
                most = CONVERGED / 4 * master.value if master.problem.splits else math.inf
                return self._generation.improve(master, accuracy=min(_FINAL * gap, most))

    def cut(self, master: Master, stalling: Stalling | None = None) -> bool:
        """Add cuts, unless they are of no use or have stalled."""
        cutoff = self._state.cutoff
        if master.is_artificial or master.value >= cutoff or (stalling or self.stalling).at(master.value, cutoff):
            return False
        return self._add(master, self._cutting.robust)

    def _price(self, master: Master, accuracy: float, gap: float) -> None:
        """A value far below an earlier one shows that cuts are missing. Columns for such a master would be wasted."""
        while True:
            floor = self._reached - _BEHIND * gap if self._catch_ups else -math.inf
            self._generation.improve(master, floor, accuracy * gap)
            self._after_pricing()
            master.retire_idle_rows()
            if master.value >= floor:
                return
            has_cut = any(self._add(master, [family]) for family in self._cutting.robust)  # one family is enough
            self._catch_ups = self._catch_ups - 1 if has_cut else 0

    def _add(self, master: Master, families: Sequence[Plugin]) -> bool:
        with self._state.timing("cuts"):
            rows = [*self._cutting.from_pool(master), *self._cutting.from_families(master, families)]
        with self._state.timing("master"):
            return master.add_rows(rows) > 0
