"""Children of one plan or two. Plans that drive alike may stop at different nodes, so they are compared by demand."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.network import DEPOT, Network, Routes
from ctpr.problem.route import Route
from heuristic.search.population.member import Child, Member
from heuristic.search.state.arrays import Cells


def exchange_tours(parent: Member, donor: Member, most_tours: int, rng: np.random.Generator) -> Child | None:
    """Replace some tours by the donor's that serve nearly the same demands, after Nagata and Kobayashi's SREX."""
    overlap = csr_array((np.ones(len(parent.tour)), (parent.tour, donor.tour)), (len(parent.routes), len(donor.routes)))
    sizes = np.maximum(np.bincount(parent.tour)[parent.tour], np.bincount(donor.tour)[donor.tour])
    if not len(differing := np.flatnonzero(overlap[parent.tour, donor.tour] < sizes)):
        return None
    dropped, taken = np.zeros(len(parent.routes), bool), np.zeros(len(donor.routes), bool)
    taken[donor.tour[rng.choice(differing)]] = True
    options = []
    # Each side in turn adds its tour that shares most demands with the other side's choice.
    for count in range(1, 2 + rng.integers(np.clip(len(dropped) // 2, 1, most_tours))):
        dropped[np.argmax(np.bincount(parent.tour, taken[donor.tour], len(dropped)) * ~dropped)] = True
        mismatch = np.count_nonzero(dropped[parent.tour] != taken[donor.tour])
        options.append((mismatch / count**0.5, dropped.copy(), taken.copy()))
        shares = np.bincount(donor.tour, dropped[parent.tour], len(taken)) * ~taken
        if not shares.any():
            break
        taken[np.argmax(shares * rng.uniform(1, 1.3, len(taken)))] = True
    _, dropped, taken = min(options[len(options) // 2 :], key=lambda option: option[0])
    new = [donor.routes[tour] for tour in np.flatnonzero(taken).tolist()]
    needed = set(parent.stop[~taken[donor.tour]].tolist()).union(parent.idle).difference(*new)
    rest = (_keeping(needed, parent.routes[tour]) for tour in np.flatnonzero(~dropped).tolist())
    return _mended([*filter(None, rest), *new], dropped[parent.tour] != taken[donor.tour], rng)


def _keeping(stops: set[int], route: Sequence[int]) -> Sequence[int]:
    if not isinstance(route, Route):
        return [stop for stop in route if stop in stops]
    return Route.of_trips([[stop for stop in trip if stop in stops] for trip in route.trips], route.sites, route.kind)


def graft_stretch(
    parent: Member, donor: Member, lengths: Cells, most_stops: int, rng: np.random.Generator
) -> Child | None:
    """Put a stretch of the donor where it fits best, in place of the stops that it makes needless."""
    route = donor.routes[rng.choice(donor.tour)]
    size = 1 + int(rng.integers(min(len(route), most_stops)))
    first = int(rng.integers(len(route) - size + 1))
    stretch = list(route[first : first + size])
    is_grafted = np.isin(donor.stop, stretch)
    needed = set(parent.stop[~is_grafted].tolist()).union(parent.idle).difference(stretch)
    calls = np.array([*chain.from_iterable((DEPOT, *route) for route in parent.routes), DEPOT])
    is_kept = np.array([stop == DEPOT or stop in needed for stop in calls.tolist()])
    kept = calls[is_kept]
    detours = lengths[kept[:-1], stretch[0]] + lengths[stretch[-1], kept[1:]] - lengths[kept[:-1], kept[1:]]
    turned = lengths[kept[:-1], stretch[-1]] + lengths[stretch[0], kept[1:]] - lengths[kept[:-1], kept[1:]]
    turned += lengths[stretch[1:], stretch[:-1]].sum() - lengths[stretch[:-1], stretch[1:]].sum()
    if turned.min() < detours.min():
        stretch, detours = stretch[::-1], turned
    at = 1 + int(detours.argmin())
    child = np.concatenate([kept[:at], stretch, kept[at:]])
    if np.array_equal(child, calls):
        return None
    # Work is needed at the ends of the stretch and at the gaps, and for demands whose stop went with it.
    seams = [*calls[:-1][is_kept[:-1] & ~is_kept[1:]], *kept[at - 1 : at + 1], stretch[0], stretch[-1]]
    focus = np.isin(parent.stop, seams) | np.isin(donor.stop, seams) | (np.isin(parent.stop, stretch) & ~is_grafted)
    routes = [part[1:].tolist() for part in np.split(child, np.flatnonzero(child == DEPOT)) if len(part) > 1]
    return _mended(routes, focus, rng)


def reheat_region(parent: Member, network: Network, shared: dict[str, Cells], rng: np.random.Generator) -> Child:
    """The parent itself, to be annealed again at 8 to 48 stops around a random one."""
    centre, size = rng.choice(parent.stop), int(8 * 6 ** rng.random())
    if shared["problem"]["is_dense"]:
        away = np.minimum(shared["lengths"][centre], shared["lengths_back"][centre])[parent.stop]
    else:
        away = dijkstra(network.graph, indices=centre)[parent.stop]
    return Child(parent.routes, np.flatnonzero(away <= np.unique(away)[:size][-1]), 0.15 * 5 ** rng.random(), 60)


def _mended(routes: Routes, is_in_focus: Cells, rng: np.random.Generator) -> Child:
    """Too much heat would undo what the child inherits; the hotter it is, the longer it cools."""
    warmth = rng.random()
    return Child(routes, np.flatnonzero(is_in_focus), 0.05 * 4**warmth, 20 * 3**warmth)
