import pytest
from towns import Sketch, lat_lon

from ctpr.maps.page import page
from ctpr.maps.scene import Scene
from ctpr.maps.sheets import sheets
from ctpr.network import Network
from ctpr.problem.routes import to_plan


def test_a_map_counts_a_points_own_duration_and_states_what_points_cost(tmp_path):
    sketch = Sketch(tmp_path)
    sketch.road((0, -30), (0, 0), (150, 0))
    sketch.house(60, -15)
    town = sketch.build("--depot", lat_lon(0, -30), walk=60)
    network = Network(town)
    used, idle = network.lists[0][0], network.lists[0][-1]
    plan = to_plan(network, [[used, idle]])
    slow = town.replace(point_cost=30, points=[{"node": network.ids[used], "duration": town.stop_cost + 100}])
    before, after = Scene(town, plan), Scene(slow, plan)
    assert [after.arrival(1, place) - before.arrival(1, place) for place in (1, 2)] == pytest.approx([0, 100])
    assert after.drives[0].cost == before.drives[0].cost
    assert "beyond the tours, the points cost 60" in after.summary()
    assert "beyond" not in before.summary()
    assert "the points cost 60" in page(after, None)
    assert "Tour 1" in sheets(after)
