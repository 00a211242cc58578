"""`search`: ruin and recreate on stops and tours together, with annealing."""

from ctpr.method import Method, Outcome, Task
from ctpr.problem.features import FLEET, LIMITS, POINTS
from heuristic.search.population.plain import search
from heuristic.search.settings import SETTINGS

__all__ = ["METHOD"]


def _solve(task: Task) -> Outcome:
    if task.network.fleet.is_plain:
        return search(task)
    from heuristic.search.fleet.evolution import search_with_fleet  # other instances are spared the import

    return search_with_fleet(task)


METHOD = Method(_solve, SETTINGS, supports=LIMITS | POINTS | FLEET, counts_work=True)
