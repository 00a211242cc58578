"""The capacitated multi-vehicle covering tour problem on a road network.

The names below are the public interface. They load on first use, so that `ctpr --help` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ctpr import generators as generators
    from ctpr.checker import Verdict as Verdict
    from ctpr.checker import check as check
    from ctpr.errors import InputError as InputError
    from ctpr.errors import SolverError as SolverError
    from ctpr.files.instance_file import write as write
    from ctpr.instance import Demand as Demand
    from ctpr.instance import Instance as Instance
    from ctpr.instance import Node as Node
    from ctpr.instruments.relaxing import relax as relax
    from ctpr.method import Method as Method
    from ctpr.method import Outcome as Outcome
    from ctpr.method import Task as Task
    from ctpr.plan import Plan as Plan
    from ctpr.plan import Tour as Tour
    from ctpr.plan import Visit as Visit
    from ctpr.problem.fleet import DisposalSite as DisposalSite
    from ctpr.problem.fleet import VehicleKind as VehicleKind
    from ctpr.problem.points import CollectionPoint as CollectionPoint
    from ctpr.problem.points import PointRule as PointRule
    from ctpr.readers import read as read
    from ctpr.readers.objects import from_matrix as from_matrix
    from ctpr.readers.objects import from_networkx as from_networkx
    from ctpr.readers.objects import to_networkx as to_networkx
    from ctpr.result import Result as Result
    from ctpr.result import read_result as read_result
    from ctpr.solving import solve as solve

__version__ = "0.2.0"

_HOMES = {
    "CollectionPoint": "problem.points",
    "Demand": "instance",
    "DisposalSite": "problem.fleet",
    "InputError": "errors",
    "Instance": "instance",
    "Method": "method",
    "Node": "instance",
    "Outcome": "method",
    "Plan": "plan",
    "PointRule": "problem.points",
    "Result": "result",
    "SolverError": "errors",
    "Task": "method",
    "Tour": "plan",
    "VehicleKind": "problem.fleet",
    "Verdict": "checker",
    "Visit": "plan",
    "check": "checker",
    "from_matrix": "readers.objects",
    "from_networkx": "readers.objects",
    "read": "readers",
    "read_result": "result",
    "relax": "instruments.relaxing",
    "solve": "solving",
    "to_networkx": "readers.objects",
    "write": "files.instance_file",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "generators":
        return import_module("ctpr.generators")
    if name not in _HOMES:
        raise AttributeError(f"module 'ctpr' has no attribute {name!r}")
    return getattr(import_module(f"ctpr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOMES, "generators", "__version__"]
