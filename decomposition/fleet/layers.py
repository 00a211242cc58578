"""Kinds of vehicle and disposal sites in the master: *layers*, and their *counters*.

A layer is a kind of vehicle. Where a kind has few vehicles that make trips under a limit, each is *named*, and is a
layer of its own. A column belongs to one layer. With disposal sites it is one trip: it starts at the garage or at a
site, unloads at a site, and may drive home from there. The master's own legs know nothing of this, and take every
start and end for the depot.

A counter is a sum over the columns of one layer: how often they drive a leg between two *places*, which are the depot,
the stops and then the sites; how long they last; or how many visits they make. Counters are numbered after the offers,
and a column lists its part in them like shares. So rows, duals, bans and branchings need nothing new.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.network import DEPOT, Network
from ctpr.plugins import row
from ctpr.problem.fleet_terms import NO_LIMIT
from ctpr.problem.route import Route
from ctpr.tolerance import ROUNDING
from decomposition.master.columns import Columns

Integers = NDArray[np.int64]

DURATION, VISITS = -2, -1  # among a layer's counters, after the legs. They count only with disposal sites


class Ends(NamedTuple):
    """For each trip: the place where it starts, the place where it unloads, and whether it then drives home."""

    starts: Integers
    sites: Integers
    goes_home: Flags


class Layers:
    """By layer: its `kinds`, the `most_tours` and `most_columns` of some best plan, and the `time_units` in which its
    duration is counted. By layer and counter: `costs`, and which are `possible`. `times` are by layer, tail and head,
    and include the stay at the head. A kind with at most `most_named` vehicles has them named.
    """

    def __init__(self, network: Network, splits: bool, clock: Clock, most_named: int = 0) -> None:
        self.network, self.fleet = network, (fleet := network.fleet)
        self.first, self.size = len(network.flat_lists.stops), fleet.first_site
        self.places = self.size + fleet.num_sites
        self.stops, self.sites = np.arange(1, self.size), np.arange(self.size, self.places)
        tours = fleet.most_tours(splits)
        is_limited = np.isfinite(fleet.duration_limits) | (fleet.max_stops < NO_LIMIT)
        is_named = is_limited & (tours <= most_named) & fleet.has_trips
        self.kinds = np.repeat(np.arange(fleet.num_kinds), np.where(is_named, tours, tours > 0))
        self.most_tours = np.where(is_named, 1, tours)[self.kinds]
        self.most_columns = fleet.most_trips(splits)[self.kinds]
        limits = fleet.duration_limits[self.kinds]
        self.time_units = np.where((limits > 0) & (limits < np.inf), limits, 1.0)

        shape = len(self.kinds), self.places**2 + 2
        self.costs, self.possible = np.zeros(shape), np.ones(shape, np.bool_)
        self.times = np.zeros((len(self.kinds), self.places, self.places))
        for layer, kind in enumerate(self.kinds.tolist()):
            self._fill(layer, kind, fleet.distances(kind, clock))

    def _fill(self, layer: int, kind: int, distances: Floats) -> None:
        fleet, size = self.fleet, self.size
        usable = np.append(fleet.serves[kind], np.isfinite(distances[DEPOT, size:] + distances[size:, DEPOT]))
        usable[DEPOT] = True
        possible = usable & usable[:, None] & ~np.eye(self.places, dtype=np.bool_)
        if fleet.has_trips:  # a trip has a visit, and ends at a site
            possible[:size, DEPOT] = possible[DEPOT, size:] = possible[size:, size:] = False
        stays = np.append(self.network.points.durations, fleet.site_durations)
        homeward = np.append(self.travel(layer)[:, DEPOT], distances[size:, DEPOT])
        quickest_day = (distances[DEPOT] + stays)[:, None] + distances + stays + homeward
        possible &= quickest_day <= fleet.duration_limits[kind] * (1 + ROUNDING)
        travel = np.where(possible, distances, 0)
        costs = fleet.cost_factors[kind] * travel + np.append(np.zeros(size), fleet.site_costs)
        costs[DEPOT] += fleet.fixed_costs[kind]
        self.by_leg(self.possible)[layer], self.by_leg(self.costs)[layer] = possible, costs
        self.times[layer] = travel + stays

    def __len__(self) -> int:
        return len(self.kinds)

    def by_leg(self, by_counter: NDArray) -> NDArray:
        """A view, by layer, tail and head."""
        return by_counter[:, :DURATION].reshape(-1, self.places, self.places)

    def of_kind(self, kind: int) -> Integers:
        return np.flatnonzero(self.kinds == kind)

    def number(self, layer: int, counter: int) -> int:
        """Among the shares."""
        width = self.costs.shape[1]
        return self.first + layer * width + counter % width

    def numbers(self, layers: ArrayLike, tails: ArrayLike, heads: ArrayLike) -> Integers:
        """Of the possible legs of these layers from one set of places to another."""
        at = np.ix_(*(np.atleast_1d(np.asarray(part, np.int64)) for part in (layers, tails, heads)))
        return (self.first + at[0] * self.costs.shape[1] + at[1] * self.places + at[2])[self.by_leg(self.possible)[at]]

    def legs(self, layers: ArrayLike, tails: ArrayLike, heads: ArrayLike) -> row.Sum:
        return row.collected(self.numbers(layers, tails, heads).tolist())

    def leaving(self, layers: ArrayLike, inside: ArrayLike) -> Integers:
        return self.numbers(layers, inside, np.setdiff1d(np.arange(self.places), inside))

    def tours(self, layers: ArrayLike) -> Integers:
        """The counters that sum to the number of their tours."""
        return self.numbers(layers, DEPOT, self.stops)

    def columns(self, layers: ArrayLike) -> Integers:
        """The same for their trips, or their tours if there are no sites."""
        return self.numbers(layers, self.stops, self.sites) if self.fleet.has_trips else self.tours(layers)

    def travel(self, layer: int) -> Floats:
        """Among the depot and the stops. With sites, the way home leads through the quickest, and includes the stay
        there. No day lasts less than one of its trips would on these legs."""
        distances, size = self.fleet.distances(int(self.kinds[layer])), self.size
        if not self.fleet.has_trips:
            return distances
        travel = distances[:size, :size].copy()
        travel[1:, DEPOT] = (distances[1:size, size:] + self.fleet.site_durations + distances[size:, DEPOT]).min(axis=1)
        return travel

    def has_long_days(self, layer: int) -> bool:
        """Whether a usual trip to the farthest stop would fill the vehicle well within its shift."""
        fleet, network, kind = self.fleet, self.network, self.kinds[layer]
        stops = np.flatnonzero(fleet.serves[kind])
        if not fleet.has_trips or len(stops) < 2 or network.total_amount <= fleet.load_limits[kind]:
            return False
        travel = self.travel(layer)
        steps = np.partition(travel[np.ix_(stops, stops)], 1, axis=1)[:, 1] + network.points.durations[stops]
        filling = fleet.capacities[kind] * (steps.sum() / network.total_amount + fleet.loading_duration)
        return bool(filling + (travel[DEPOT, stops] + travel[stops, DEPOT]).max() < fleet.duration_limits[kind])

    @property
    def least_cost(self) -> float:
        """Of a column: its first leg, a visit, and its last leg."""
        costs, ends = np.where(self.by_leg(self.possible), self.by_leg(self.costs), np.inf), [DEPOT, *self.sites]
        first, last = costs[:, ends, 1 : self.size].min(axis=(1, 2)), costs[:, 1 : self.size, ends].min(axis=(1, 2))
        return float((first + last).min()) + self.network.stop_cost

    def masters_legs(self, allowed: Flags) -> Flags:
        """The master's own legs that some layer with a tour may drive, if these counters are `allowed`."""
        legs, size = self.by_leg(allowed), self.size
        driven = np.logical_or.reduce(legs[legs[:, DEPOT].any(axis=1)])
        own = driven[:size, :size].copy()
        own[DEPOT, 1:] |= driven[size:, 1:size].any(axis=0)
        own[1:, DEPOT] |= driven[1:size, size:].any(axis=1)
        return own

    def driving(self, legs: Flags) -> Flags:
        """The counters that are left if each layer keeps to its own of the master's `legs`."""
        allowed, own = np.ones(self.costs.shape, np.bool_), np.append(np.arange(self.size), 0 * self.sites)
        self.by_leg(allowed)[:] = legs[:, own[:, None], own]
        self.by_leg(allowed)[:, self.size :, DEPOT] = True
        return allowed

    def ends_of(self, routes: Sequence[Route]) -> Ends | None:
        """Of all their trips in turn."""
        if not self.fleet.has_trips:
            return None
        sites = self.size + np.array([site for route in routes for site in route.sites], np.int64)
        goes_home = np.isin(np.arange(len(sites)), np.cumsum([len(route.sites) for route in routes]) - 1)
        return Ends(np.roll(np.where(goes_home, DEPOT, sites), 1), sites, goes_home)

    def counted(self, columns: Columns, layer: int, ends: Ends | None) -> Columns:
        """These columns as those of a layer, with its counters after their offers. Trips have `ends`."""
        each, visits = np.arange(columns.size), np.diff(columns.first_stop)
        stops, offered = columns.stops.astype(np.int64), np.repeat(each, np.diff(columns.first_offer))
        tails = np.insert(stops, columns.first_stop[:-1], ends.starts if ends else DEPOT)
        heads = np.insert(stops, columns.first_stop[1:], ends.sites if ends else DEPOT)
        driver = np.repeat(each, visits + 1)
        parts: list[tuple[NDArray, NDArray, NDArray]] = [(offered, columns.offers, columns.shares)]
        if ends:
            last = np.flatnonzero(ends.goes_home)
            tails, heads, driver = (
                np.append(tails, ends.sites[last]),
                np.append(heads, 0 * last),
                np.append(driver, last),
            )
            amounts = self.network.amounts[self.network.flat_lists.demands[columns.offers]] * columns.shares
            loading = self.fleet.loading_duration * np.bincount(offered, amounts, columns.size)
            durations = (np.bincount(driver, self.times[layer, tails, heads]) + loading) / self.time_units[layer]
            parts += [
                (each, 0 * each + self.number(layer, at), part)
                for at, part in ((DURATION, durations), (VISITS, visits))
            ]
        parts.append((driver, self.number(layer, 0) + tails * self.places + heads, np.ones(len(driver))))
        owners, offers, shares = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(owners, kind="stable")
        first = np.searchsorted(owners[order], np.arange(columns.size + 1)).astype(np.int32)
        return Columns(columns.first_stop, columns.stops, first, offers[order].astype(np.int32), shares[order])
