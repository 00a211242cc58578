"""Users' heuristics in a run: each is shown the solutions of the LP, and may answer with a plan."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

from ctpr.errors import InputError
from ctpr.exact.state import SolveState
from ctpr.network import Routes
from ctpr.plugins.accounts import Accounts
from ctpr.plugins.point import NodePoint


class OwnHeuristics:
    """Tours that break a rule of the problem are dropped, so a heuristic can cost time, but never a proof."""

    def __init__(self, heuristics: Mapping[str, Any], state: SolveState) -> None:
        self.functions, self._state = heuristics, state
        self.accounts = Accounts(heuristics, ("plans", "rejected", "improvements"), state.task.clock)

    def run(self, point: Callable[[], NodePoint]) -> None:
        state = self._state
        for name, heuristic in self.functions.items():
            with self.accounts.calling(name):
                if (found := heuristic(point())) is not None:
                    before, is_plan = state.cost, state.submit(self._as_routes(name, found))
                    self.accounts.add(name, plans=+is_plan, rejected=1 - is_plan, improvements=+(state.cost < before))

    def _as_routes(self, name: str, found: Any) -> Routes:
        try:
            routes = [list(route) for route in found]
        except TypeError:
            raise InputError(f"the heuristic {name} must give the stops of each tour, not {found!r:.60}") from None
        stops = self._state.task.network.stops
        for stop in (stop for route in routes for stop in route):
            if not isinstance(stop, Integral) or stop not in stops:
                raise InputError(f"the heuristic {name} names {stop!r:.60}, but the stops are 1 to {len(stops)}")
        return routes
