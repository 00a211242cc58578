"""`search`: ruin and recreate on stops and tours together, with annealing."""

from ctpr.method import Method
from ctpr.problem.features import LIMITS, POINTS
from heuristic.search.population.evolution import search
from heuristic.search.settings import SETTINGS

__all__ = ["METHOD"]

METHOD = Method(search, SETTINGS, supports=LIMITS | POINTS, counts_work=True)
