"""The fleet and the sites as the arrays that the kernels read."""

import math

import numpy as np
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.network import Network, Routes
from ctpr.problem.route import as_route
from ctpr.tolerance import LOAD_TOLERANCE
from heuristic.search.fleet.state import DISPOSAL, KIND, TERMS
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import POINT, Cells
from heuristic.search.state.problem import as_record, describe_with, label_fields, matrix_fields

_MOST_MATRICES = 2  # of `most_matrix_stops` rows each, for all kinds together


def kinds_by_capacity(network: Network) -> list[int]:
    """The kernels number the kinds in this order."""
    return np.argsort(network.fleet.capacities, kind="stable").tolist()


def describe_fleet(
    network: Network, splits: bool, settings: Settings, clock: Clock, start: Routes | None = None
) -> dict[str, Cells]:
    """The fields of `FleetState` that all searches share, but for the pool. There is room for the plan `start`."""
    fleet = network.fleet
    size, owners = fleet.first_site + fleet.num_sites, np.unique(fleet.table_of, return_index=True)[1].tolist()
    is_dense = size * math.sqrt(max(1, len(owners) / _MOST_MATRICES)) <= settings.most_matrix_stops
    distances, far = (_matrices if is_dense else _labels)(network, owners, settings.neighbours, clock)
    shared = describe_with(distances, network, splits, settings)
    kinds = _kinds(network, size if is_dense else 2 * size + 1)
    problem, terms = shared["problem"], np.zeros((), TERMS)
    problem["vehicles"], problem["most_extra"] = _slots(network, splits, start or ())
    problem["size"], problem["splits"] = size, splits
    problem["is_limited"] = network.is_limited or any(kind.closed_arcs for kind in network.instance.kinds)
    problem["capacity"] = fleet.capacities.min()
    terms["kinds"], terms["tables"], terms["far"], terms["leg_cost"] = len(kinds), len(owners), far, problem["leg"]
    terms["sites"], terms["first_site"], terms["has_trips"] = max(1, fleet.num_sites), fleet.first_site, fleet.has_trips
    terms["loading"] = fleet.loading_duration * np.isfinite(fleet.duration_limits).any()
    terms["is_exact"] = is_dense and np.isfinite(fleet.duration_limits).any()
    closed = [len(network.instance.kinds[kind].closed_arcs) for kind in kinds_by_capacity(network)]
    terms["widest_table"] = kinds["table"][np.argmin(closed)]
    disposal = np.zeros(terms["sites"], DISPOSAL)
    if fleet.has_trips:
        disposal["place"] = np.arange(fleet.first_site, size)
        disposal["cost"], disposal["duration"] = fleet.site_costs, fleet.site_durations
    if "point_terms" in shared:
        shared["point_terms"] = np.append(shared["point_terms"], np.zeros(fleet.num_sites, POINT))
    keys = np.random.default_rng(0).integers(1, 1 << 55, fleet.first_site)
    own = {"fleet": as_record(settings.fleet), "terms": terms, "kinds": kinds, "disposal": disposal, "stop_keys": keys}
    return shared | own


def _kinds(network: Network, table_rows: int) -> Cells:
    fleet, kinds = network.fleet, np.zeros(network.fleet.num_kinds, KIND)
    kinds["count"], kinds["max_stops"], kinds["table"] = fleet.counts, fleet.max_stops, fleet.table_of * table_rows
    kinds["fixed_cost"], kinds["factor"], kinds["capacity"] = fleet.fixed_costs, fleet.cost_factors, fleet.capacities
    kinds["duration"] = fleet.duration_limits / (1 + LOAD_TOLERANCE)
    for value, limit in (("capacity", "load_limit"), ("duration", "duration_limit")):
        kinds[limit] = kinds[value] * (1 + 0.99 * LOAD_TOLERANCE)  # the rest allows for rounding
    return kinds[kinds_by_capacity(network)]


def _slots(network: Network, splits: bool, start: Routes) -> tuple[int, int]:
    """The most trips, and the most visits beyond a stop's first."""
    fleet, loads = network.fleet, network.fleet.capacities
    if fleet.loading_duration:  # a shift that is mostly driving leaves little time to load
        loads = np.minimum(loads, np.maximum(fleet.duration_limits / fleet.loading_duration / 8, 1e-3 * loads))
    full = splits * math.ceil(min(network.total_amount / loads.min(), 1000 + 10 * network.total_amount / loads.max()))
    opened = min(network.num_stops, network.num_demands + int(network.points.wanted.sum()))
    trips = opened + 2 * full + 8
    if not fleet.has_trips:
        trips = min(trips, int(fleet.counts.sum()) + 1)
    trips = max(trips, sum(len(as_route(route).trips) for route in start) + 8)
    visits = [stop for route in start for stop in route]
    return trips, splits * (2 * trips + 4 + len(visits) - len(set(visits)))


def _beyond(longest: float) -> float:
    """A length that no detour over real legs comes near, and that single precision holds exactly."""
    return float(2 ** math.ceil(math.log2(8 * longest or 1)))


def _matrices(network: Network, owners: list[int], neighbours: int, clock: Clock) -> tuple[dict[str, Cells], float]:
    exact = [network.fleet.distances(kind, clock) for kind in owners]
    far = _beyond(max(matrix.max(where=np.isfinite(matrix), initial=0) for matrix in exact))
    lengths = np.concatenate(exact, dtype=np.float32)
    np.minimum(lengths, far, out=lengths)
    back = np.concatenate([matrix.T for matrix in np.split(lengths, len(owners))]).copy(order="C")
    is_timed = np.isfinite(network.fleet.duration_limits).any()
    whole = exact[0] if len(exact) == 1 else np.concatenate(exact) if is_timed else np.zeros(1)
    return matrix_fields(lengths, back, whole, network.num_stops, neighbours), far


def _labels(network: Network, owners: list[int], neighbours: int, clock: Clock) -> tuple[dict[str, Cells], float]:
    """The labels of one set of roads follow those of the other."""
    from ctpr.paths.hub_labels import hub_labels

    size = network.fleet.first_site + network.fleet.num_sites
    labels = [hub_labels(_with_sites_first(network, network.fleet.graph(kind)), size, clock) for kind in owners]
    offsets = np.cumsum([0, *(len(one.hubs) for one in labels)])
    start = np.concatenate([one.start + offset for one, offset in zip(labels, offsets, strict=False)])
    hubs, lengths = np.concatenate([one.hubs for one in labels]), np.concatenate([one.lengths for one in labels])
    return label_fields(start, hubs, lengths, network, neighbours, clock), _beyond(2 * lengths.max())


def _with_sites_first(network: Network, graph: csr_array) -> csr_array:
    """Each site gets a node right after the stops, joined to its own both ways at no cost."""
    first, count, arcs = network.fleet.first_site, network.fleet.num_sites, graph.tocoo()
    tails, heads, sites = (nodes + count * (nodes >= first) for nodes in (*arcs.coords, network.fleet.site_nodes))
    copies = np.arange(first, first + count)
    ends = np.concatenate([tails, sites, copies]), np.concatenate([heads, copies, sites])
    return csr_array((np.append(arcs.data, np.zeros(2 * count)), ends), shape=(graph.shape[0] + count,) * 2)
