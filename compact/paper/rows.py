"""The families of rows. The numbers are the preprint's: (1) is RN-wS, (2) the split count, (3) RN-noS, (5) CG-noS."""

import numpy as np

from compact.paper.formulation import MARGIN, Commodity, Formulation, Resource, is_negligible, safe_capacity
from ctpr.clock import Clock
from ctpr.network import DEPOT, Network
from ctpr.problem.reductions import few_further_visits


def build(
    network: Network,
    clock: Clock,
    *,
    on_roads: bool,
    splits: bool,
    split_count: bool,
    for_lp: bool = False,
    stops_first: bool = False,
) -> Formulation:
    """RN-wS, RN-noS, CG-wS or CG-noS. `for_lp` keeps Q as it is, so that the relaxation is exactly the paper's."""
    if not on_roads:
        network.distances(clock)
    m = Formulation(network, splits, on_roads, network.capacity if for_lp else safe_capacity(network), stops_first)
    serve_each_demand_once(m)
    serve_at_first_open_stop(m, clock)
    stop_for_negligible_amounts(m)
    (stop_only_where_driven if on_roads else stop_wherever_driven)(m)
    leave_as_often_as_entered(m)
    if network.points.names_open_stops:
        keep_to_points(m, 0 if for_lp else MARGIN)
    for commodity in m.commodities:
        clock.check()
        collect_what_is_served(m, commodity)
        collect_only_at_stops(m, commodity)
        carry_to_depot(m, commodity)
        carry_only_where_driven(m, commodity)
    for resource in m.resources:
        (use_up_along_tours if m.two_index else limit_each_vehicle)(m, resource)
    if m.two_index:
        limit_tours(m)
        return m
    respect_capacity(m)
    if not splits:
        visit_at_most_once(m)
    elif split_count and few_further_visits(network.instance):
        limit_splits(m)
    return m


def serve_each_demand_once(m: Formulation) -> None:
    """(1b), (5b): the sum of z_ij over the list of i is 1."""
    rows = m.model.add_rows("serve_once", m.network.num_demands, lower=1, upper=1)
    m.model.add_terms(rows[m.z_demand], m.z_flat)


def serve_at_first_open_stop(m: Formulation, clock: Clock) -> None:
    """(1c): y_jk plus the z of i after j is at most 1. With splits off, (3b) and (5c) sum y over the vehicles."""
    for demand, (listed, z) in enumerate(zip(m.network.lists, m.z, strict=True)):
        clock.check()
        rows = m.model.add_rows(f"first_open_{demand}", (len(m.y) if m.splits else 1, len(listed)), upper=1)
        place, later = np.triu_indices(len(listed), 1)
        m.model.add_terms(rows[:, place], z[later])
        m.model.add_terms(rows, m.y[:, listed])


def stop_for_negligible_amounts(m: Formulation) -> None:
    """Not in the paper: z_ij <= sum of y_jk, where the amount of i is too small for (1d) and (1m) to imply it."""
    chosen = is_negligible(m.network)[m.z_demand]
    rows = m.model.add_rows("stop_for_negligible", int(chosen.sum()), upper=0)
    m.model.add_terms(rows, m.z_flat[chosen])
    m.model.add_terms(rows, m.y[:, m.z_stop[chosen]], -1)


def collect_what_is_served(m: Formulation, c: Commodity) -> None:
    """(1d), (5d): the sum of d_i z_ij is the sum of q_jk."""
    rows = m.model.add_rows(f"{c.name}collect", m.network.num_stops, lower=0, upper=0)
    m.model.add_terms(rows[m.z_stop - 1], m.z_flat, c.amounts[m.z_demand])
    m.model.add_terms(rows, c.q[:, 1:], -1)
    if len(c.own_stops):
        m.model.add_terms(rows[c.own_stops - 1], m.s[c.own_stops])


def keep_to_points(m: Formulation, margin: float) -> None:
    """Not in the paper: the sum of d_i z_ij is at most C_j s_j, and each quota bounds a sum of s."""
    points, fills, s = m.network.points, m.network.points.fills, m.s
    if points.has_capacities:
        rows = m.model.add_rows("point_capacity", m.network.num_stops, upper=0)
        m.model.add_terms(rows[m.z_stop[fills > 0] - 1], m.z_flat[fills > 0], fills[fills > 0])
        m.model.add_terms(rows, s[1:], -1 - margin)
    for quota in points.quotas:
        m.add_row((1, s[quota.stops]), at_least=quota.at_least, at_most=quota.at_most, name="quota")


def respect_capacity(m: Formulation) -> None:
    """(1e): the sum of q_jk over the stops is at most Q."""
    m.model.add_terms(m.model.add_rows("capacity", len(m.q), upper=m.waste.capacity)[:, None], m.q[:, 1:])


def stop_only_where_driven(m: Formulation) -> None:
    """(1f): the x_k into j is at least y_jk."""
    _link_stops(m, m.heads, np.inf)


def stop_wherever_driven(m: Formulation) -> None:
    """(4), (5e): the x_k out of j is y_jk."""
    _link_stops(m, m.tails, 0)


def _link_stops(m: Formulation, ends: np.ndarray, slack: float) -> None:
    rows = m.model.add_rows("stop", m.y[:, 1:].shape, lower=0, upper=slack)
    at_stop = (ends != DEPOT) & (ends <= m.network.num_stops)
    m.model.add_terms(rows[:, ends[at_stop] - 1], m.x[:, at_stop])
    m.model.add_terms(rows, m.y[:, 1:], -1)


def leave_as_often_as_entered(m: Formulation) -> None:
    """(1g), (5f)."""
    rows = m.model.add_rows("degree", (len(m.x), m.num_nodes), lower=0, upper=0)
    m.model.add_terms(rows[:, m.heads], m.x)
    m.model.add_terms(rows[:, m.tails], m.x, -1)


def carry_to_depot(m: Formulation, c: Commodity) -> None:
    """(1h), (5h): the net f_k out of a node is its q_k. (1i): all of q_k flows into the depot; in (5i), net."""
    rows = m.model.add_rows(f"{c.name}flow", (len(m.x), m.num_nodes), lower=0, upper=0)
    counted = (m.tails != DEPOT) | m.two_index
    m.model.add_terms(rows[:, m.tails[counted]], c.f[:, counted])
    m.model.add_terms(rows[:, m.heads], c.f, -1)
    m.model.add_terms(rows[:, m.network.stops], c.q[:, 1:], -1)
    m.model.add_terms(rows[:, [DEPOT]], c.q[:, 1:])


def collect_only_at_stops(m: Formulation, c: Commodity) -> None:
    """(1m), (5m): q_jk <= Q y_jk."""
    rows = m.model.add_rows(f"{c.name}collect_at_stop", m.y[:, 1:].shape, upper=0)
    m.model.add_terms(rows, c.q[:, 1:])
    m.model.add_terms(rows, m.y[:, 1:], -c.capacity)


def carry_only_where_driven(m: Formulation, c: Commodity) -> None:
    """(1n), (5n): f <= Q x."""
    rows = m.model.add_rows(f"{c.name}carry", m.x.shape, upper=0)
    m.model.add_terms(rows, c.f)
    m.model.add_terms(rows, m.x, -c.capacity)


def limit_each_vehicle(m: Formulation, r: Resource) -> None:
    """Not in the paper: `max_stops` or `max_duration`, on the x and y of each vehicle."""
    rows = m.model.add_rows(f"max_{r.name}", len(m.x), upper=r.most)[:, None]
    m.model.add_terms(rows, m.x, r.per_arc)
    m.model.add_terms(rows, m.y[:, 1:], r.per_stop[1:])


def use_up_along_tours(m: Formulation, r: Resource) -> None:
    """The same without a vehicle index, as a flow that starts at 0 and grows with each stop and each leg."""
    assert r.used is not None
    x, inward = m.x[0], m.heads != DEPOT
    rows = m.model.add_rows(f"{r.name}_flow", m.num_nodes, lower=0, upper=0)
    m.model.add_terms(rows[m.tails], r.used)
    m.model.add_terms(rows[m.tails], x, -r.per_arc)
    m.model.add_terms(rows[m.heads[inward]], r.used[inward], -1)
    m.model.add_terms(rows[1:], m.y[0, 1:], -r.per_stop[1:])
    rows = m.model.add_rows(f"{r.name}_ends", (2, len(x)), upper=0)
    m.model.add_terms(rows, r.used, [[1], [-1]])
    m.model.add_terms(rows, x, [np.full(len(x), -r.most), r.per_arc])


def limit_splits(m: Formulation) -> None:
    """(2c), the split-count inequality: some optimum has fewer splits than tours."""
    m.add_row((1, m.y[:, 1:]), (-1, m.s[1:]), at_most=m.network.vehicles - 1, name="split_count")


def visit_at_most_once(m: Formulation) -> None:
    """(3a): the sum of y_jk over the vehicles is at most 1."""
    m.model.add_terms(m.model.add_rows("no_splits", m.network.num_stops, upper=1), m.y[:, 1:])


def limit_tours(m: Formulation) -> None:
    """(5g), with at most m tours for exactly m."""
    m.add_row((1, m.x[:, m.tails == DEPOT]), at_most=m.network.vehicles, name="fleet")
