from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.clock import Clock, Stopped
from ctpr.paths.hub_labels import hub_labels
from ctpr.paths.legs import leg_paths
from ctpr.paths.nearest import nearest_stops

SIZE, STOPS = 90, 40


@pytest.fixture(params=range(6))
def graph(request):
    """A one-way ring with chords, from few to many, and some arcs of cost 0."""
    rng = np.random.default_rng(request.param)
    ring = rng.permutation(SIZE)
    chords = rng.integers(SIZE, size=(20 * 3**request.param, 2))
    pairs = sorted({(a, b) for a, b in [*zip(ring, np.roll(ring, 1), strict=True), *chords] if a != b})
    return csr_array((rng.choice([0, 0.1, 1, 2.7, 30, 500], len(pairs)), np.array(pairs).T), shape=(SIZE, SIZE))


def test_hub_labels_give_every_distance(graph, monkeypatch):
    monkeypatch.setattr("ctpr.paths.hub_labels._ROWS", 7)
    np.testing.assert_allclose(hub_labels(graph, STOPS).matrix(), dijkstra(graph)[:STOPS, :STOPS], rtol=1e-12)


def test_legs_get_shortest_paths(graph):
    shortest, arcs = dijkstra(graph), dict(graph.todok().items())
    for (start, end), (length, path) in leg_paths(graph, list(product(range(20), repeat=2))).items():
        assert (path[0], path[-1]) == (start, end)
        assert [length, sum(arcs[arc] for arc in pairwise(path))] == pytest.approx([shortest[start, end]] * 2)


def test_nearest_stops_come_in_order(graph):
    shortest, nearest = dijkstra(graph, directed=False), nearest_stops(graph, STOPS, 10, Clock())
    for stop in range(1, STOPS):
        others = np.delete(shortest[stop, :STOPS], [0, stop])
        assert shortest[stop, nearest[stop]] == pytest.approx(np.sort(others)[:10])


def test_filling_the_matrix_hears_an_interrupt(graph, monkeypatch):
    monkeypatch.setattr("ctpr.paths.hub_labels._ROWS", 7)
    labels, clock = hub_labels(graph, STOPS), Clock()
    clock.interrupt.set()
    with pytest.raises(Stopped):
        labels.matrix(clock)
