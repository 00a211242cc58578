"""`search`: ruin and recreate on stops and tours together, with annealing."""

from ctpr.method import Method
from ctpr.problem.features import LIMITS
from heuristic.search.population import search

__all__ = ["METHOD"]

METHOD = Method(search, settings={"iterations": 0}, supports=LIMITS)
