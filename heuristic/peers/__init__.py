"""Other people's routing solvers as methods, so that one suite runs them beside ours."""

from ctpr.method import Method
from ctpr.problem.features import FLEET, LIMITS
from ctpr.settings import Schema
from heuristic.peers.routing import DEFAULT_SECONDS
from heuristic.peers.with_hygese import HygeseSettings, solve_with_hygese, validate_hygese
from heuristic.peers.with_pyvrp import solve_with_pyvrp, validate_pyvrp

__all__ = ["HYGESE", "PYVRP"]

PYVRP = Method(
    solve_with_pyvrp,
    default_time_limit=DEFAULT_SECONDS,
    validate=validate_pyvrp,
    supports=FLEET | LIMITS | {"points"},  # for the stops' own durations; with every stop open, their costs are fixed
)
HYGESE = Method(
    solve_with_hygese, Schema(HygeseSettings()), default_time_limit=DEFAULT_SECONDS, validate=validate_hygese
)
