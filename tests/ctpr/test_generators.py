import re

import networkx as nx
import pytest
from public_data import ROOT
from shapely import MultiLineString

import ctpr
from ctpr.generators import sparse


@pytest.mark.parametrize("nodes", [2, 3, 4, 10, 50, 200])
def test_roads_are_connected_sparse_and_never_cross(nodes):
    instance = sparse(nodes=nodes, seed=nodes)
    assert instance.reachable.all()
    assert len(instance.arcs) <= 3.2 * nodes
    roads = [(instance.nodes[a][1:], instance.nodes[b][1:]) for a, b, _ in instance.arc_list() if a < b]
    assert MultiLineString(roads).is_simple


def test_demands_lists_and_capacity_follow_the_arguments():
    instance = sparse(nodes=60, share=2 / 3, walk=35, vehicles=4)
    assert len(instance.demands) == 40
    assert 0 <= instance.capacity - 1.05 * instance.total_amount / 4 < 1
    graph = ctpr.to_networkx(instance)
    for demand in instance.demands:
        near = nx.single_source_dijkstra_path_length(graph, demand.node, cutoff=35)
        assert [near[stop] for stop in demand.prefers] == sorted(near.values())


def test_only_the_seed_changes_the_roads():
    assert sparse(seed=1).arcs == sparse(seed=1, share=1, walk=0, vehicles=5).arcs != sparse(seed=2).arcs


def test_kinds_and_sites_join_the_same_town():
    plain, wide = sparse(seed=1), sparse(seed=1, kinds=3, sites=2, max_duration=900, loading_duration=1)
    assert (wide.arcs, wide.demands, wide.name) == (plain.arcs, plain.demands, "sparse-n50-d17-w30-m2-k3-u2-s1")
    assert [kind.capacity for kind in wide.fleet] == [plain.capacity / part for part in (1, 2, 4)]
    assert [bool(kind.closed_arcs) for kind in wide.fleet] == [True, False, False]
    assert wide.disposal == sparse(seed=1, sites=2).disposal and len(wide.disposal) == 2
    assert wide.fleet_keys == ("fleet", "disposal", "loading_duration") and wide.max_duration == 900


def test_the_embedded_instances_are_what_their_names_say():
    paths = sorted((ROOT / "instances" / "small").glob("sparse-*.json"))
    assert paths
    for path in paths:
        nodes, demands, walk, vehicles, seed = map(int, re.findall(r"\d+", path.stem))
        assert ctpr.read(path) == sparse(nodes=nodes, share=demands / nodes, walk=walk, vehicles=vehicles, seed=seed)


@pytest.mark.parametrize(
    "bad", [{"nodes": 1}, {"nodes": 10**9}, {"share": 1.5}, {"walk": -1}, {"vehicles": 0}, {"kinds": 0}, {"sites": 50}]
)
def test_bad_arguments(bad):
    with pytest.raises(ctpr.InputError, match=next(iter(bad))):
        sparse(**bad)
