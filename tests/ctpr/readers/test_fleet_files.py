import csv
import json
import math

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from public_data import DATA, ROOT, needs_data
from samples import GOLDEN, HFVRP, JSON, VRP, costs, edited
from with_fleets import CORNER, WORKED, best_plan, random_fleet_case

import ctpr
from ctpr.cli import main
from ctpr.experiments.known import look_up, read_known
from ctpr.files.instance_file import write
from ctpr.files.sol_file import check_sol, read_sol, write_sol

KINDS = (ctpr.VehicleKind("kind-1", 8, 2, 10, 1), ctpr.VehicleKind("kind-2", 15, 1, 25.5, 1.5))
VAN = {"name": "van", "capacity": 9}
ALL_IN_ONE = 25.5 + 1.5 * (3 + 4 + math.sqrt(13) + math.sqrt(2))
ALTERNATING = HFVRP.replace("2 8\n3 15", "2 15\n3 8").replace("2 1000\n3 2550", "2 2550\n3 1000")
ALTERNATING = ALTERNATING.replace("2 100\n3 150", "2 150\n3 100")


@pytest.mark.parametrize(("text", "depot"), [(GOLDEN, 0), (HFVRP, 1), (ALTERNATING, 1)])
def test_both_formats_give_kinds_and_unrounded_distances(read, text, depot):
    instance = read(text)
    assert instance.fleet == KINDS and instance.depot == depot
    assert [demand.amount for demand in instance.demands] == [6, 7, 2]
    assert costs(instance)[depot, depot + 3] == math.sqrt(2)
    assert costs(read(text, rounding="nearest"))[depot, depot + 3] == 1


def test_one_value_may_stand_for_all_vehicles_and_small_costs_get_a_notice(read, caplog):
    text = edited(VRP, "CAPACITY : 10", "CAPACITY : 10\nVEHICLES: 2\nVEHICLES_FIXED_COST: 50")
    assert read(text).fleet == (ctpr.VehicleKind("kind-1", 10, 2, 0.5),)
    assert "read as hundredths" in caplog.text


def test_a_kind_without_vehicles_is_left_out(read):
    assert read(edited(GOLDEN, "1.0 0 2", "1.0 0 0")).fleet == KINDS[1:]


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (GOLDEN, "1.0 0 2", "1.0 1 2", "line 7: this kind asks for a least number of vehicles"),
        (GOLDEN, "15 25.5 1.5 0 1\n", "", "cut off: it has 1 of 2 kinds"),
        (GOLDEN, "\n2\n", "\n1\n", "line 8: the file goes on after its 1 kinds"),
        (GOLDEN, " 2 3 4 7\n", "", "line 4: expected node 2, but found node 3"),
        (GOLDEN, "25.5", "25,5", "line 8: .* write decimals with a point"),
        (HFVRP, "3 15\n", "", "CAPACITY_SECTION lists 2 of 3 vehicles"),
        (HFVRP, "VEHICLES: 3\n", "", "VEHICLES is missing"),
        (HFVRP, "VEHICLES: 3\n", "VEHICLES: 3\nCAPACITY: 5\n", "CAPACITY is given beside CAPACITY_SECTION"),
        (HFVRP, "EOF", "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\nEOF", "differ in more than capacity and costs"),
        (HFVRP, "VEHICLES_FIXED_COST", "VEHICLES_FIXED_COSTS", "did you mean 'VEHICLES_FIXED_COST_SECTION'"),
    ],
)
def test_a_bad_file_names_the_cause(read, text, old, new, cause):
    with pytest.raises(ctpr.InputError, match=cause):
        read(edited(text, old, new))


@pytest.fixture
def sol(tmp_path):
    def saved(text):
        (path := tmp_path / "plan.sol").write_text(text)
        return path

    return saved


@pytest.mark.parametrize(("text", "large", "small"), [(GOLDEN, 3, 2), (HFVRP, 3, 2), (ALTERNATING, 2, 3)])
def test_a_route_is_that_of_the_vehicle_with_its_number(read, sol, tmp_path, text, large, small):
    write(read(text), tmp_path / "converted.json")
    for instance in (read(text), ctpr.read(tmp_path / "converted.json")):
        verdict = check_sol(sol(f"Route #1:\nRoute #{large}: 1 2 3\nCost: {ALL_IN_ONE:.2f}\n"), instance, False)
        assert verdict and verdict.cost == pytest.approx(ALL_IN_ONE)
        assert "capacity" in str(check_sol(sol(f"Route #{small}: 1 2 3\n"), instance, False))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Route #4: 1 2 3", "line 1: there is no vehicle 4"),
        ("Route #0: 1 2 3", "line 1: there is no vehicle 0"),
        ("Route: 1 2 3", "needs the number of its vehicle"),
        ("Route #1: 1\nRoute #1: 2 3", "line 2: vehicle 1 has two routes"),
    ],
)
def test_a_route_without_a_vehicle_is_refused(read, sol, text, cause):
    with pytest.raises(ctpr.InputError, match=cause):
        read_sol(sol(text), read(HFVRP))


def test_a_cost_in_pyvrps_whole_numbers_must_be_exact(read, sol):
    whole = 2550 * 1000 + 150 * (3000 + 4000 + 3606 + 1414)
    assert check_sol(sol(f"Route #3: 1 2 3\nCost: {whole}"), read(HFVRP), False)
    assert not check_sol(sol(f"Route #3: 1 2 3\nCost: {whole + 1}"), read(HFVRP), False)


def test_any_plan_without_disposal_reads_back(tmp_path):
    cases = [*(case for case, *_ in WORKED.values()), *map(random_fleet_case, range(40))]
    solved = [(case, *best_plan(case, True)) for case in cases if not case.disposal]
    solved = [entry for entry in solved if entry[2]]
    assert len(solved) > 15
    for instance, cost, plan in solved:
        write_sol(tmp_path / "plan.sol", instance, ctpr.Result("", "", "feasible", cost, None, 0, tours=plan.tours))
        verdict = check_sol(tmp_path / "plan.sol", instance, True)
        assert verdict and verdict.cost == pytest.approx(cost), instance.name


def test_trips_are_refused_by_name_before_anything_is_solved(tmp_path, sol):
    write(CORNER, path := tmp_path / "corner.json")
    for arguments in (["solve", path, "--output", tmp_path / "new.sol"], ["check", path, sol("Route #1: 1 2")]):
        answer = CliRunner().invoke(main, list(map(str, arguments)))
        assert answer.exit_code == 2 and "cannot say where a tour unloads" in answer.output


@needs_data
@pytest.mark.parametrize("name", ["X101-FSMFD", "X110-HD", "X115-HVRP", "X120-FSMF", "X134-FSMD", "X459-HD"])
def test_a_published_plan_costs_its_known_value(name):
    tables = map(read_known, [DATA / "hfvrp/values.csv", ROOT / "instances/known-corrections.csv"])
    verdict = check_sol(DATA / f"hfvrp/{name}.sol", ctpr.read(DATA / f"hfvrp/{name}.vrp"), False)
    assert verdict and round(verdict.cost, 2) == look_up(tables, [f"{name}.vrp"]).cost


@needs_data
def test_every_file_of_golden_and_taillard_is_read():
    with (DATA / "hfvrp/values.csv").open() as table:
        names = [row["file"] for row in csv.DictReader(table) if row["file"].endswith(".txt")]
    sizes = [len(ctpr.read(DATA / "hfvrp" / name).demands) for name in names]
    assert sizes == [int(name[1:].partition("_")[0]) for name in names] and len(names) == 25


@pytest.mark.parametrize("text", [JSON, VRP, HFVRP, edited(VRP, "CAPACITY : 10\n", "")])
def test_the_keywords_replace_what_a_file_states(read, text):
    instance = read(text, fleet=[VAN], disposal=[{"node": 2, "cost": 3}], loading_duration=0.5, max_duration=900)
    assert instance.fleet == (ctpr.VehicleKind("van", 9),) and instance.disposal == (ctpr.DisposalSite(2, 3),)
    assert instance.loading_duration == 0.5


def test_empty_keywords_remove_what_a_file_states(tmp_path):
    write(CORNER.replace(loading_duration=1), path := tmp_path / "corner.json")
    assert ctpr.read(path, fleet=[], capacity=7, disposal=[], loading_duration=0).fleet_keys == ()
    with pytest.raises(ctpr.InputError, match="an empty fleet removes the stated one"):
        ctpr.read(path, fleet=[])


@pytest.mark.parametrize(("text", "given"), [(GOLDEN, {"vehicles": 2}), (VRP, {"capacity": 5, "fleet": [VAN]})])
def test_a_fleet_takes_no_other_size(read, text, given):
    with pytest.raises(ctpr.InputError, match="fleet takes the place of vehicles and capacity"):
        read(text, **given)


@pytest.mark.parametrize("seed", range(12))
def test_converting_and_networkx_lose_nothing(seed, tmp_path):
    write(instance := random_fleet_case(seed), tmp_path / "a.json")
    assert not CliRunner().invoke(main, ["convert", f"{tmp_path}/a.json", "--output", f"{tmp_path}/b.json"]).exit_code
    assert ctpr.read(tmp_path / "b.json") == instance
    saved = json.dumps(nx.node_link_data(ctpr.to_networkx(instance), edges="edges"))
    assert ctpr.from_networkx(nx.node_link_graph(json.loads(saved), edges="edges")) == instance


def test_sites_and_closed_arcs_go_by_the_users_labels():
    grid = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(grid, 1, "weight")
    keys = {"fleet": [VAN | {"closed_arcs": [((0, 0), (0, 1))]}], "disposal": [{"node": (1, 1)}]}
    instance = ctpr.from_networkx(grid, depot=(0, 0), demands={(0, 1): 2}, **keys)
    assert (instance.fleet[0].closed_arcs, instance.disposal[0].node) == ((("(0, 0)", "(0, 1)"),), "(1, 1)")
    keys = {"fleet": [VAN | {"closed_arcs": np.array([[0.0, 1]])}], "disposal": [(np.int64(2),)], "loading_duration": 2}
    instance = ctpr.from_matrix(np.ones((3, 3)), max_duration=50, **keys)
    assert (instance.fleet[0].closed_arcs, instance.disposal[0].node, instance.loading_duration) == (((0, 1),), 2, 2)
