"""The problem as the arrays that the kernels read."""

from dataclasses import astuple, fields
from typing import Any

import numpy as np

from ctpr.clock import Clock
from ctpr.network import Network
from ctpr.problem.lists import Lists
from ctpr.tolerance import LOAD_TOLERANCE
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import HUB, NONE, OFFER, OPTIONS, PROBLEM, Cells
from heuristic.search.state.points import describe_points, points_matter

_KERNEL_SETTINGS = ("ruin", "recreate", "insertion", "tidy", "segments", "chains", "penalties")
_NO_LIMIT = 1 << 30


def describe(network: Network, splits: bool, settings: Settings, clock: Clock) -> dict[str, Cells]:
    """The fields of `State` that all searches share."""
    is_dense = network.num_stops + 1 <= settings.most_matrix_stops
    distances = (_matrices if is_dense else _labels)(network, settings.neighbours, clock)
    return describe_with(distances, network, splits, settings)


def describe_with(distances: dict[str, Cells], network: Network, splits: bool, settings: Settings) -> dict[str, Cells]:
    """The same, given the fields that hold distances and neighbours."""
    size, is_dense = network.num_stops + 1, distances["lengths"].ndim == 2
    points, has_points = network.points, points_matter(network)
    arrays = _lists(network.flat_lists, by_rank=has_points) | distances
    arrays |= {name: as_record(getattr(settings, name)) for name in _KERNEL_SETTINGS}
    problem = np.zeros((), PROBLEM)
    entries = {
        "size": size,
        "demands": network.num_demands,
        "vehicles": network.vehicles,
        "splits": splits and network.vehicles > 1,
        "most_extra": 2 * network.vehicles + 4,
        "width": arrays["neighbours"].shape[1],
        "is_dense": is_dense,
        "has_choice": any(len(listed) > 1 for listed in network.lists),
        "capacity": max(network.capacity, network.total_amount / network.vehicles),
        "load_limit": network.capacity * (1 + 0.99 * LOAD_TOLERANCE),  # the rest allows for rounding
        "stop_cost": network.stop_cost,
        "amount": float(np.mean(network.amounts)) or 1,
        "leg": 1,
        "is_limited": network.is_limited,
        "max_stops": min(network.max_stops or _NO_LIMIT, _NO_LIMIT),
        "duration_limit": network.duration_limit * (1 - 0.01 * LOAD_TOLERANCE),
        "stop_duration": network.stop_duration,
    }
    if has_points:
        arrays |= describe_points(network) | {"points": as_record(settings.points)}
        entries |= {
            "quotas": len(points.quotas),
            "has_wanted": points.wanted.any(),
            "has_list_costs": arrays["list_costs"].any(),
            "first_costs": points.offer_costs[network.flat_lists.first[:-1]].sum(),
            # A guess, for the penalties of the giant tour, which then tells the true scale.
            "leg": float(network.costs.mean() + network.stop_cost + points.costs[1:].mean()) or 1,
        }
    for name, value in entries.items():
        problem[name] = value
    # Alternatives are chosen by distance alone. Against demands' costs, that is worth it only for one-way legs.
    are_wanted = settings.alternatives and not (points.has_offer_costs and arrays["lengths"] is arrays["lengths_back"])
    return arrays | {"problem": problem, "alternatives": _alternatives(network, are_wanted, arrays.get("point_terms"))}


def as_record(group: Any) -> Cells:
    """Kernels read their settings from memory, so that another value needs no compiling."""
    return np.array(astuple(group), np.dtype([(one.name, one.type) for one in fields(group)], align=True))


def _lists(lists: Lists, by_rank: bool) -> dict[str, Cells]:
    offer_start, entries = lists.by_stop
    offers = np.zeros(len(entries), OFFER)
    offers["demand"] = lists.demands[entries]
    offers["rank"] = entries - lists.first[offers["demand"]]
    if by_rank:
        offers = offers[np.lexsort((offers["rank"], lists.stops[entries]))]
    return {
        "list_start": lists.first.astype(np.int64),
        "lists": lists.stops,
        "offer_start": offer_start.astype(np.int64),
        "offers": offers,
    }


def _alternatives(network: Network, are_wanted: bool, terms: Cells | None) -> Cells:
    """Stops that stand close together on a list are close on the ground, as are the two sides of a street."""
    options = np.full((network.num_stops + 1, OPTIONS), NONE, np.int32)
    options[:, 0] = np.arange(len(options))
    listers = [frozenset(demands) for demands in network.listed_by]
    kinds = [None] * len(options) if terms is None else terms[["cost", "duration", "is_wanted"]].tolist()
    for stop in network.stops if are_wanted else ():
        listed = min((network.lists[demand] for demand in network.listed_by[stop]), key=len)
        rank = listed.index(stop)
        close = (listed[rank + step] for step in (1, -1, 2, -2, 3, -3, 4, -4) if 0 <= rank + step < len(listed))
        alike = (other for other in close if kinds[other] == kinds[stop])
        found = [other for other in alike if listers[stop] <= listers[other]][: OPTIONS - 1]
        options[stop, 1 : 1 + len(found)] = found
    return options


def _matrices(network: Network, neighbours: int, clock: Clock) -> dict[str, Cells]:
    lengths = network.distances(clock).astype(np.float32)  # half the memory traffic; results are costed exactly
    return matrix_fields(lengths, np.ascontiguousarray(lengths.T), network.distances(), network.num_stops, neighbours)


def matrix_fields(lengths: Cells, back: Cells, exact: Cells, stops: int, neighbours: int) -> dict[str, Cells]:
    """The matrices may have places after the stops, and may be several, one below the other."""
    size = lengths.shape[1]
    nearness = np.minimum(lengths, back).reshape(-1, size, size).min(axis=0)[: stops + 1, : stops + 1]
    np.fill_diagonal(nearness, np.inf)
    nearness[:, 0] = np.inf
    width = min(neighbours, stops - 1)
    nearest = np.sort(np.argpartition(nearness, width, axis=1)[:, :width], axis=1)
    order = np.argsort(np.take_along_axis(nearness, nearest, axis=1), axis=1, kind="stable")
    return {
        "neighbours": np.take_along_axis(nearest, order, axis=1).astype(np.int32),
        "lengths": lengths,
        "lengths_back": lengths if np.array_equal(lengths, back) else back,
        "exact_lengths": np.ascontiguousarray(exact),
        "hub_start": np.zeros(1, np.int64),
        "hubs": np.zeros(1, HUB),
    }


def _labels(network: Network, neighbours: int, clock: Clock) -> dict[str, Cells]:
    from ctpr.paths.hub_labels import hub_labels

    return label_fields(*hub_labels(network.graph, network.num_stops + 1, clock), network, neighbours, clock)


def label_fields(
    start: Cells, numbers: Cells, lengths: Cells, network: Network, neighbours: int, clock: Clock
) -> dict[str, Cells]:
    """From the arrays of `HubLabels`."""
    from ctpr.paths.nearest import nearest_stops

    size, hubs = network.num_stops + 1, np.zeros(len(numbers), HUB)
    hubs["hub"], hubs["length"] = numbers, lengths
    return {
        "neighbours": nearest_stops(network.graph, size, min(neighbours // 2, size - 2), clock),
        "lengths": np.zeros(1, np.float32),
        "lengths_back": np.zeros(1, np.float32),
        "exact_lengths": np.zeros(1),
        "hub_start": start,
        "hubs": hubs,
    }
