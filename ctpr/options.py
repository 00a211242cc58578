"""The options that every method shares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from ctpr.errors import InputError, did_you_mean


@dataclass(frozen=True)
class Options:
    """The arguments of `solve`, as a method sees them.

    `cuts` holds names, files or functions; None leaves the choice to the method. `settings` holds the method's own,
    with its defaults filled in.
    """

    time_limit: float | None = None
    seed: int = 0
    splits: bool = True
    solver: str = "scip"
    threads: int = 1
    cuts: tuple[Any, ...] | None = None
    stop_at: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        limit: Any = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
            raise InputError(f"the time limit must be a finite number of seconds above 0, not {limit!r}")
        for name, least, most in (("seed", 0, 2**31 - 1), ("threads", 1, 1024)):
            if not isinstance(value := getattr(self, name), Integral) or not least <= int(value) <= most:
                raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        if self.solver not in ("scip", "gurobi"):
            raise InputError(f"the solver must be scip or gurobi, not {self.solver!r}")
        if self.stop_at not in (None, "lp", "root"):
            raise InputError(f"stop_at must be lp or root, not {self.stop_at!r}")


def resolve_settings(method: str, defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults, overridden by `given`. Text is converted to the type of its default."""
    settings = dict(defaults)
    for spelt, value in given.items():
        key = spelt.replace("-", "_")
        if key not in defaults:
            known = f"its settings are {', '.join(defaults)}" if defaults else "it has none"
            raise InputError(f"{method} has no setting {spelt!r}{did_you_mean(key, defaults)}; {known}")
        settings[key] = _converted(key, value, defaults[key])
    return settings


_TRUTH = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}


def _converted(key: str, value: Any, default: Any) -> Any:
    if isinstance(default, bool):
        if str(value).lower() not in _TRUTH:
            raise InputError(f"the setting {key} must be true or false, not {value!r}")
        return _TRUTH[str(value).lower()]
    if not isinstance(default, int | float):
        return value
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    whole = isinstance(default, int)
    if not 0 <= number < math.inf or (whole and not number.is_integer()):
        raise InputError(f"the setting {key} must be a {'whole ' * whole}number, at least 0, not {value!r}")
    return int(number) if whole else number
