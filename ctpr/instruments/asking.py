"""Runs an exact method as `ctpr.solve` does, and asks it for its last LP."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ctpr.errors import InputError, SolverError
from ctpr.exact.last_lp import LastLp
from ctpr.instance import Instance
from ctpr.method import Method, Outcome, Task
from ctpr.network import Network
from ctpr.result import Result
from ctpr.running.recorder import Recorder
from ctpr.running.registry import load_method
from ctpr.solving import solve

METHODS = ("rn", "cg", "branch-cut", "branch-price")


@dataclass(frozen=True)
class _NamedMethod(Method):
    """`solve` reports it under this name, and not as "custom"."""

    name: str = ""


class Answer(NamedTuple):
    """There is no `lp` if the run ended before its first one, or proved that there is no plan."""

    result: Result
    network: Network
    lp: LastLp | None

    def required_lp(self) -> LastLp:
        if self.lp is None:
            reasons = {"infeasible": "no plan exists", "optimal": "it needed none"}
            reason = self.result.message or reasons.get(self.result.status, "it was stopped before the first")
            raise SolverError(f"{self.result.method} ended without an LP: {reason}")
        return self.lp


def ask(instance: Instance, method: str, **options: Any) -> Answer:
    """Only the method's own task has the recorder, so its warm start leaves nothing there."""
    if method not in METHODS:
        raise InputError(f"the method must be one with an LP of its own, {', '.join(METHODS)}; not {method!r:.60}")
    chosen, recorder, networks = load_method(method), Recorder(), []

    def recorded(task: Task) -> Outcome:
        networks.append(task.network)
        return chosen.solve(replace(task, recorder=recorder))

    fields: dict[str, Any] = vars(chosen) | {"solve": recorded, "name": method}
    result = solve(instance, _NamedMethod(**fields), **options)
    lp = recorder.describe() if recorder.describe and result.status != "infeasible" else None
    return Answer(result, networks[0] if networks else Network(instance), lp)
