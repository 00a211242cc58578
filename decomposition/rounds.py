"""At one node, heuristic pricing and robust cuts take turns until the cuts no longer pay."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from ctpr.exact.cut_loop import Patience, Stage, Stalling, cut_loop, gap_of
from decomposition.cutting import Cutting
from decomposition.generation import Generation
from decomposition.master.master import Master, MasterRow
from decomposition.settings import Settings


class Rounds:
    """`bound` is the node's at the start. `after_pricing` runs before each look at the master's value."""

    master: Master

    def __init__(
        self,
        cutting: Cutting,
        generation: Generation,
        settings: Settings,
        is_root: bool,
        bound: float,
        after_pricing: Callable[[], None],
    ) -> None:
        self._cutting, self._generation, self._state = cutting, generation, generation.state
        self._is_root, self._accuracy = is_root, settings.accuracy
        self._effort = settings.root if is_root else settings.node
        self._reached, self._catch_ups, self._after_pricing = bound, self._effort.catch_ups, after_pricing
        self.stalling = Stalling(Patience(1, self._effort.share))
        self._thorough = Stage(self._add, self.stalling)

    def run(self, master: Master, bound: float) -> None:
        """Leaves `master` solved, and priced about as far as the heuristics can."""
        self.master, self._gap = master, gap_of(bound, self._state.cutoff)
        cut_loop(self._thorough_rounds(), self._thorough)
        # Exact pricing is slowest at prices that leave many tours negative, above all with splits.
        most = self._accuracy.converged / 4 * master.value if master.problem.splits else math.inf
        self._generation.improve(master, accuracy=min(self._accuracy.final * self._gap, most))

    def cut_again(self) -> bool:
        """After exact pricing: add cuts, unless they are of no use or have stalled."""
        return self._can_gain and self._thorough.cuts(self.master.value, self._state.cutoff)

    def _thorough_rounds(self) -> Iterator[tuple[float, float]]:
        effort = self._effort
        while True:
            hasty = Stage(self._add, Stalling(Patience(1, effort.hasty_share)) if effort.hasty_share else None)
            cut_loop(islice(self._hasty_rounds(), effort.hasty_rounds * (self._generation.tours is None)), hasty)
            self._price(self._accuracy.thorough)
            self._reached = max(self._reached, min(self.master.value, self._state.cutoff))
            if not self._can_gain:
                return
            yield self.master.value, self._state.cutoff

    def _hasty_rounds(self) -> Iterator[tuple[float, float]]:
        while True:
            self._price(self._accuracy.hasty)
            if self.stalling.is_fresh and not self._is_root:  # a child starts near its optimum, so this counts
                self.stalling.at(self.master.value, self._state.cutoff)
            if not self._can_gain:
                return
            yield self.master.value, self._state.cutoff

    @property
    def _can_gain(self) -> bool:
        return not self.master.is_artificial and self.master.value < self._state.cutoff

    def _price(self, accuracy: float) -> None:
        """A value far below an earlier one shows that cuts are missing. Columns for such a master would be wasted."""
        while True:
            floor = self._reached - self._accuracy.behind * self._gap if self._catch_ups else -math.inf
            self._generation.improve(self.master, floor, accuracy * self._gap)
            self._after_pricing()
            self.master.retire_idle_rows()
            if self.master.value >= floor:
                return
            self._catch_ups = self._catch_ups - 1 if self._add(is_one_family_enough=True) else 0

    def _add(self, is_one_family_enough: bool = False) -> int:
        master, robust = self.master, self._cutting.robust
        with self._state.timing("cuts"):
            rows: list[MasterRow] = [*self._cutting.from_pool(master), *self._cutting.at_sites(master)]
            for families in [[family] for family in robust] if is_one_family_enough else [robust]:
                if master.lacks_any(rows := rows + self._cutting.from_families(master, families)):
                    break
        with self._state.timing("master"):
            return master.add_rows(rows)
