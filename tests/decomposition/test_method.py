import math
import os
import signal

import exhaustive
import pytest
import tiny
from decomposition_cases import tight_case
from libraries import needs_hygese
from public_data import ROOT

import ctpr
from ctpr.clock import Clock
from ctpr.cuts import Cut
from ctpr.errors import InputError
from ctpr.exact.solvers.fallback import WithFallback
from ctpr.generators import sparse
from decomposition import Branching, Priced, row
from decomposition.branching.rules import on_legs

EXACT = ROOT / "tests/cases/exact"
both_rules = pytest.mark.parametrize("splits", [True, False])
BRANCHES = tight_case(60)  # fractional at the root, without cuts
PLAIN = {"branching": "legs", "candidates": 1}


def solve(instance, settings=None, **options):
    """With nothing but the decomposition to find plans."""
    settings = {"polish": "none", **(settings or {})}
    return ctpr.solve(
        instance, "branch-price", settings=settings, **{"warm_start": "none", "time_limit": 120, **options}
    )


@tiny.every_case
def test_it_proves_the_tiny_cases(case, splits):
    tiny.assert_proves(solve(tiny.CASES[case], splits=splits), tiny.optimum(case, splits))


@tiny.every_limited_case
def test_it_proves_the_cases_with_limits(case, splits):
    tiny.assert_proves(solve(tiny.LIMITED_CASES[case], splits=splits), tiny.optimum(case, splits))


@both_rules
@pytest.mark.parametrize("make", [tiny.random_case, tight_case])
def test_it_equals_enumeration_on_seeded_cases(make, splits):
    for seed in range(100, 130):
        tiny.assert_proves(
            solve(make(seed), splits=splits, cuts="none" if seed % 2 else None), exhaustive.optimum(make(seed), splits)
        )


@pytest.mark.parametrize("seed", [66, 73, 87, 96])
def test_deep_trees_get_past_whole_legs_that_are_no_plan(seed):
    result = solve(tight_case(seed), PLAIN, cuts="none")
    tiny.assert_proves(result, exhaustive.optimum(tight_case(seed)))
    assert result.statistics["nodes"] > 15


@both_rules
@pytest.mark.parametrize(
    "options",
    [
        {"cuts": "none"},
        {"cuts": "covering,capacity"},
        {"cuts": "none", "settings": {"memory": 1, "smoothing": 0}},
        {"cuts": "none", "solver": "gurobi"},
        {"cuts": "none", "settings": {"pricer": "branch-cut"}},
        {"cuts": "none", "threads": 2},
    ],
    ids=str,
)
def test_every_variant_is_exact(options, splits):
    if "solver" in options:
        pytest.importorskip("gurobipy")
    for seed in range(6):
        instance = tight_case(seed, stops=4)
        tiny.assert_proves(solve(instance, splits=splits, **options), exhaustive.optimum(instance, splits))


@pytest.mark.parametrize("case", ["full-fleet", "zero-amounts", "above-capacity", "far-cycle"])
def test_the_mip_pricer_can_be_selected(case):
    result = solve(tiny.CASES[case], {"pricer": "mip"})
    tiny.assert_proves(result, tiny.optimum(case, True))
    assert "mip" in result.statistics["seconds"] and "labelling" not in result.statistics["seconds"]


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_scale_of_costs_and_amounts_does_not_matter(factor):
    scaled = BRANCHES.replace(
        arcs=[(tail, head, cost * factor) for tail, head, cost in BRANCHES.arc_list()],
        demands=[(node, amount * factor, prefers) for node, amount, prefers in BRANCHES.demands],
        capacity=BRANCHES.capacity * factor,
        stop_cost=BRANCHES.stop_cost * factor,
    )
    result = solve(scaled)
    assert (result.status, result.cost / factor) == ("optimal", pytest.approx(exhaustive.optimum(BRANCHES)))


@pytest.mark.parametrize(("excess", "tours"), [(5e-10, 1), (1e-8, 2)])
@both_rules
def test_the_load_tolerance_decides_the_fleet(excess, tours, splits):
    instance = tiny.build(tiny.STAR, [(0.5, [1]), (0.5 + excess, [2])], 2, 1, 1)
    result = solve(instance, splits=splits, cuts="none")
    assert (result.status, len(result.tours)) == ("optimal", tours)


def test_the_bounds_rise_from_lp_to_root_to_optimum():
    lp, root, full = (solve(BRANCHES, stop_at=stop_at) for stop_at in ("lp", "root", None))
    assert lp.lower_bound + 1 < root.lower_bound <= full.cost + 1e-9
    assert (root.statistics["nodes"], lp.statistics["cuts"]["capacity"]["cuts"]) == (1, 0)
    assert full.statistics["lp_bound"] == pytest.approx(lp.lower_bound)
    assert solve(BRANCHES, stop_at="root", cuts="none").statistics["root_bound"] == pytest.approx(lp.lower_bound)
    assert lp.statistics["lp_converged"] and root.statistics["root_converged"] and not lp.message


def test_the_root_starts_from_the_compact_one():
    instance = sparse(nodes=40, vehicles=2, seed=1)
    compact = ctpr.solve(instance, "branch-cut", stop_at="root", warm_start="none").statistics["root_bound"]
    statistics = solve(instance, stop_at="root", time_limit=2).statistics
    assert statistics["root_bound"] >= statistics["compact_bound"] == pytest.approx(compact, rel=1e-3)


def test_a_relaxation_that_is_cut_short_says_so():
    instance = ctpr.read(ROOT / "instances/small/sparse-n30-d15-w30-m4-s1.json")
    short = solve(instance, stop_at="lp", time_limit=0.002)
    assert "Stopped early" in short.message and not short.statistics["lp_converged"]
    assert solve(instance, stop_at="lp").lower_bound == pytest.approx(1196.32, abs=0.01)


def test_a_near_tie_gives_no_bound_above_the_optimum():
    result = solve(ctpr.read(EXACT / "near-tie.json"), warm_start=EXACT / "near-tie.start.json")
    assert result.status == "optimal" and result.lower_bound <= 10_000_000


@pytest.mark.parametrize("cuts", [None, "none"])
def test_an_optimum_far_above_the_round_trips_is_found(cuts):
    result = solve(ctpr.read(EXACT / "low-floor.json"), splits=False, cuts=cuts)
    assert (result.status, result.cost) == ("optimal", 2_000_000_000_004)


def test_rank_one_cuts_and_enumeration_close_the_root():
    instance = sparse(nodes=28, share=1, walk=0, vehicles=8, seed=3)
    start = ctpr.solve(instance, "search", splits=False, settings={"iterations": 3000})
    robust, packed = (
        solve(instance, splits=False, warm_start=start, stop_at="root", cuts=c) for c in ("capacity", None)
    )
    assert packed.statistics["cuts"]["rank-1"]["cuts"] > 0 and packed.statistics["enumerated_tours"] > 0
    assert robust.statistics["root_bound"] + 1 < packed.statistics["root_bound"]
    proofs = [solve(instance, {"max_tours": most}, splits=False, warm_start=start) for most in (0, 150_000)]
    assert proofs[0].status == "optimal" and "enumerated_tours" not in proofs[0].statistics
    tiny.assert_proves(proofs[1], proofs[0].cost)


def test_the_bound_is_valid_wherever_the_clock_stops_it(monkeypatch):
    best, bounds = exhaustive.optimum(BRANCHES), set()
    for allowed in (round(1.45**power) for power in range(22)):
        looks = iter(range(10**9))
        monkeypatch.setattr(Clock, "expired", property(lambda _, looks=looks, n=allowed: next(looks) >= n))
        result = solve(BRANCHES, cuts="none")
        assert (result.lower_bound or 0) <= best + 1e-6 <= (result.cost or math.inf) + 2e-6
        bounds.add(result.lower_bound)
    assert len(bounds) > 3


def test_ctrl_c_keeps_the_bound_so_far():
    def interrupt(progress):
        if progress.details.get("nodes") == 3:
            os.kill(os.getpid(), signal.SIGTERM)

    result = solve(BRANCHES, PLAIN, cuts="none", on_progress=interrupt)
    assert result.interrupted
    assert result.statistics["root_bound"] <= result.lower_bound < exhaustive.optimum(BRANCHES)


@pytest.mark.parametrize("most", [1, 3])
def test_the_cap_on_labels_is_reported_and_never_gives_a_false_claim(most):
    instance = tight_case(1, stops=4)
    result = solve(instance, {"max_labels": most, "pricer": "labelling"}, stop_at="lp")
    assert "cap on labels" in result.message and result.statistics["label_cap_hits"]
    assert result.status != "infeasible" and result.lower_bound <= exhaustive.optimum(instance) + 1e-6


def test_beyond_the_cap_on_labels_the_other_pricer_takes_over():
    result = solve(BRANCHES, {"max_labels": 1}, cuts="none")
    assert "branch-cut" in result.statistics["seconds"]
    tiny.assert_proves(result, exhaustive.optimum(BRANCHES))


def test_a_failing_lp_solver_costs_the_proof_and_not_the_bound(monkeypatch):
    calls, real = iter(range(10**9)), WithFallback.solve
    monkeypatch.setattr(
        WithFallback, "solve", lambda *given, **named: real(*given, **named) if next(calls) < 40 else None
    )
    result = solve(BRANCHES, PLAIN, cuts="none")
    assert "could not be solved" in result.message
    assert result.status != "infeasible" and 0 < result.lower_bound < exhaustive.optimum(BRANCHES)


def test_the_log_and_the_result_account_for_the_work():
    events = []
    result = solve(BRANCHES, on_progress=events.append)
    assert any({"master", "columns", "rows"} <= set(event.details) and event.bound for event in events)
    assert {"master", "local_search", "labelling", "cuts"} <= set(result.statistics["seconds"])


@needs_hygese
def test_two_phase_is_the_default_warm_start():
    result = ctpr.solve(tiny.CASES["full-fleet"], "branch-price")
    assert result.statistics["warm_start"]["method"] == "two-phase"
    tiny.assert_proves(result, tiny.optimum("full-fleet", True))


def test_the_polish_finds_a_plan_before_any_branching():
    def until_there_is_a_plan(progress):
        if progress.cost is not None or progress.details.get("nodes", 0) > 1:
            os.kill(os.getpid(), signal.SIGTERM)

    result = solve(
        sparse(nodes=18, share=0.5, vehicles=4),
        {"polish": "search", "polishing.first_after": 0},
        cuts="none",
        on_progress=until_there_is_a_plan,
    )
    assert result.cost is not None and "primal_heuristic" in result.statistics["seconds"]


def test_arc_fixing_bans_legs_and_keeps_the_optimum():
    start = solve(BRANCHES)
    result = solve(BRANCHES, cuts="none", warm_start=start)
    assert result.statistics["fixed_legs"] > 0
    tiny.assert_proves(result, exhaustive.optimum(BRANCHES))


def test_a_researchers_cut_file_enters_pricing(tmp_path):
    (tmp_path / "twice.py").write_text(
        "from ctpr.cuts import Cut\n\ndef separate(point):\n    yield Cut(point.network.stops, at_least=2)\n"
    )
    instance = tiny.build(tiny.STAR, [(4, [1]), (4, [2]), (4, [3])], 2, 10, 1)
    plain = solve(instance, stop_at="root", cuts="none")
    result = solve(instance, stop_at="root", cuts=["none", str(tmp_path / "twice.py")])
    assert result.statistics["cuts"]["twice"]["cuts"] == 1
    assert plain.lower_bound + 10 < result.lower_bound <= exhaustive.optimum(instance)


def test_a_cut_over_open_stops_is_tied_to_the_tours():
    def both_open(point):
        return [Cut(opened={1: 1, 2: 1}, at_least=2)]

    instance = tiny.CASES["stop-that-only-moves-load"]
    plain, cut = (solve(instance, splits=False, stop_at="root", cuts=c) for c in ("none", ["covering", both_open]))
    assert plain.lower_bound <= cut.lower_bound <= tiny.optimum("stop-that-only-moves-load", False) + 1e-9
    assert cut.lower_bound >= 16  # a tour to stop 2, and both stop costs


def test_a_researchers_pricer_and_rule_are_used():
    asked = []

    def idle_pricer(prices):
        asked.append("pricer")
        return Priced()

    def on_all_visits(point):
        asked.append("rule")
        if 0.01 < (total := point.visits[1:].sum()) % 1 < 0.99:
            yield Branching.on(row.visits(point.problem.network.stops), total)

    result = solve(BRANCHES, {"pricer": idle_pricer, "branching": on_all_visits}, cuts="none")
    assert set(asked) == {"pricer", "rule"}
    tiny.assert_proves(result, exhaustive.optimum(BRANCHES))


def test_branchings_with_one_key_do_not_inherit_each_others_rows():
    def nameless(point):
        return (branching._replace(key=None) for branching in on_legs(point))

    for seed in 108, 114:
        result = solve(tight_case(seed), {"branching": nameless}, cuts="none")
        tiny.assert_proves(result, exhaustive.optimum(tight_case(seed)))


def test_a_rule_that_keeps_the_point_is_refused():
    def useless(point):
        yield Branching("useless", ((row.fleet().at_least(0),), (row.fleet().at_most(0),)), 0.5)

    with pytest.raises(InputError, match="'useless' has a child that keeps"):
        solve(BRANCHES, {"branching": useless}, cuts="none")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pricer": "labeling"}, "did you mean 'labelling'"),
        ({"branching": "legs,nowhere:rule"}, "nowhere:rule, which does not load"),
        ({"smoothing": 1}, "below 1"),
        ({"max_labels": 0}, "at least 1"),
        ({"polish": "rn"}, "takes a heuristic"),
    ],
)
def test_bad_settings_name_their_cause(settings, message):
    with pytest.raises(InputError, match=message):
        solve(BRANCHES, settings)
