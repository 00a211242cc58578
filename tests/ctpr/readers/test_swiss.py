import csv

import exhaustive
import pytest
from public_data import DATA, needs_data
from samples import DAT, costs, edited

import ctpr


def test_costs_follow_the_reading(read):
    instance = read(DAT)
    streets = {(0, 1): 70, (1, 0): 70, (1, 2): 14, (2, 1): 14}
    depot = {(4, 1): 110, (4, 2): 112, (1, 4): 710, (2, 4): 712}
    garage = {(4, 3): 120 - 5, (3, 1): 30, (3, 2): 32}
    assert costs(instance) == streets | depot | garage
    assert (instance.name, instance.vehicles, instance.capacity, instance.stop_cost) == ("W2-50-2", 2, 21, 5)
    assert instance.demands[-1] == (3, 0, (3,))
    assert (instance.meta["garage"], instance.meta["off_road"], instance.meta["walk"]) == (3, [3, 4], 50)


@pytest.mark.parametrize("stop_cost", [0, 5, 40, 41, 119, 1000])
def test_the_garage_is_no_stop_and_no_shortcut(read, caplog, stop_cost):
    instance = read(DAT, stop_cost=stop_cost)
    by_hand = (120 + 30 + 710) + (112 + 712) + 2 * stop_cost
    surcharge = max(0, stop_cost - 40)  # the way through the garage is 40 longer than the direct one
    assert exhaustive.optimum(instance) == pytest.approx(by_hand + surcharge)
    assert instance.meta.get("garage_surcharge", 0) == surcharge
    assert (f"an extra {surcharge}" in caplog.text) == (surcharge > 0)


@pytest.mark.parametrize(("converted_with", "solved_with"), [(5, 0), (5, 30), (1000, 5)])
def test_a_converted_file_takes_another_stop_cost_like_the_original(read, tmp_path, converted_with, solved_with):
    ctpr.write(read(DAT, stop_cost=converted_with), tmp_path / "converted.json")
    assert ctpr.read(tmp_path / "converted.json", stop_cost=solved_with) == read(DAT, stop_cost=solved_with)


def test_an_edited_header_value_that_has_no_effect_is_reported(read, caplog):
    read(DAT)
    assert not caplog.text
    assert read(edited(DAT, "(Q):\t2", "(Q):\t30")).capacity == 21
    assert "VehicleCapacity is not used" in caplog.text
    assert read(edited(DAT, "1\t20\t", "1\t60\t")).capacity == 42
    assert "the demands total 80" in caplog.text


@needs_data
def test_a_published_optimum_is_reproduced():
    with (DATA / "swiss" / "published.csv").open() as file:
        published = {row["instance"]: row["rn_ub"] for row in csv.DictReader(file)}
    instance = ctpr.read(DATA / "swiss" / "15-50-1.dat")
    result = ctpr.solve(instance, "branch-cut", warm_start="none", time_limit=120)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(float(published[instance.name]), abs=0.011)
