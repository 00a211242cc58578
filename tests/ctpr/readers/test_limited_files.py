"""Covering tours, the generalised VRP, VRPLIB's limits, and rounding."""

import math

import pytest
from public_data import ROOT
from samples import CTP, DIMACS, GVRP, JSON, VRP, costs, edited

import ctpr

CASES = ROOT / "tests/cases/routing"


def test_a_covering_tour_file_gives_mandatory_nodes_and_customers(read):
    instance = read(CTP)
    assert instance.demands == ((1, 0, (1,)), (4, 0, (2, 3)), (5, 0, (3,)))
    assert (instance.max_stops, instance.max_duration, instance.vehicles) == (1, None, 3)
    assert costs(instance)[3, 1] == costs(instance)[1, 3] == 6


def test_the_last_number_is_a_length_only_after_a_name(read):
    assert read("square.ctp\n" + CTP + "1 3\nNODE_COORD_SECTION\n").max_duration == 16
    assert read(edited(CTP, " 16\n", " 99\n")) == read(CTP)


def test_each_cluster_is_a_demand(read):
    instance = read(GVRP)
    assert instance.demands == ((3, 6, (3, 2)), (4, 7, (4,)))
    assert (instance.depot, instance.vehicles, instance.capacity, instance.name) == (1, 2, 10, "sample")


@pytest.mark.parametrize(
    ("sample", "old", "new", "cause"),
    [
        (CTP, "2 3 5\n", "2 1 5\n", "line 7: the distance between 2 and 1 is already known"),
        (CTP, "2 3 5\n", "2 4 5\n", "line 7: a node is 4, above the limit of 3"),
        (CTP, "3 1 1\n", "", "cut off: it has 1 of 2 rows"),
        (CTP, "3 1 1\n", "3 1 2\n", "line 10: expected node 3, and 0 or 1"),
        (CTP, "3 1 1\n", "3 1 0\n", "no node covers customer 2 of 2"),
        (CTP, "2 2 2 1", "2 2 2 0", "stops of a tour must be a whole number, at least 1"),
        (CTP, "2 2 2 1", "99999 2 2 1", "above the limit"),
        (GVRP, "1 3 2 -1", "1 3 9 -1", "unknown node 9"),
        (GVRP, "1 3 2 -1", "1 3 2", "expected a cluster, its nodes and -1"),
        (GVRP, "2 4 -1\n", "", "lists 1 of 2 clusters"),
        (GVRP, "2 7\n", "3 7\n", "unknown cluster 3"),
        (VRP, "CVRP", "DCVRP", "DISTANCE is missing"),
        (JSON, '"stop_cost"', '"max_tour_length": 9, "stop_cost"', "takes max_stops, max_duration"),
    ],
)
def test_a_fault_is_named(read, sample, old, new, cause):
    with pytest.raises(ctpr.InputError, match=cause):
        read(edited(sample, old, new))


def test_distance_and_service_time_limit_the_duration_but_cost_nothing(read):
    instance = read(edited(VRP, "CAPACITY : 10", "CAPACITY : 20\nDISTANCE : 13\nSERVICE_TIME : 1"))
    assert (instance.max_duration, instance.stop_duration, instance.stop_cost) == (13, 1, 0)
    assert ctpr.solve(instance, "branch-cut").cost == 16  # one tour would drive 12, and take 14
    assert ctpr.solve(ctpr.read(CASES / "slack_distance.vrp"), "branch-cut").cost == 303
    assert not read(edited(VRP, "CAPACITY", "DISTANCE : 0\nCAPACITY")).is_limited


def test_a_limit_frees_the_fleet_of_a_file_that_states_none(read):
    assert read(edited(VRP, "CAPACITY : 10", "CAPACITY : 99"), max_stops=1).vehicles == 2


def test_rounding_can_be_turned_off_and_is_noticed_where_it_matters(read, caplog):
    assert costs(read(DIMACS, rounding="none"))[1, 2] == pytest.approx(1000 * math.sqrt(2))
    assert costs(read(DIMACS))[1, 2] == 1414 and not caplog.text
    rounded = ctpr.read(CASES / "unit_square.vrp")
    assert "rounding changes the distances" in caplog.text
    assert costs(ctpr.read(CASES / "exact_2d.vrp", rounding="nearest")) == costs(rounded)
    for instance in ctpr.read(CASES / "exact_2d.vrp"), ctpr.read(CASES / "unit_square.vrp", rounding="none"):
        assert ctpr.solve(instance, "branch-cut", splits=False).cost == pytest.approx(2.529562)
    with pytest.raises(ctpr.InputError, match="nearest or none"):
        read(VRP, rounding="up")
