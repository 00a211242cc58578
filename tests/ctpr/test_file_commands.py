import networkx as nx
import pytest
from click.testing import CliRunner
from samples import STTSP

import ctpr
from ctpr.cli import main
from ctpr.generators import sparse


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fork.sttsp").write_text(STTSP)
    return lambda command: CliRunner().invoke(main, command.split())


def test_generate(run):
    assert run("generate sparse --nodes 30 --share 2/3 --walk 20 --tours 3 --seed 4 --output a.json").exit_code == 0
    assert ctpr.read("a.json") == sparse(nodes=30, share=2 / 3, walk=20, vehicles=3, seed=4)


def test_convert_applies_the_overrides_and_says_what_it_derived(run):
    result = run("convert fork.sttsp --walk 6 --vehicles 2 --stop-cost 5 --output a.json")
    assert result.exit_code == 0
    assert "ceil(1.05 x 2 / 2) = 2" in result.stderr
    assert ctpr.read("a.json") == ctpr.read("fork.sttsp", walk=6, vehicles=2, stop_cost=5)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("convert fork.sttsp --output ./fork.sttsp", "would replace"),
        ("convert absent.vrp --output a.json", "absent.vrp: cannot read"),
        ("convert fork.sttsp --walk nan --output a.json", "walk must be a number"),
        ("generate sparse --share 1/0 --output a.json", "no number"),
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(run, tmp_path, command, message):
    result = run(command)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == [STTSP]


def test_generate_prices_the_walk_by_amount_and_distance(run):
    options = "--nodes 12 --walk 60 --point-cost 4 --point-capacity 30 --max-points 3 --walk-cost 0.5"
    assert run(f"generate sparse {options} --output a.json").exit_code == 0
    instance = ctpr.read("a.json")
    assert (instance.point_cost, instance.point_capacity, instance.max_points) == (4, 30, 3)
    plain = sparse(nodes=12, walk=60)
    assert [demand[:] for demand in instance.demands] == list(plain.demands)
    lengths = dict(nx.all_pairs_dijkstra_path_length(ctpr.to_networkx(plain)))
    assert "costs" in instance.point_keys
    for demand in instance.demands:
        expected = tuple(0.5 * demand.amount * lengths[demand.node][stop] for stop in demand.prefers)
        assert (demand.costs or (0,)) == expected
