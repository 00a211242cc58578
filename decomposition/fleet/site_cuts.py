"""Cuts that tie trips to the garage. Without them, trips could circle round a site that no vehicle ever reaches.

W is a set of stops and sites. Whoever stops in W must leave it to get home, so out(W) >= z_i(W) for each demand i.
With splits off, the same holds for each layer and its visits to any one stop of W. With splits, a rule branches on W.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ctpr import work
from ctpr.clock import Clock
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Floats, Indices
from ctpr.problem.lists import Lists
from decomposition.fleet.layers import Layers
from decomposition.fleet.rows import on_counters
from decomposition.master.point import MasterPoint

_VIOLATED = 0.01
_MOST_PLACES = 300  # for a layer's own cuts, which list all legs that leave W


def site_cuts(point: MasterPoint, layers: Layers, most: int, clock: Clock) -> list[Inequality]:
    """Up to `most` for all layers together; failing these, for each. A set without a site is left to other cuts."""
    clock.charge(work.FAMILY_CALLED, len(layers))
    cuts = list(islice(_of_all_layers(point, layers), most))
    if not cuts and len(layers) > 1 and not point.problem.splits and layers.places <= _MOST_PLACES:
        cuts = [cut for layer in range(len(layers)) for cut in islice(_of_layer(point, layers, layer), most)]
    clock.charge(work.CUT_BUILT, len(cuts))
    return cuts


def _of_all_layers(point: MasterPoint, layers: Layers) -> Iterator[Inequality]:
    problem, every = point.problem, np.arange(len(layers))
    needs = np.bincount(problem.offer_demand, point.shares) - _VIOLATED
    demands = np.arange(len(needs), dtype=np.int32)
    cuts = _min_cuts(point.layer_flows.sum(axis=0))
    for demand, inside, _ in cuts.unreached_entries(problem.lists, point.shares, needs, demands):
        stops, sites = inside[inside < layers.size], inside[inside >= layers.size]
        if len(sites):
            offers = np.array(problem.offers_of(demand))
            yield (
                Inequality.out(stops)
                .plus(
                    on_counters(layers, layers.numbers(every, stops, sites), -1),
                    on_counters(layers, layers.numbers(every, sites, np.setdiff1d(np.arange(layers.size), stops))),
                    Inequality.of(problem.size + offers[np.isin(problem.offer_stop[offers], stops)], -1),
                )
                .at_least(0)
            )


def _of_layer(point: MasterPoint, layers: Layers, layer: int) -> Iterator[Inequality]:
    for stop, inside in unreached_sets(point.layer_flows[layer], layers):
        visiting = on_counters(layers, layers.numbers(layer, stop, np.arange(layers.places)), -1)
        yield on_counters(layers, layers.leaving(layer, inside)).plus(visiting).at_least(0)


def unreached_sets(flow: Floats, layers: Layers) -> Iterator[tuple[int, Indices]]:
    """Stops, each with a set of places that has a site, and is left less than once and less than the stop."""
    visits = np.minimum(flow[: layers.size].sum(axis=1), 1)
    order, each = 1 + np.flatnonzero(visits[1:] > _VIOLATED), Lists.of_each_stop(layers.size)
    for stop, inside, _ in _min_cuts(flow).unreached(each, visits, visits - _VIOLATED, order.astype(np.int32)):
        if stop in inside and inside[-1] >= layers.size:
            yield stop, inside


def _min_cuts(flow: Floats) -> MinCuts:
    tails, heads = (ends.astype(np.int32) for ends in np.nonzero(flow))
    return MinCuts(len(flow), tails, heads, flow[tails, heads])
