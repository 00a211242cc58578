import pytest
from click.testing import CliRunner
from public_data import DATA, ROOT, needs_data

from ctpr.cli import main
from ctpr.experiments.experiment import digest
from ctpr.experiments.known import read_known, read_rows

HEAD = "instance,cost,cost_source,lower_bound,bound_source,digest\n"
SHIPPED = ROOT / "instances" / "best-known.csv"


def update(runs, lines):
    (path := runs.path / "best.csv").write_text(HEAD + lines)
    arguments = ["report", str(runs.path), "--update-best-known", str(path)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False), path


def test_only_better_values_take_the_credit(folder):
    runs = folder({"a": {}, "unsplit": {"splits": False}, "unproven": {"cuts": "mine.py"}})
    runs.put("lane", "a", 85, 85)
    runs.put("pair", "a", 170, 100)
    runs.put("pair", "unsplit", 230, 230)
    runs.put("pair", "unproven", bound=160)
    done, path = update(runs, "lane,84.995,paper,80,paper,\npair,200,paper,120,paper,\nother,5,paper,,,\n")
    assert done.exit_code == 0 and "2 changed" in done.stdout
    ours = "ctpr 9.9 rn, seed 0, limit 60 s"
    assert [list(row.values())[:5] for row in read_rows(path)] == [
        ["lane", "84.995", "paper", "84.995", ours],
        ["pair", "170", ours, "120", "paper"],
        ["other", "5", "paper", "", ""],
    ]


@pytest.mark.parametrize(
    ("settings", "enters"),
    [
        ({"branch_price.branching": "stops,mine.py"}, False),
        ({"branch_price.pricer": "package:price"}, False),
        ({"branch_cut.heuristics": ["mine.py"]}, False),
        ({"branch_price.pricer": "mip", "branch_price.branching": "stops"}, True),
    ],
)
def test_a_bound_from_a_run_with_plugins_does_not_enter(folder, settings, enters):
    runs = folder({"a": {"method": "auto", "settings": settings}})
    runs.put("lane", "a", 85, 85)
    [row] = read_rows(update(runs, "lane,90,paper,80,paper,\n")[1])
    assert (row["cost"], row["lower_bound"]) == ("85", "85" if enters else "80")


@pytest.mark.parametrize(
    ("line", "claimed", "cause"),
    [
        ("lane,90,paper,86,paper,", None, "the cost 85 is below the proven bound 86 (paper)"),
        ("lane,70,paper,,,", None, "the bound 75 is above the known cost 70"),
        ("lane,90,paper,,,0123", None, "its file is not the one"),
        ("lane,90,paper,,,", 80, "the plan costs 85"),
    ],
)
def test_one_fault_leaves_the_whole_file_as_it_was(folder, line, claimed, cause):
    runs = folder({"a": {}})
    runs.put("lane", "a", 85, 75, claimed=claimed)
    runs.put("pair", "a", 170)
    lines = f"pair,200,paper,,,\n{line}\n"
    refused, path = update(runs, lines)
    assert refused.exit_code == 1 and cause in refused.stderr
    assert path.read_text() == HEAD + lines


def test_a_changed_instance_has_a_line_and_a_checksum_of_its_own(folder):
    runs = folder({"a": {}}, max_points=1)
    runs.put("lane", "a", 85, 85)
    plain, changed = read_rows(update(runs, "lane,,,,,\nlane-maxpoints1,,,,,\n")[1])
    assert (plain["cost"], changed["cost"], changed["lower_bound"]) == ("", "85", "85")
    of_the_file = digest((runs.path.parent / "lane.json").read_bytes())
    assert "its file is not the one" in update(runs, f"lane-maxpoints1,,,,,{of_the_file}\n")[0].stderr


def test_every_shipped_value_has_a_source_and_no_bound_is_above_its_cost():
    for row in read_rows(SHIPPED):
        assert bool(row["cost"]) == bool(row["cost_source"]) and bool(row["lower_bound"]) == bool(row["bound_source"])
        assert float(row["lower_bound"] or 0) <= float(row["cost"] or "inf")


@needs_data
def test_the_shipped_values_are_at_least_as_good_as_the_published_ones():
    shipped = read_known(SHIPPED)
    for name, published in read_known(DATA / "swiss" / "published.csv").items():
        ours = shipped[name.removeprefix("W")]
        rounding = 0.013 * ("50-300-2" in str(name))  # the paper gives 6646.13 and 6646.14 for the cost 6646.143
        assert published.cost + rounding >= ours.cost >= (ours.bound or 0) >= (published.bound or 0) - 0.011
    for row in read_rows(SHIPPED):
        stem = row["instance"].removesuffix("-pointcost60-pointshare0.05")
        plain = digest((DATA / "swiss" / f"{stem}.dat").read_bytes())
        with_points = digest([plain, {"point_cost": 60.0, "point_share": 0.05}])
        assert row["digest"] == (plain if stem == row["instance"] else with_points)
