"""Branching on counters. Without layers these rules propose nothing."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ctpr.exact.solvers.interface import most_fractional
from ctpr.network import DEPOT
from ctpr.plugins import row
from ctpr.plugins.branching import Branching
from decomposition.fleet.layers import Integers, Layers
from decomposition.fleet.site_cuts import unreached_sets
from decomposition.master.point import MasterPoint


def on_counts(point: MasterPoint) -> Iterator[Branching]:
    """The tours, and the trips: of one layer, or of all layers from some capacity on."""
    if (layers := point.problem.layers) is not None:
        counts = (layers.tours, layers.columns) if layers.fleet.has_trips else (layers.tours,)
        yield from _rounding(point, [count(group) for count in counts for group in _groups(layers)])


def on_kinds(point: MasterPoint) -> Iterator[Branching]:
    """The visits to a stop by one layer, or by all layers from some capacity on."""
    if (layers := point.problem.layers) is not None:
        groups = [group for group in _groups(layers) if len(group) < len(layers)]
        by_layer = point.layer_flows[:, 1 : layers.size].sum(axis=2)
        visits = np.array([by_layer[group].sum(axis=0) for group in groups]).ravel()
        seen = set[int]()
        for at in most_fractional(visits):
            group, stop = divmod(at, layers.size - 1)
            if stop not in seen:
                seen.add(stop)
                yield Branching.on(layers.legs(groups[group], stop + 1, np.arange(layers.places)), visits[at])


def on_sites(point: MasterPoint) -> Iterator[Branching]:
    """How often a site ends a trip, starts one, or ends a day; and a leg between a stop and a site or the garage."""
    if (layers := point.problem.layers) is not None and layers.fleet.has_trips:
        every, stops = np.arange(len(layers)), layers.stops
        ways = [way for site in layers.sites for way in ((stops, site), (site, stops), (site, DEPOT))]
        yield from on_stray_trips(point) if point.problem.splits else ()
        yield from _rounding(point, [layers.numbers(every, *way) for way in ways])
        flow = point.layer_flows.sum(axis=0)
        flow[1 : layers.size, 1 : layers.size] = flow[layers.size :, DEPOT] = 0
        for at in most_fractional(flow.ravel()):
            yield Branching.on(layers.legs(every, *divmod(at, layers.places)), flow.flat[at])


def on_stray_trips(point: MasterPoint) -> Iterator[Branching]:
    """A layer's trips circle in a set that it seldom enters. It leaves that set at least once, or is never there."""
    if (layers := point.problem.layers) is not None and layers.fleet.has_trips:
        for layer, flow in enumerate(point.layer_flows):
            for _, inside in islice(unreached_sets(flow, layers), 1):
                leaving, there = layers.leaving(layer, inside), layers.legs(layer, inside, np.arange(layers.places))
                children = (there.at_most(0),), (row.collected(leaving.tolist()).at_least(1),)
                yield Branching((layer, inside.tobytes()), children, min(0.5, 1 - point.counted_shares[leaving].sum()))


def _groups(layers: Layers) -> list[Integers]:
    capacities = layers.fleet.capacities[layers.kinds]
    groups = [np.flatnonzero(capacities >= least) for least in np.unique(capacities)]
    groups += [*map(layers.of_kind, np.unique(layers.kinds)), *np.arange(len(layers))[:, None]]
    return list({group.tobytes(): group for group in groups}.values())


def _rounding(point: MasterPoint, sums: Sequence[Integers]) -> Iterator[Branching]:
    values = np.array([point.counted_shares[numbers].sum() for numbers in sums])
    for at in most_fractional(values):
        branching = Branching.on(row.collected(sums[at].tolist()), values[at])
        # The tree takes the last child first. Where tours are free, ever more of them would keep the same bound.
        yield branching._replace(children=branching.children[::-1])
