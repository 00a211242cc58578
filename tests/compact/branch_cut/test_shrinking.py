import exhaustive
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from tiny import build, random_case

from compact.branch_cut.shrinking import shrink_roads
from ctpr.clock import Clock
from ctpr.generators import sparse
from ctpr.network import Network
from ctpr.problem.reductions import Reductions


@pytest.mark.parametrize("ignore_loads", [False, True])
def test_distances_between_the_remaining_stops_stay(ignore_loads):
    for instance in [*map(random_case, range(100)), sparse(nodes=150, share=0.1, walk=15)]:
        network = Network(instance)
        tails, heads, costs, may_open = shrink_roads(network, Reductions(dominated_stops=ignore_loads), Clock())
        kept = [0, *np.flatnonzero(may_open)]
        shrunk = dijkstra(csr_array((costs, (tails, heads)), shape=network.graph.shape), indices=kept)
        assert shrunk[:, kept] == pytest.approx(network.distances()[np.ix_(kept, kept)])
        assert len(costs) <= len(network.costs)
        assert ignore_loads or may_open[1:].all()


def test_dropping_stops_keeps_a_best_single_tour():
    dropped = 0
    for seed in range(150):
        instance = random_case(seed).replace(vehicles=1, capacity=100)
        network = Network(instance)
        may_open = shrink_roads(network, Reductions(), Clock())[3]
        lists = [[network.ids[stop] for stop in listed if may_open[stop]] for listed in network.lists]
        fewer = instance.replace(demands=[(listed[0], 1, listed) for listed in lists])
        assert exhaustive.optimum(fewer) == pytest.approx(exhaustive.optimum(instance))
        dropped += network.num_stops - may_open.sum()
    assert dropped > 100


def test_a_street_with_one_list_shrinks_to_its_near_end():
    network = Network(build([(k, k + 1, 1) for k in range(6)], [(1, [5, 4, 3])], 1, 1))
    tails, heads, costs, _ = shrink_roads(network, Reductions(), Clock())
    assert [(network.ids[u], network.ids[v], c) for u, v, c in zip(tails, heads, costs, strict=True)] == [
        (0, 3, 3),
        (3, 0, 3),
    ]
