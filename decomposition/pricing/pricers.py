"""The pricers of one relaxation, and the choice among them.

The setting `auto` takes labelling, and changes to branch-and-cut when a search needs too many labels. Below the root,
that pricer gets only a few nodes for optional offers. If they are too few, the node branches with the bound that it
came with, and its children try labelling again.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from ctpr.options import Options
from ctpr.work import Meter
from decomposition.parts import Parts
from decomposition.pricing.branch_cut import BranchCutPricer
from decomposition.pricing.labelling import Labelling
from decomposition.pricing.local_search import LocalSearch
from decomposition.pricing.memory import Memory
from decomposition.pricing.mip import MipPricer
from decomposition.pricing.prices import Pricer, Prices
from decomposition.problem import Problem
from decomposition.settings import Settings


class Pricers:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        parts: Parts,
        options: Options,
        meter: Meter,
        memory: Memory | None = None,
    ) -> None:
        self.settings, self._most_labels = settings.pricing, settings.max_labels
        self._parts, self._solver, self._seed, self._meter = parts, options.solver, options.seed, meter
        self.labelling = Labelling(problem, settings.max_labels, self.settings.labelling, memory)
        self._local_search = LocalSearch(options.seed, self.settings.local_search)
        self._is_root = True

    @property
    def uses_labelling(self) -> bool:
        """`auto` does until a search hits the cap on labels, and tries again at the next node."""
        return self._parts.exact_pricer == "labelling" or (
            self._parts.exact_pricer == "auto" and not self.labelling.is_capped
        )

    def start_node(self, is_root: bool) -> None:
        self._is_root, self.labelling.is_capped = is_root, False

    def lessons(self) -> tuple[Any, int]:
        """What they have adapted to, for another process."""
        return self.labelling.lessons(), self._branch_cut.failures

    def learn(self, lessons: tuple[Any, int]) -> None:
        self.labelling.learn(lessons[0])
        self._branch_cut.failures = max(self._branch_cut.failures, lessons[1])

    def heuristics(self, prices: Prices) -> Mapping[str, Pricer]:
        has_choices, pricers = len(prices.optional) > 0, dict[str, Pricer]()
        if has_choices and self.settings.use_local_search:
            pricers["local_search"] = self._local_search
        is_needless = has_choices and self.labelling.has_no_use_for_haste and prices.problem.has_loads
        if self.settings.use_hasty_labelling and self._parts.exact_pricer in ("auto", "labelling") and not is_needless:
            pricers["hasty_labelling"] = self.labelling.hasty
        return pricers

    def exact(self, prices: Prices, can_branch: bool = False) -> Mapping[str, Pricer]:
        """In turn, until one gives columns or a bound. Below the root, `auto` branches rather than waits."""
        first: dict[str, Pricer] = dict(self._parts.own_pricers.guarded)
        if (chosen := self._parts.exact_pricer) != "auto":
            return first | {chosen: self._pricer(chosen)}
        if not len(prices.optional):
            self.labelling.most_labels = self._most_labels
            return first | {"labelling": self.labelling, "branch-cut": self._branch_cut}
        is_impatient = can_branch and not self._is_root
        most = self.settings.labelling.most_at_node if is_impatient else self.settings.labelling.most_at_root
        self.labelling.most_labels = min(most, self._most_labels)
        labelling = {"labelling": self.labelling} if self.uses_labelling else {}
        return first | labelling | {"branch-cut": self._branch_cut.briefly if is_impatient else self._branch_cut}

    @cached_property
    def _branch_cut(self) -> BranchCutPricer:
        return BranchCutPricer(self._solver, self._seed, settings=self.settings.branch_cut, meter=self._meter)

    def _pricer(self, name: str) -> Pricer:
        if name == "mip":
            return MipPricer(self._solver, 1, self._seed)
        return self.labelling if name == "labelling" else self._branch_cut
