"""The plan that a command is given: a result, or a town's table of stops."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctpr.cli.overrides import given_overrides, read_as_solved
from ctpr.errors import InputError

if TYPE_CHECKING:
    from ctpr.checker import Verdict
    from ctpr.instance import Instance
    from ctpr.plan import Plan
    from ctpr.result import Result


def is_table(path: str) -> bool:
    return Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx")


def read_with_plan(instance: str, path: str, overrides: Mapping[str, Any]) -> tuple["Instance", "Plan | Result"]:
    from ctpr.readers import read
    from ctpr.result import read_result

    if not is_table(path):
        return read_as_solved(instance, result := read_result(path), overrides), result
    from ctpr.town.plans.table import read_stop_table

    return (town := read(instance, **given_overrides(overrides))), read_stop_table(path, town)


def warm_start_for(instance: "Instance", given: str | None) -> "str | Plan | None":
    """A town's may be a table of stops. One that no longer fits is refused in the town's terms."""
    if "town" not in instance.meta or given is None or not (is_table(given) or given.endswith(".json")):
        return given
    from ctpr.checker import check
    from ctpr.result import read_result
    from ctpr.town.plans.table import read_stop_table

    if (plan := read_stop_table(given, instance) if is_table(given) else read_result(given).plan) is None:
        return given
    if not (verdict := check(instance, plan)):
        fault = faults_of(instance, plan, verdict)[0]
        advice = "; ctpr revise mends it" * ("ctpr revise" not in fault)
        raise InputError(f"the warm start is no plan for this instance: {fault}{advice}")
    return plan


def faults_of(instance: "Instance", solution: "Plan | Result", verdict: "Verdict") -> list[str]:
    """Only a town needs the libraries for maps."""
    if "town" not in instance.meta:
        return list(map(str, verdict.violations))
    from ctpr.town.plans.faults import faults

    return faults(instance, solution.tours, verdict)
