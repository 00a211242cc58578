import pytest
from towns import Sketch, lat_lon, run

import ctpr
from ctpr.network import Network
from ctpr.problem.routes import to_plan


@pytest.fixture
def street_name():
    return '=<img src=x onerror="alert(1)"></script><b>Bö&amp;$\\x$</b>'


@pytest.fixture
def draw(tmp_path, street_name):
    """Maps a plan with one stop, at (60, -2.5) on a street with a corner, for two homes; a third is not served."""
    sketch = Sketch(tmp_path)
    sketch.road((0, -30), (0, 0), (150, 0), name=street_name)
    sketch.boundary(street_name, -100, -100, 900, 100)
    sketch.house(60, -15, addr__housenumber="12a")
    sketch.house(105, 15)
    sketch.node((105, 15), addr__street="Side Street", addr__housenumber=7)
    sketch.house(800, 0)
    instance = sketch.build("--place", street_name, "--depot", lat_lon(0, -30), walk=60)
    network = Network(instance)
    routes = [[network.lists[0][0]]]
    result = ctpr.Result(instance.name, "", "feasible", network.cost(routes), None, 0, to_plan(network, routes).tours)
    result.write(tmp_path / "plan.json")

    def drawn(ending, *options):
        output = tmp_path / f"map.{ending}"
        outcome = run("map", tmp_path / "sketch.json", tmp_path / "plan.json", "--output", output, *options)
        assert outcome.exit_code == 0, outcome.output
        return output

    return drawn
