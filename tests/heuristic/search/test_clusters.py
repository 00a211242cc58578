"""Clusters are sound, the beam finds the best partition of them, and the search gains by it."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.sparse import csr_array

import ctpr
from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.network import Network
from ctpr.problem.sharing import share_out
from heuristic.search.annealing.loop import anneal
from heuristic.search.annealing.start import cut_into_tours, giant_tour, load_routes
from heuristic.search.population.beam import Fleet, cheapest_partition
from heuristic.search.population.cluster_pool import ClusterPool
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import new_state
from heuristic.search.state.problem import describe

DOOR_TO_DOOR = sparse(nodes=60, share=0.9, walk=0, vehicles=25, seed=3)


@pytest.mark.parametrize("limits", [{}, {"vehicles": 30, "max_stops": 3, "stop_cost": 2}])
def test_a_noted_cluster_collects_its_whole_load_at_the_noted_cost(limits):
    network = Network(DOOR_TO_DOOR.replace(**limits))
    shared, seed = describe(network, True, Settings(), Clock()), np.random.SeedSequence(1)
    routes = cut_into_tours(network, giant_tour(shared, network.amounts, seed, Clock()), True)
    shared["problem"]["leg"], shared["problem"]["base_penalty"] = 10, 10
    pool, loads = ClusterPool(network, 1, 1000), network.loads(routes)
    load_routes(state := new_state(shared | pool.tables[0], network.amounts, seed), network, routes)
    anneal(state, 600, 10.0)
    pool.collect(Clock())
    assert len(pool) > 100 and pool._clusters["tours"].max() > 2
    for at, (cluster, row) in enumerate(zip(pool._clusters, pool._rows().toarray(), strict=True)):
        tours = pool._routes(at)
        stops = sorted(set(itertools.chain(*tours)))
        assert row.tolist() == [len(tours), *(stop in stops for stop in network.stops)]
        assert network.within_limits(tours)
        assert share_out({stop: loads[stop] for stop in stops}, tours, network.capacity) is not None
        is_plain = sum(map(len, tours)) + len(tours) == cluster["calls"]  # no tour stops twice at a node
        assert network.cost(tours) == pytest.approx(cluster["cost"]) or not is_plain


@pytest.mark.parametrize("seed", range(20))
def test_a_wide_beam_finds_the_best_partition_that_the_fleet_allows(seed):
    rng, size = np.random.default_rng(seed), 70 if seed % 2 else 9  # more than one word of bits, or one
    groups = np.arange(size) % 9
    members = np.array([np.isin(groups, rng.choice(9, rng.integers(1, 4))) for _ in range(40)])
    loss, fills = np.sort(rng.random(40)), rng.uniform(0, 9 / size, size)
    tours = np.ceil(members @ fills)
    least = int(np.ceil(fills.sum()))
    fleet = Fleet(fills.sum(), least, least + seed % 3, 0.3)

    @cache
    def best(missing, used):
        if not missing:
            return fleet.price * (used - least) if used <= fleet.most else np.inf
        sets = ((at, frozenset(np.flatnonzero(row).tolist())) for at, row in enumerate(members))
        fitting = [(at, stops) for at, stops in sets if min(missing) in stops and stops <= missing]
        return min((loss[at] + best(missing - stops, used + tours[at]) for at, stops in fitting), default=np.inf)

    rows = csr_array(members.astype(float))
    chosen = cheapest_partition(rows, loss, tours - members @ fills, fleet, 99.0, 10_007, rng, Clock())
    found = loss[chosen].sum() + fleet.price * (tours[chosen].sum() - least) if chosen else np.inf
    assert found == pytest.approx(best(frozenset(range(size)), 0))
    assert not chosen or (members[chosen].sum(axis=0) == 1).all()


def test_partitioning_beats_the_founders_and_repeats_on_two_threads(monkeypatch):
    gains, partition = [], ClusterPool.partition

    def watched(pool, best, *others):
        routes = partition(pool, best, *others)
        gains.append(best.cost - Network(DOOR_TO_DOOR).cost(routes) if routes else 0)
        return routes

    monkeypatch.setattr(ClusterPool, "partition", watched)
    hasty = {"cooling.cold": 1, "cooling.quench": 1}
    one, other = (ctpr.solve(DOOR_TO_DOOR, "search", work_limit=0.5, threads=2, settings=hasty) for _ in range(2))
    assert gains[0] > 0 and one.tours == other.tours
    gains.clear()
    ctpr.solve(DOOR_TO_DOOR, "search", work_limit=0.5, settings={"clusters.enabled": False})
    assert not gains
