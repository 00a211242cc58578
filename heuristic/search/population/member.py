"""A plan of the population, and a child that is made from such plans."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctpr.network import Routes
from heuristic.search.state.arrays import NONE, Cells


@dataclass(eq=False)
class Member:
    """A feasible plan. By demand, `stop` is where it is served, and `tour` is a tour that stops there.

    The `idle` stops serve nobody, but a quota may need them.
    """

    routes: Routes
    cost: float
    stop: Cells
    tour: Cells
    idle: frozenset[int]

    @staticmethod
    def of(routes: Routes, cost: float, shared: dict[str, Cells]) -> "Member":
        tour_at = np.full(shared["problem"]["size"], NONE)
        for tour, route in enumerate(routes):
            tour_at[list(route)] = tour
        open_places = np.flatnonzero(tour_at[shared["lists"]] != NONE)
        stop = shared["lists"][open_places[np.searchsorted(open_places, shared["list_start"][:-1])]]
        idle: frozenset[int] = frozenset()
        if shared["problem"]["has_wanted"]:
            wanted = np.flatnonzero((tour_at != NONE) & shared["point_terms"]["is_wanted"])
            idle = frozenset(np.setdiff1d(wanted, stop).tolist())
        return Member(routes, cost, stop, tour_at[stop], idle)


class Child(NamedTuple):
    """Routes that may be overloaded, and the demands around which they need work: among them, all without a stop.

    That work is annealing, from a temperature of `heat` typical legs, with `effort` iterations for each stop in focus.
    """

    routes: Routes
    focus: Cells
    heat: float
    effort: float
