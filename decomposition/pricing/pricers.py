"""The pricers of one relaxation, and the choice among them."""

from collections.abc import Mapping

from decomposition.pricing.branch_cut import BranchCutPricer
from decomposition.pricing.labelling import Labelling
from decomposition.pricing.local_search import LocalSearch
from decomposition.pricing.mip import MipPricer
from decomposition.pricing.prices import Pricer, Prices
from decomposition.problem import Problem
from decomposition.settings import Settings

_MOST_LABELS_OF_CHOICES = 300_000  # with optional offers, branch-and-cut is the better pricer beyond this
_FORGIVEN = 4  # so many failures cost no more than their own nodes


class Pricers:
    def __init__(self, problem: Problem, settings: Settings, solver: str, seed: int) -> None:
        self._settings, self._solver, self._seed = settings, solver, seed
        self.labelling = Labelling(problem, settings.max_labels)
        self._nodes_capped = 0
        self._local_search = LocalSearch(seed)
        self._built: dict[str, Pricer] = {"labelling": self.labelling}

    @property
    def uses_labelling(self) -> bool:
        """`auto` does until a search hits the cap on labels, and tries again some nodes later."""
        return self._settings.exact_pricer == "labelling" or (
            self._settings.exact_pricer == "auto" and not self.labelling.is_capped
        )

    def start_node(self) -> None:
        """One node's prices may be unusually hard. The wait grows with each failure."""
        self._nodes_capped += self.labelling.is_capped
        if self.labelling.is_capped and self._nodes_capped >= self.labelling.times_capped**2 / _FORGIVEN:
            self.labelling.is_capped = False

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

    def exact(self, prices: Prices) -> Mapping[str, Pricer]:
        """In turn, until one gives columns or a bound."""
        chosen = self._settings.exact_pricer
        if chosen == "auto":
            most = _MOST_LABELS_OF_CHOICES if len(prices.optional) else self._settings.max_labels
            self.labelling.most_labels = min(most, self._settings.max_labels)
            names = ["labelling", "branch-cut"] if self.uses_labelling or not len(prices.optional) else ["branch-cut"]
        else:
            names = [chosen]
        return {**self._settings.own_pricers, **{name: self._pricer(name) for name in names}}

    def _pricer(self, name: str) -> Pricer:
        if name not in self._built:
            self._built[name] = (
                MipPricer(self._solver, 1, self._seed) if name == "mip" else BranchCutPricer(self._solver, self._seed)
            )
        return self._built[name]
