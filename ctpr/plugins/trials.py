"""The tester of rules and pricers: real runs on small instances, whose guard knows hundreds of plans."""

import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ctpr.clock import Clock
from ctpr.cuts.validation.enumeration import AllPlans, can_enumerate
from ctpr.cuts.validation.findings import described
from ctpr.cuts.validation.sampling import varied_plans
from ctpr.cuts.validation.trials import larger_instance, trial_instances
from ctpr.instance import Instance
from ctpr.method import Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.plugins.accounts import WrongPlugin
from ctpr.problem.features import require_no_fleet
from ctpr.progress import Tracker
from ctpr.running.counting import settled_by_counting
from ctpr.running.delegation import run_method
from ctpr.running.registry import load_method

_PLANS, _WORK, _MOST_NODES = 150, 0.3, 40


@dataclass(frozen=True)
class Verdict:
    """True if the plug-in gave some `things`, and none was wrong. Otherwise `fault` may show one on `instance`."""

    name: str
    things: str
    count: int
    instance: Instance | None = None
    fault: str = ""

    def __bool__(self) -> bool:
        return self.count > 0 and not self.fault

    def __str__(self) -> str:
        if self.fault:
            return self.fault
        if not self.count:
            return f"{self.name}: gave no {self.things}, so nothing was tested; try more trials, or your own instances"
        return f"{self.name}: passed; all {self.count:,} {self.things} hold for the plans tried on their instances"


def small_instances(trials: int, seed: int) -> list[Instance]:
    """Tiny ones seldom branch, so a third as many have 10 stops."""
    rng = random.Random(seed)
    larger = [larger_instance(rng, f"trial-{seed}-more-{n}", 10 * n) for n in range(trials // 3)]
    return [*(one for one in trial_instances(trials, seed) if len(one.nodes) <= _MOST_NODES), *larger]


def try_in_runs(
    verdict: Verdict, method: str, settings: Mapping[str, Any], account: tuple[str, str], instances: Iterable[Instance]
) -> Verdict:
    """`account` is the key of the statistics that has the plug-in's, and its count of what was tested."""
    chosen = load_method(method)
    for task in _tasks(method, {**chosen.settings, **settings}, instances):
        try:
            statistics = run_method(chosen, task).statistics
        except WrongPlugin as error:
            fault = f"{error}\n{described(task.network, task.options.splits)}"
            return replace(verdict, instance=task.network.instance, fault=fault)
        tested = sum(own[account[1]] for own in statistics.get(account[0], {}).values())
        verdict = replace(verdict, count=verdict.count + tested)
    return verdict


def _tasks(method: str, settings: Mapping[str, Any], instances: Iterable[Instance]) -> Iterator[Task]:
    """Without cuts and a warm start, which would spare the plug-in its calls."""
    for network in map(Network, instances):
        require_no_fleet(network.instance, "the test of plug-ins")
        for splits in (True, False):
            if not settled_by_counting(network, splits, Clock()):
                clock, rng = Clock(work_limit=_WORK), random.Random(network.instance.name)
                task = Task(method, network, Options(splits=splits, cuts=(), settings=settings), clock, Tracker(clock))
                task.witnesses.searched = True
                if not can_enumerate(network):
                    plans = varied_plans(network, splits, [], rng)
                else:
                    plans = every.some(_PLANS, rng) if (every := AllPlans(network, splits)) else []
                for plan in plans:
                    task.hold(plan)
                yield task
