"""From a point of a model to routes."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from compact.euler import euler_walk
from compact.paper.formulation import Formulation, behind_depot
from ctpr import mip
from ctpr.network import DEPOT, Routes
from ctpr.problem.routes import is_feasible


def routes_of(m: Formulation, values: mip.Values) -> Routes | None:
    """The plan of an integral point, or None if the point holds only within the solver's tolerances."""
    routes = [route for k in range(len(m.x)) for route in _routes(m, values[m.x[k]], values[m.y[k]])]
    return routes if is_feasible(m.network, routes, m.splits) else None


def rows_against(m: Formulation, values: mip.Values) -> list[mip.Row]:
    """Rows that every plan meets, and that cut off an integral point without a plan."""
    for driven, visited in zip(values[m.x], values[m.y], strict=True):
        if strays := set(np.flatnonzero(visited > 0.5).tolist()) - set(euler_walk(m.tails, m.heads, driven)):
            # Load may have leaked from a stray cycle: a vehicle that stops on the cycle must leave it.
            stop = min(strays)
            cycle = euler_walk(m.tails, m.heads, driven, stop)
            leaving = np.isin(m.tails, cycle) & ~np.isin(m.heads, cycle)
            signs = np.append(np.ones(leaving.sum()), -1)
            return [mip.Row(np.append(x[leaving], y[stop]), signs, lower=0) for x, y in zip(m.x, m.y, strict=True)]
    for driven, visited in zip(values[m.x], values[m.y], strict=True):
        if not m.two_index and not m.network.within_limits(_routes(m, driven, visited)):
            return _rows_against_tour(m, np.round(driven), visited > 0.5)
    # These very visits overload a vehicle. With two indices, the legs tell who visits what, and for how long.
    binaries = (m.x if m.two_index else m.y).ravel()
    chosen = values[binaries] > 0.5
    return [mip.Row(binaries, np.where(chosen, -1, 1), lower=1 - chosen.sum())]


def _rows_against_tour(m: Formulation, driven: mip.Values, visited: NDArray[np.bool_]) -> list[mip.Row]:
    """A tour is just too long, though its stops may fit in another order. So each vehicle must leave out one of the
    stops, or drive one of the arcs less often. New binaries say which arc; no tour needs an arc twice in one leg."""
    arcs, most, rows = np.flatnonzero(driven), m.network.num_stops + 1, []
    for x, y, less in zip(m.x, m.y, m.model.add_binaries("less", (len(m.x), len(arcs))), strict=True):
        rows += [mip.Row([x[a], b], [1, most], upper=driven[a] - 1 + most) for a, b in zip(arcs, less, strict=True)]
        signs = np.append(np.ones(len(arcs)), -np.ones(visited.sum()))
        rows.append(mip.Row(np.append(less, y[visited]), signs, lower=1 - visited.sum()))
    return rows


def _routes(m: Formulation, driven: mip.Values, visited: mip.Values) -> list[list[int]]:
    """The Euler tour of one vehicle, or with two indices of all, cut at the depot."""
    stops, walk = set(np.flatnonzero(visited > 0.5).tolist()), euler_walk(m.tails, m.heads, driven)[:-1]
    behind = behind_depot(m.network)
    for stop in sorted(stops):
        # A cycle of legs through a stop behind the depot passes the depot, so a tour can go on with it for free.
        if behind[stop] and stop not in walk:
            walk += euler_walk(m.tails, m.heads, driven, stop)
    parts = [list(part) for _, part in groupby(walk, lambda node: node == DEPOT)] if m.two_index else [walk]
    routes = [[node for node in dict.fromkeys(part) if node in stops] for part in parts]
    return [route for route in routes if route]
