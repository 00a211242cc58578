"""Trying other fleets. Annealing seldom does, since the way from one good fleet to the next leads through bad ones."""

import numpy as np

from ctpr.network import Network, Routes
from ctpr.problem.route import as_route
from heuristic.search.population.member import Child, Member
from heuristic.search.state.arrays import Cells

_ATTEMPTS = 10
_MOST_REBUILT = 80  # stops


def other_composition(network: Network, routes: Routes, rng: np.random.Generator) -> Cells:
    """By kind, numbers of vehicles: those of `routes` without a few, and with others until the load fits again.

    Where vehicles make several trips, most of the capacity of those in `routes` stands in for the load.
    """
    fleet = network.fleet
    used = np.bincount([as_route(route).kind for route in routes], minlength=fleet.num_kinds)
    held = used @ fleet.capacities
    needed = np.clip(network.total_amount * (not fleet.has_trips), 0.8 * held, held)
    options = []
    for _ in range(_ATTEMPTS):
        counts, added = used.copy(), rng.integers(fleet.num_kinds)
        for _ in range(1 + rng.integers(min(len(routes), 2 + len(routes) // 8))):
            counts[rng.choice(np.flatnonzero(counts))] -= 1
        while counts @ fleet.capacities < needed or not counts.any():
            if counts[added] == fleet.counts[added] or rng.random() < 0.2:
                added = rng.choice(np.flatnonzero(counts < fleet.counts))
            counts[added] += 1
        if (counts != used).any():
            options.append(counts)
    # Of a few, the one that wastes least.
    return min(options[:3], key=lambda counts: counts @ fleet.capacities, default=used)


def without_some_tours(parent: Member, region: Child, rng: np.random.Generator) -> Child | None:
    """The parent without the tours that serve most of a region, so that other vehicles take their stops."""
    served = np.bincount(parent.tour[region.focus], minlength=len(parent.routes))
    tours = np.argsort(-served, kind="stable")[: min(np.count_nonzero(served), 1 + rng.integers(8))]
    tours = tours[np.cumsum([len(parent.routes[tour]) for tour in tours]) <= _MOST_REBUILT]
    if not 0 < len(tours) < len(parent.routes):
        return None
    kept = [route for tour, route in enumerate(parent.routes) if tour not in tours]
    return region._replace(routes=kept, focus=np.union1d(region.focus, np.flatnonzero(np.isin(parent.tour, tours))))
