"""The parts of `branch-price` that know only one kind of vehicle, and no sites."""

from ctpr.errors import InputError
from ctpr.method import Task
from ctpr.running.registry import load_method
from decomposition.branching.rules import RULES
from decomposition.cutting import families_of
from decomposition.parts import EXACT_PRICERS, load_parts
from decomposition.settings import Settings

# These rest only on the lists, the points and the largest capacity, and hold for trips as for tours.
_FAMILIES = ("covering", "capacity", "preference", "rank-1", "point-capacity")


def refuse_for_fleets(task: Task, settings: Settings) -> None:
    """A user's plug-in was written for plain tours, and the guards that check it know no others."""
    if not (keys := task.network.instance.fleet_keys):
        return
    (pricers, rules, heuristics), families = load_parts(settings), families_of(task.options, settings)
    refused = [
        *(f"the cut family {one.name}" for one in families if not one.is_built_in or one.name not in _FAMILIES),
        *(f"the pricer {name}" for name in pricers if name not in EXACT_PRICERS),
        *(f"the branching rule {name}" for name in rules if name not in RULES),
        *(f"the heuristic {name}" for name in heuristics),
        *["export and relax"] * (task.recorder is not None),
    ]
    if refused:
        raise InputError(f"in branch-price, {refused[0]} cannot honour {' and '.join(keys)}, which this instance sets")


def polish_for(task: Task, settings: Settings) -> str:
    """A heuristic that cannot take the instance is left out."""
    name, keys = settings.polish, set(task.network.instance.fleet_keys)
    return name if name == "none" or keys.issubset(load_method(name).supports) else "none"
