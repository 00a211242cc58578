"""The settings of `branch-price`, checked and loaded."""

import pkgutil
from collections.abc import Mapping
from typing import Any, NamedTuple

from ctpr.errors import InputError, did_you_mean
from ctpr.running.registry import load_method
from decomposition.branching.rules import RULES, BranchingRule
from decomposition.pricing.memory import MOST_DEPTH
from decomposition.pricing.prices import Pricer

DEFAULTS = {
    "pricer": "auto",
    "branching": "fleet,lists,stops,visits,areas,sets,edges",
    "candidates": 6,
    "smoothing": 0.5,
    "memory": 0,
    "max_labels": 2_000_000,
    "max_tours": 150_000,
    "polish": "search",
}
_EXACT_PRICERS = ("mip", "branch-cut", "labelling", "auto")


class Settings(NamedTuple):
    exact_pricer: str
    own_pricers: Mapping[str, Pricer]
    rules: Mapping[str, BranchingRule]
    candidates: int
    smoothing: float
    memory: int
    max_labels: int
    max_tours: int
    polish: str | None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        if given["smoothing"] >= 1:
            raise InputError(f"the setting smoothing must be below 1, not {given['smoothing']:g}")
        if given["max_labels"] < 1:
            raise InputError("the setting max_labels must be at least 1")
        polish = None if given["polish"] == "none" else str(given["polish"])
        if polish and load_method(polish).exact:
            raise InputError(f"the setting polish takes a heuristic or none, not {polish}")
        pricers = _parts("pricer", given["pricer"], dict.fromkeys(_EXACT_PRICERS))
        return cls(
            exact_pricer=next((name for name in _EXACT_PRICERS if pricers.get(name, True) is None), "auto"),
            own_pricers={name: pricer for name, pricer in pricers.items() if pricer is not None},
            rules=_parts("branching", given["branching"], RULES),
            candidates=given["candidates"],
            smoothing=given["smoothing"],
            memory=given["memory"] or MOST_DEPTH,
            max_labels=given["max_labels"],
            max_tours=given["max_tours"],
            polish=polish,
        )

    @property
    def own_rules(self) -> set[str]:
        return set(self.rules) - set(RULES)

    @property
    def has_own_parts(self) -> bool:
        return self.exact_pricer != "auto" or bool(self.own_pricers or self.own_rules)


def _parts(setting: str, given: Any, built_in: Mapping[str, Any]) -> dict[str, Any]:
    """By name. Each is given as a built-in name, as `module:function`, or as a function."""
    listed = given.split(",") if isinstance(given, str) else given if isinstance(given, list | tuple) else [given]
    parts: dict[str, Any] = {}
    for entry in listed:
        name = entry.strip() if isinstance(entry, str) else getattr(entry, "__name__", type(entry).__name__)
        is_built_in = isinstance(entry, str) and name in built_in
        part = built_in[name] if is_built_in else entry
        if isinstance(part, str) and ":" in name:
            try:
                part = pkgutil.resolve_name(name)
            except (ImportError, AttributeError, ValueError) as error:
                raise InputError(f"the setting {setting} names {name}, which does not load: {error}") from None
        if not is_built_in and not callable(part):
            choices = f"{', '.join(built_in)} or module:function"
            raise InputError(f"the setting {setting} takes {choices}, not {entry!r:.60}{did_you_mean(name, built_in)}")
        while name in parts or (name in built_in and not is_built_in):
            name += "'"
        parts[name] = part
    return parts
