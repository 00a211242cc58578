"""The pricers, branching rules and heuristics that the settings name: loaded, and then set up for one run."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ctpr.errors import InputError
from ctpr.exact.state import SolveState
from ctpr.plugins.heuristics import OwnHeuristics
from ctpr.plugins.loading import load_named
from ctpr.plugins.rules import OwnRules
from ctpr.running.registry import load_method
from decomposition.branching.rules import RULES, BranchingRule
from decomposition.pricing.own import OwnPricers
from decomposition.settings import Settings

EXACT_PRICERS = ("mip", "branch-cut", "labelling", "auto")


def load_parts(settings: Settings) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The pricers, the rules and the heuristics. It checks all that no single setting can check."""
    if settings.smoothing >= 1:
        raise InputError(f"the setting smoothing must be below 1, not {settings.smoothing:g}")
    if settings.polish != "none" and load_method(str(settings.polish)).exact:
        raise InputError(f"the setting polish takes a heuristic or none, not {settings.polish}")
    return (
        load_named("pricer", settings.pricer, dict.fromkeys(EXACT_PRICERS)),
        load_named("branching", settings.branching, RULES),
        load_named("heuristics", settings.heuristics, {}),
    )


class Parts(NamedTuple):
    """`rules` are all that are switched on, in order, with the user's own."""

    exact_pricer: str
    rules: Mapping[str, BranchingRule]
    own_pricers: OwnPricers
    own_rules: OwnRules
    own_heuristics: OwnHeuristics

    @classmethod
    def of(cls, settings: Settings, state: SolveState, loaded: tuple[dict[str, Any], ...] = ()) -> "Parts":
        pricers, rules, heuristics = loaded or load_parts(settings)
        return cls(
            next((name for name in EXACT_PRICERS if name in pricers), "auto"),
            {
                name: rule
                for name, rule in rules.items()
                if name not in RULES or getattr(settings.branch_on, name, True)
            },
            OwnPricers({name: one for name, one in pricers.items() if name not in EXACT_PRICERS}, state.task),
            OwnRules({name: rule for name, rule in rules.items() if name not in RULES}, state.task),
            OwnHeuristics(heuristics, state),
        )

    @property
    def are_chosen(self) -> bool:
        """Whether the user has named a pricer, or brought a rule."""
        return self.exact_pricer != "auto" or bool(self.own_pricers.guarded or self.own_rules.rules)

    def statistics(self, branchings: Mapping[str, int]) -> dict[str, Any]:
        accounts = self.own_pricers.accounts.statistics("pricers") | self.own_heuristics.accounts.statistics(
            "heuristics"
        )
        return accounts | self.own_rules.statistics(branchings)
