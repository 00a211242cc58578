"""Branching rules: each proposes ways to split the plans of a node so that the master's point is lost."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from ctpr.clock import Clock
from ctpr.cuts.separation.heavy_sets import heavy_sets
from ctpr.exact.solvers.interface import most_fractional
from ctpr.network import DEPOT
from ctpr.plugins import row
from ctpr.plugins.branching import Branching
from ctpr.tolerance import WHOLE
from decomposition.fleet.rules import on_counts, on_kinds, on_sites
from decomposition.master.point import MasterPoint
from decomposition.problem import Problem


class BranchingRule(Protocol):
    def __call__(self, point: MasterPoint, /) -> Iterable[Branching]:
        """The most promising first."""


def on_fleet(point: MasterPoint) -> Iterator[Branching]:
    yield from on_counts(point)
    for depot in most_fractional(point.visits[:1]) if point.problem.layers is None else ():
        yield Branching.on(row.fleet(), point.visits[depot])


def on_lists(point: MasterPoint) -> Iterator[Branching]:
    """A demand is served at one of its first few choices, or all of these are closed."""
    problem, served = point.problem, point.served_so_far
    for offer in most_fractional(np.where(point.shares > WHOLE, np.minimum(served, 1), 0)):
        offers = problem.offers_of(problem.offer_demand[offer])
        closed = row.visits(problem.offer_stop[offers.start : offer + 1]).at_most(0)
        not_later = row.collected(range(offer + 1, offers.stop)).at_most(0)
        if point.shares[offer + 1 : offers.stop].sum() > WHOLE:
            yield Branching(("list", offer), ((closed,), (not_later,)), min(served[offer], 1 - served[offer]))


def on_stops(point: MasterPoint) -> Iterator[Branching]:
    """A stop is closed; or it is open, and no demand passes it over."""
    problem = point.problem
    room = np.minimum(point.visits, 1)
    if problem.has_loads:
        np.minimum.at(room, problem.offer_stop, point.served_so_far)
    has_own_s = problem.splits and problem.network.points.names_open_stops
    room = np.minimum(room, point.opened) if has_own_s else room
    balance = np.minimum(np.minimum(point.visits, 1 - room), 0.5)
    balance[DEPOT] = 0  # columns with cycles can take the fleet below 1
    for stop in most_fractional(balance):
        offers = np.flatnonzero(problem.offer_stop == stop)
        later = [o for offer in offers for o in range(offer + 1, problem.offers_of(problem.offer_demand[offer]).stop)]
        is_open = [row.visits([stop]).at_least(1), row.collected(later).at_most(0)]
        is_open += [row.opened([stop]).at_least(1)] if has_own_s else []
        yield Branching(("stop", stop), ((row.visits([stop]).at_most(0),), tuple(is_open)), balance[stop])


def on_points(point: MasterPoint) -> Iterator[Branching]:
    """How many stops are open, in all and on one list, where points cost or are limited."""
    network, lists = point.network, point.problem.lists
    if network.points.names_open_stops:
        sums = np.append(point.opened.sum(), np.bincount(lists.demands, point.opened[lists.stops], len(lists)))
        for at in [*most_fractional(sums[:1]), *(1 + at for at in most_fractional(sums[1:]))]:
            yield Branching.on(row.opened(lists.listed(at - 1) if at else network.stops), sums[at])


def on_visits(point: MasterPoint) -> Iterator[Branching]:
    for stop in most_fractional(point.visits[1:]):
        yield Branching.on(row.visits([stop + 1]), point.visits[stop + 1])


def on_areas(point: MasterPoint) -> Iterator[Branching]:
    """How often tours leave the stops of one demand's list."""
    lists = list(dict.fromkeys(frozenset(listed) for listed in point.problem.network.lists if len(listed) > 1))
    inside = np.zeros((len(lists), point.problem.size))
    for at, listed in enumerate(lists):
        inside[at, list(listed)] = 1
    leaving = ((inside @ point.flow) * (1 - inside)).sum(axis=1)
    for at in most_fractional(leaving):
        yield Branching.on(row.out(lists[at]), leaving[at])


def on_sets(point: MasterPoint) -> Iterator[Branching]:
    """How often tours leave a heavy set that one tour nearly serves alone."""
    problem = point.problem
    seen = point.for_families(True, np.zeros(0, np.bool_), Clock())
    for nodes in heavy_sets(seen, 30) if problem.has_loads else ():
        stops = nodes[nodes < problem.size]
        if 0.05 < (leaving := seen.out(stops)) % 1 < 0.95:
            yield Branching.on(row.out(stops), leaving)


def on_edges(point: MasterPoint) -> Iterator[Branching]:
    """A leg and its reverse together, so that turning a tour round does not evade the decision."""
    both_ways = np.triu(point.flow + point.flow.T)
    for at in most_fractional(both_ways.ravel()):
        one, other = divmod(at, len(both_ways))
        yield Branching.on(row.leg(one, other).plus(row.leg(other, one)), both_ways[one, other])


def on_legs(point: MasterPoint) -> Iterator[Branching]:
    """With layers, a leg of one kind of vehicle."""
    flows = point.kind_flows
    for at in most_fractional(flows.ravel()):
        yield Branching.on(leg_of(point.problem, *map(int, np.unravel_index(at, flows.shape))), flows.flat[at])


def leg_of(problem: Problem, kind: int, tail: int, head: int) -> row.Sum:
    layers = problem.layers
    return row.leg(tail, head) if layers is None else layers.legs(layers.of_kind(kind), tail, head)


RULES: dict[str, BranchingRule] = {
    "fleet": on_fleet,
    "lists": on_lists,
    "stops": on_stops,
    "points": on_points,
    "visits": on_visits,
    "kinds": on_kinds,
    "sites": on_sites,
    "areas": on_areas,
    "sets": on_sets,
    "edges": on_edges,
    "legs": on_legs,
}
