"""The paper's heuristic (its section 5): choose covers, then route each with HGS."""

from ctpr.method import Method
from heuristic.two_phase.method import solve, validate
from heuristic.two_phase.settings import SETTINGS

METHOD = Method(solve, SETTINGS, default_time_limit=120.0, validate=validate, counts_work=True)

__all__ = ["METHOD"]
