import pytest

from ctpr.report.ablation_tables import ablation_table, details_table, findings
from ctpr.report.lines import Line
from ctpr.report.measure import BY_WORK
from ctpr.report.significance import PairedTest, holm, shifted_geometric_mean


def run(instance, variant="", bound=100, work=3, seed=0, **fields):
    """On an instance whose best plan costs 100."""
    entries = {"instance": str(instance), "nodes": 9, "demands": 3, "tours": 2, "method": "branch-cut", "splits": True}
    entries |= {"label": f"cut: {variant}" if variant else "cut", "base": "cut" if variant else "", "seed": seed}
    entries |= {"state": "done", "status": "optimal" if bound == 100 else "feasible", "cost": 100, "best_cost": 100}
    return Line(**entries | {"lower_bound": bound, "work": work, "seconds": work, "tree_nodes": 10 * work} | fields)


def rows(lines, table=ablation_table):
    made = table(findings(lines, BY_WORK), BY_WORK)
    return [dict(zip((column.title for column in made.columns), row, strict=True)) for row in made.rows]


def test_the_statistics_agree_with_cases_worked_by_hand():
    assert shifted_geometric_mean([0, 3, 15], 1) == pytest.approx(3)
    assert PairedTest.of([1, 2, 3, 4, 5, 0]) == (5, 0, pytest.approx(2 / 32), True)
    assert PairedTest.of([1, -2, -3, -4, -5]) == (1, 4, pytest.approx(4 / 32), False)
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_a_limit_is_never_averaged_but_a_lost_proof_counts():
    lines = [run(0, work=1), run(0, "v", work=2), run(1, work=7), run(1, "v", work=5)]
    lines += [one for at in range(2, 10) for one in (run(at, work=20), run(at, "v", 99 - at, work=at))]
    [row] = rows(lines)
    assert (row["runs proved"], row["both proved"], row["verdict"]) == ("2 (base 10)", 2, "weaker bound, slower")
    assert [row["work ratio"], row["nodes ratio"]] == pytest.approx([(18**0.5 - 1) / 3] * 2)
    assert "gap closed" not in row


def test_gap_closed_counts_what_is_lost_where_the_base_proves():
    lines = [run(0, bound=90), run(0, "v", 95), run(0, "w", 80), run(1), run(1, "v", 99), run(1, "w")]
    assert [row["gap closed"] for row in rows(lines)] == pytest.approx([0.4, -1])


def test_seeds_give_the_spread_and_are_no_instances():
    lines = [run(at, seed=seed, work=4) for at in range(3) for seed in range(9)]
    lines += [run(at, "v", seed=seed, work=1 + seed / 4) for at in range(3) for seed in range(9)]
    [row] = rows(lines)
    assert (row["instances"], row["ratio by seed"], row["p"]) == (3, "0.25 to 0.75", pytest.approx(0.25))
    assert row["verdict"] == "too few instances differ to tell"


def test_verdicts_allow_for_the_number_of_variants():
    base, faster = [run(at, work=9) for at in range(7)], [run(at, "v", work=1 + at) for at in range(7)]
    mixed = [run(at, name, work=9 + (-1) ** at * (at + 1)) for name in "wxy" for at in range(7)]
    same = [run(at, "z", work=9.01) for at in range(7)]
    verdicts = [row["verdict"] for row in rows(base + faster + mixed[:7] + same)]
    assert verdicts == ["faster", "within the noise", "no difference"]
    assert rows(base + faster + mixed)[0]["p"] == pytest.approx(4 * 2 / 2**7)
    assert "4 variants of cut (4 tests)" in ablation_table(findings(base + faster + mixed, BY_WORK), BY_WORK).note


def test_a_failed_run_loses_and_an_interrupted_one_is_left_out():
    lines = [run(0), run(0, "v", None, state="out of memory"), run(1), run(1, "v", 50, state="interrupted")]
    [row] = rows(lines, details_table)
    assert (row["runs"], row["proved, variant"], row["gap worse"], row["work worse"]) == (1, 0, 1, 1)


def test_roots_are_compared_where_both_converged():
    def root(instance, variant, bound, work, converged=True):
        return run(instance, variant, bound, stop_at="root", root_bound=bound, root_converged=converged, root_work=work)

    [row] = rows([root(0, "", 80, 2), root(0, "v", 95, 3), root(1, "", 80, 2), root(1, "v", 10, 30, False)])
    assert (row["runs converged"], row["both converged"]) == ("1 (base 2)", 1)
    assert (row["gap closed"], row["work ratio"]) == pytest.approx((0.75, 1.5))


def test_a_heuristic_is_judged_by_its_plans():
    costs = {"": 110, "v": 104}
    [row] = rows([run(at, v, None, method="search", cost=cost) for at in range(6) for v, cost in costs.items()])
    assert (row["gap closed"], row["verdict"]) == (pytest.approx(0.6), "better plans")
