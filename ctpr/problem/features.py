"""The features of an instance: what it has beyond the paper's problem.

A method names those that it supports, and a reduction those that it survives. So a new feature is refused by every
method, and switches off every reduction, until someone has checked them against it.
"""

from ctpr.errors import InputError
from ctpr.instance import Instance
from ctpr.problem.fleet import FLEET_KEYS
from ctpr.problem.points import POINT_KEYS

LIMITS = frozenset({"max_stops", "max_duration"})
POINTS = frozenset({*POINT_KEYS, "costs"})
FLEET = frozenset(FLEET_KEYS)


def features_of(instance: Instance) -> list[str]:
    return [*instance.limits, *instance.point_keys, *instance.fleet_keys]


def require_no_fleet(instance: Instance, who: str) -> None:
    if keys := instance.fleet_keys:
        raise InputError(f"{who} cannot honour {' and '.join(keys)}, which {instance.name} sets")
