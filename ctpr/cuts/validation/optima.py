"""The test of extra rows. They may remove plans, so only the optimum is compared, with them and without."""

from collections.abc import Sequence
from itertools import cycle, product

from ctpr.clock import Clock
from ctpr.cuts.loading import Plugin
from ctpr.cuts.validation.enumeration import can_enumerate
from ctpr.cuts.validation.findings import Finding, LostOptimum
from ctpr.method import Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.progress import Tracker
from ctpr.running.delegation import delegate
from ctpr.tolerance import ZERO, proves

_MODELS = list(product(("rn", "cg"), (True, False)))
_SECONDS = 2.0  # for one model


def compare_optima(plugin: Plugin, networks: Sequence[Network]) -> Finding:
    """The tiny instances take the four models in turn."""
    rows = models = 0
    for network, (method, splits) in zip(filter(can_enumerate, networks), cycle(_MODELS)):
        if (plain := _solved(network, method, splits, ())).routes is None:
            continue
        extended, optimum = _solved(network, method, splits, (plugin.function,)), network.cost(plain.routes)
        cost = None if extended.routes is None else network.cost(extended.routes)
        rows += sum(account["cuts"] for account in extended.statistics.get("cuts", {}).values())
        if extended.infeasible or not proves(optimum + ZERO, extended.bound or 0):
            return Finding(plugin.name, rows, models, LostOptimum(network, splits, method, optimum, cost), True)
        models += cost is not None and proves(optimum + ZERO, cost)
    return Finding(plugin.name, rows, models, adds_rows=True)


def _solved(network: Network, method: str, splits: bool, cuts: tuple[object, ...]) -> Outcome:
    clock = Clock(_SECONDS)
    task = Task(method, network, Options(splits=splits, cuts=cuts), clock, Tracker(clock))
    task.witnesses.searched = True  # the model without the rows is the witness here
    return delegate(task, method)
