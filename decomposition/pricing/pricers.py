"""The pricers of one relaxation, and the choice among them."""

from collections.abc import Mapping
from functools import cached_property

from decomposition.pricing.branch_cut import BranchCutPricer
from decomposition.pricing.crossover import Crossover
from decomposition.pricing.labelling import Labelling
from decomposition.pricing.local_search import LocalSearch
from decomposition.pricing.mip import MipPricer
from decomposition.pricing.prices import Pricer, Prices
from decomposition.problem import Problem
from decomposition.settings import Settings

_MOST_LABELS_OF_CHOICES = 300_000, 120_000  # with optional offers: when patient, and when not


class Pricers:
    def __init__(self, problem: Problem, settings: Settings, solver: str, seed: int) -> None:
        self._settings, self._solver, self._seed = settings, solver, seed
        self.labelling = Labelling(problem, settings.max_labels)
        self._is_root = True
        self._local_search, self._crossover = LocalSearch(seed), Crossover(seed)

    @property
    def uses_labelling(self) -> bool:
        """`auto` does until a search hits the cap on labels, and tries again at the next node."""
        return self._settings.exact_pricer == "labelling" or (
            self._settings.exact_pricer == "auto" and not self.labelling.is_capped
        )

    def start_node(self, is_root: bool) -> None:
        self._is_root, self.labelling.is_capped = is_root, False

    def heuristics(self, prices: Prices) -> Mapping[str, Pricer]:
        hasty = (
            {"hasty_labelling": self.labelling.hasty} if self._settings.exact_pricer in ("auto", "labelling") else {}
        )
        if not len(prices.optional):
            return hasty
        return {
            "local_search": self._local_search,
            **({} if self.labelling.has_no_use_for_haste and prices.problem.has_loads else hasty),
        }

    def exact(self, prices: Prices, can_branch: bool = False) -> Mapping[str, Pricer]:
        """In turn, until one gives columns or a bound. Below the root, `auto` branches rather than waits."""
        last_try = {"crossover": self._crossover} if prices.problem.splits and len(prices.optional) else {}
        first: dict[str, Pricer] = {**last_try, **self._settings.own_pricers}
        if (chosen := self._settings.exact_pricer) != "auto":
            return first | {chosen: self._pricer(chosen)}
        if not len(prices.optional):
            self.labelling.most_labels = self._settings.max_labels
            return first | {"labelling": self.labelling, "branch-cut": self._branch_cut}
        is_impatient = can_branch and not self._is_root
        self.labelling.most_labels = min(_MOST_LABELS_OF_CHOICES[is_impatient], self._settings.max_labels)
        labelling = {"labelling": self.labelling} if self.uses_labelling else {}
        return first | labelling | {"branch-cut": self._branch_cut.briefly if is_impatient else self._branch_cut}

    @cached_property
    def _branch_cut(self) -> BranchCutPricer:
        return BranchCutPricer(self._solver, self._seed)

    def _pricer(self, name: str) -> Pricer:
        if name == "mip":
            return MipPricer(self._solver, 1, self._seed)
        return self.labelling if name == "labelling" else self._branch_cut
