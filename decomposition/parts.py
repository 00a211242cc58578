"""The pricers, branching rules and heuristic that the settings name, checked and loaded."""

import pkgutil
from collections.abc import Mapping
from typing import Any, NamedTuple

from ctpr.errors import InputError, did_you_mean
from ctpr.running.registry import load_method
from decomposition.branching.rules import RULES, BranchingRule
from decomposition.pricing.prices import Pricer
from decomposition.settings import Settings

_EXACT_PRICERS = ("mip", "branch-cut", "labelling", "auto")


class Parts(NamedTuple):
    exact_pricer: str
    own_pricers: Mapping[str, Pricer]
    rules: Mapping[str, BranchingRule]
    polish: str | None

    @classmethod
    def of(cls, settings: Settings) -> "Parts":
        if settings.smoothing >= 1:
            raise InputError(f"the setting smoothing must be below 1, not {settings.smoothing:g}")
        polish = None if settings.polish == "none" else str(settings.polish)
        if polish and load_method(polish).exact:
            raise InputError(f"the setting polish takes a heuristic or none, not {polish}")
        pricers = _named("pricer", settings.pricer, dict.fromkeys(_EXACT_PRICERS))
        return cls(
            exact_pricer=next((name for name in _EXACT_PRICERS if pricers.get(name, True) is None), "auto"),
            own_pricers={name: pricer for name, pricer in pricers.items() if pricer is not None},
            rules=_named("branching", settings.branching, RULES),
            polish=polish,
        )

    @property
    def own_rules(self) -> set[str]:
        return set(self.rules) - set(RULES)

    @property
    def are_chosen(self) -> bool:
        """Whether the user has named a pricer, or brought a rule."""
        return self.exact_pricer != "auto" or bool(self.own_pricers or self.own_rules)


def _named(setting: str, given: Any, built_in: Mapping[str, Any]) -> dict[str, Any]:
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
