"""Points that cost, fill up and are counted, on a lane with candidates every 45 m."""

import pytest
from towns import lat_lon, place, rows


@pytest.fixture
def street(lane):
    """Homes of 2, 22 and 2 inhabitants."""
    lane.house(45, 15, building__flats=10)
    lane.house(135, 15)
    return lane


def points(sketch, *options):
    sketch.build("--depot", lat_lon(0, 0), *options, walk=100)
    sketch.plan("--points", path := sketch.path.with_name("points.csv"))
    return sorted((int(row["households"]), float(row["amount"]), int(row["containers"])) for row in rows(path))


def test_each_point_is_listed_with_its_homes_amount_and_containers(street):
    assert points(street) == [(3, 26, 2)]  # 1,100 litres are 18 inhabitants' waste
    assert "The points need 2 containers of 1,100 litres" in street.said
    assert points(street, "--container", 5) == [(3, 26, 6)]
    assert points(street, "--point-capacity", 22) == [(1, 22, 1), (2, 4, 1)]


def test_a_sites_own_cost_and_capacity_decide(street, tmp_path):
    def sites(near):
        text = f"lat,lon,cost (min),capacity (kg)\n{lat_lon(45, -3)},{near}\n{lat_lon(90, -3)},,\n"
        (path := tmp_path / "sites.csv").write_text(text)
        instance = street.build("--depot", lat_lon(0, 0), "--sites", path, "--point-cost", 7, walk=100)
        return instance, {place(instance, node)[0] for node, _ in street.plan().tours[0].stops}

    instance, _ = sites("2,132")
    assert sorted(instance.point(node)[:2] for node in instance.demands[0].prefers) == [(7, float("inf")), (120, 22)]
    assert (sites("0,")[1], sites("2,")[1], sites("0,132")[1]) == ({45}, {90}, {90})


def test_sites_at_one_stop_add_up_but_not_one_in_two_files(street, tmp_path):
    (path := tmp_path / "sites.csv").write_text(f"lat,lon,capacity\n{lat_lon(90, 5)},10\n{lat_lon(91, 9)},20\n")
    assert [point.capacity for point in street.build("--sites", path, "--require", path).points] == [30]


def test_a_cost_in_money_is_not_taken_for_seconds(street, tmp_path):
    (path := tmp_path / "sites.csv").write_text(f"lat,lon,cost (CHF)\n{lat_lon(90, 5)},900\n")
    assert street.build("--sites", path).points == ()
    assert "'cost (CHF)' must count seconds to be used" in street.said


def test_the_list_of_points_can_be_read_as_sites_without_doubling_the_waste(street):
    points(street, "--point-capacity", 22, "--point-cost", 9)
    path = street.path.with_name("points.csv")
    instance = street.build("--sites", path, "--require", path)
    assert (instance.total_amount, {point[1:3] for point in instance.points}) == (26, {(9, 22)})


@pytest.mark.parametrize(
    ("option", "value", "warning"),
    [("--max-points", 2, "it takes 3 points"), ("--point-capacity", 20, "The most is 22 inhabitants, on Long Lane at")],
)
def test_limits_that_leave_no_plan_are_explained(street, option, value, warning):
    street.build(option, value)
    assert "Warning: no plan exists" in street.said and warning in street.said
