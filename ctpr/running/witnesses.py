"""The plans that a run has met. A valid cut removes none of them."""

import math
import threading
from collections.abc import Callable

from ctpr.network import Network, Routes
from ctpr.problem.route import frozen


class Witnesses:
    """Shared by all methods of a run, so a plan of a later stage still tests the cuts of an earlier one."""

    def __init__(self) -> None:
        self.searched = False
        self._plans: dict[tuple[Network, Routes], None] = {}
        self._watchers: list[tuple[Network, Callable[[Routes], None]]] = []
        self._lock = threading.Lock()

    def add(self, network: Network, routes: Routes) -> None:
        tours = (frozen(dict.fromkeys(route) if network.fleet.is_plain else route) for route in routes if len(route))
        plan = tuple(sorted(tours))
        with self._lock:
            if (network, plan) not in self._plans:
                self._plans[network, plan] = None
                for watched, watcher in self._watchers:
                    if watched is network:
                        watcher(plan)

    def plans(self, network: Network) -> list[Routes]:
        with self._lock:
            return [plan for owner, plan in self._plans if owner is network]

    def least_cost(self, network: Network) -> float:
        with self._lock:
            return min((network.cost(plan) for owner, plan in self._plans if owner is network), default=math.inf)

    def watch(self, network: Network, watcher: Callable[[Routes], None]) -> None:
        """Show `watcher` each plan of `network`, past and future. It raises an error if it cannot accept one."""
        with self._lock:
            self._watchers.append((network, watcher))
            for owner, plan in self._plans:
                if owner is network:
                    watcher(plan)
