"""`ctpr compare`: every method on one instance, as a suite with a run for each rung of the ladder of bounds."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ctpr.errors import InputError
from ctpr.experiments.suite import Suite
from ctpr.instance import Instance
from ctpr.problem.features import features_of
from ctpr.running.admission import admit
from ctpr.running.registry import load_method

METHODS = ("search", "two-phase", "rn", "cg", "branch-cut", "branch-price")


def usable_methods(instance: Instance, work_limit: float | None = None) -> list[str]:
    """Those of METHODS that can run here, and on this instance."""
    usable = []
    for name in METHODS:
        method = load_method(name)
        try:
            admit(name, method, features_of(instance), warm_start="none", work_limit=work_limit)
            usable.append(name)
        except InputError as error:
            logging.getLogger("ctpr").warning("%s is left out, since %s", name, error)
    return usable


def comparison_suite(
    instance: Path, overrides: Mapping[str, Any], methods: Sequence[str], seed: int, splits: bool, solver: str | None
) -> Suite:
    lines: dict[str, dict[str, Any]] = {}
    for name in methods:
        lines[name] = {"method": name, "solver": solver}
        if load_method(name).exact:
            lines[f"{name}-lp"] = lines[name] | {"stop_at": "lp", "warm_start": "none"}
            lines[f"{name}-root"] = lines[name] | {"stop_at": "root"}
    if splits and "rn" in methods:
        lines["rn-no-split-count-lp"] = lines["rn-lp"] | {"settings": {"split_count": False}}
    group = {"files": str(instance.absolute()), "splits": splits, **overrides}
    return Suite.model_validate({"seeds": seed, "instances": group, "methods": lines})
