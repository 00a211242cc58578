"""The options that every method shares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from ctpr.errors import InputError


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
    work_limit: float | None = None

    def __post_init__(self) -> None:
        for kind, unit in (("time", "seconds"), ("work", "units")):
            limit = getattr(self, f"{kind}_limit")
            if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
                raise InputError(f"the {kind} limit must be a finite number of {unit} above 0, not {limit!r}")
        for name, least, most in (("seed", 0, 2**31 - 1), ("threads", 1, 1024)):
            if not isinstance(value := getattr(self, name), Integral) or not least <= int(value) <= most:
                raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        if self.solver not in ("scip", "gurobi"):
            raise InputError(f"the solver must be scip or gurobi, not {self.solver!r}")
        if self.stop_at not in (None, "lp", "root"):
            raise InputError(f"stop_at must be lp or root, not {self.stop_at!r}")
