import math
import random
import re
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise, permutations
from pathlib import Path

import exhaustive
import networkx as nx
import pytest
from click.testing import CliRunner
from public_data import ROOT
from tiny import CASES, LIMITED_CASES

import ctpr
from ctpr.cli import main
from ctpr.cuts import Cut, RankOneCut, assert_valid, extra_rows
from ctpr.cuts.validation import validity
from ctpr.cuts.validation.enumeration import AllPlans
from ctpr.cuts.validation.plans import SomePlans, breaks
from ctpr.cuts.validation.sampling import varied_plans
from ctpr.cuts.validation.trials import tiny_instance, trial_instances
from ctpr.cuts.validation.validity import examine
from ctpr.generators import sparse
from ctpr.network import Network
from ctpr.problem.routes import is_feasible, to_plan

CUT_CASES = ROOT / "tests" / "cases" / "cuts"


def forgets_other_choices(point):
    """Wrong: a demand may be served further down its list."""
    return [Cut({listed[0]}, at_least=1) for listed in point.network.lists]


def forgets_the_order(point):
    """Wrong only for a tour that visits both stops in a row."""
    forced = sorted({listed[0] for listed in point.network.lists if len(listed) == 1})
    return [Cut(forced[:2], at_least=2)] if len(forced) > 1 else []


def forgets_splits(point):
    """Wrong only with splits: a large demand may be shared."""
    network = point.network
    return [Cut(network.stops, at_least=sum(network.amounts > network.load_limit / 2))]


@pytest.mark.parametrize("family", [forgets_other_choices, forgets_the_order, forgets_splits])
def test_a_wrong_cut_is_caught_with_a_real_plan(family):
    [finding] = examine([family], [], trials=100, seed=0)
    removal = finding.removal
    assert is_feasible(removal.network, removal.routes, removal.splits)
    [(nodes, _)] = removal.cut.sets
    legs = [leg for route in removal.routes for leg in zip(route, [*route[1:], 0], strict=True)]
    assert sum(a in nodes and b not in nodes for a, b in legs) == removal.side < removal.cut.at_least
    assert re.search(r"(?s)instance trial.*demand 0 of.*cut: out.*tour 1: stop", str(finding))


def test_a_family_without_cuts_does_not_pass():
    with pytest.raises(AssertionError, match="nothing was tested"):
        assert_valid(lambda point: [], trials=3)


@pytest.mark.parametrize("splits", [True, False])
def test_every_plan_is_enumerated(splits):
    rng = random.Random(5)
    networks = [Network(tiny_instance(rng, "tiny")) for _ in range(40)]
    for network in (one for one in networks if math.comb(2**one.num_stops, min(one.vehicles, 3)) < 1000):
        tours = combinations_with_replacement(exhaustive.subsets(list(network.stop_of)), network.vehicles)
        assert len(AllPlans(network, splits)) == sum(exhaustive.serves_all(network.instance, t, splits) for t in tours)


@pytest.mark.parametrize("splits", [True, False])
def test_enumeration_honours_limits_and_agrees_with_a_list_of_plans(splits):
    rng, compared = random.Random(2), 0
    for network in map(Network, [*trial_instances(28, 1), *LIMITED_CASES.values()]):
        if network.num_stops > 3 or network.vehicles > 3 - splits or not all(network.lists) or not network.lists:
            continue
        orders = [order for size in range(4) for order in permutations(network.stops, size)]
        choices = (list(filter(None, tours)) for tours in combinations_with_replacement(orders, network.vehicles))
        plans, every = [one for one in choices if is_feasible(network, one, splits)], AllPlans(network, splits)
        assert len(every) == len({frozenset(Counter(map(frozenset, one)).items()) for one in plans})
        for _ in range(3 * bool(plans)):
            legs = {leg: rng.randint(-2, 2) for leg in permutations(range(network.num_stops + 1), 2)}
            shares = {(i, j): rng.randint(-2, 2) for i, listed in enumerate(network.lists) for j in listed}
            cut = Cut({1}, {1: -1}, legs=legs, shares=shares, at_least=0)
            assert every.worst_for(cut)[1] == SomePlans(network, plans).worst_for(cut)[1]
            multipliers = {i: rng.randrange(3) / 3 for i in range(network.num_demands)}
            cut = RankOneCut(multipliers, memory=(), at_most=rng.randint(0, 1))
            if not splits:
                assert len({breaks(cut, one.worst_for(cut)[1]) for one in (every, SomePlans(network, plans))}) == 1
            compared += 1
    assert compared > 20


def test_larger_instances_get_many_plans_and_only_valid_ones():
    larger = [Network(one) for one in trial_instances(50, 0) if len(one.nodes) > 10]
    assert (min(one.num_stops for one in larger), max(one.num_stops for one in larger)) == (10, 100)
    limited = Network(larger[0].instance.replace(max_stops=4, vehicles=6))
    for network, splits in ((larger[1], False), (limited, True)):
        plans = varied_plans(network, splits, [], random.Random(0))
        assert len(plans) > 50
        assert all(ctpr.check(network.instance, to_plan(network, one), splits=splits) for one in plans[::5])


def test_a_family_that_is_wrong_only_on_large_sets_is_caught():
    with pytest.raises(AssertionError, match=r"(?s)cut: out.*10}. >= 3.*tour 1: stop"):
        assert_valid(CUT_CASES / "wrong_large_only.py", trials=10)


def combs(point, excess=0):
    """A handle of fractional edges, and an odd number t of whole edges out of it, are left (3t + 1) / 2 times."""
    forced = {listed[0] for listed in point.network.lists if len(listed) == 1}
    edges = Counter()
    for tail, head, flow in zip(*point.support, strict=True):
        edges[frozenset({tail, head})] += flow
    for handle in nx.connected_components(nx.Graph(tuple(edge) for edge, flow in edges.items() if flow < 0.99)):
        teeth = [edge for edge, flow in edges.items() if flow > 0.99 and len(edge & handle) == 1]
        ends = set().union(*teeth)
        if 0 not in handle and ends <= forced and len(ends) == 2 * len(teeth) > 2 and len(teeth) % 2:
            yield Cut(dict.fromkeys([frozenset(handle), *teeth], 1), at_least=(3 * len(teeth) + 1) / 2 + excess)


def test_the_points_provoke_combs_and_a_search_finds_the_plan_that_a_wrong_one_removes():
    right, wrong = examine([combs, lambda point: combs(point, 1)], [], trials=10, seed=0)
    assert right and right.cuts >= 3
    assert wrong.removal.network.num_stops >= 10


def test_a_cut_on_columns_is_refused_with_splits():
    with pytest.raises(AssertionError, match="RankOneCut although splits are on"):
        assert_valid(lambda point: RankOneCut({0: 0.5}), trials=3)


def test_extra_rows_may_remove_plans_but_must_keep_an_optimum():
    @extra_rows
    def heaviest_first(m):
        for k in range(len(m.q) - 1):
            m.add_row((1, m.q[k]), (-1, m.q[k + 1]), at_least=0)

    @extra_rows
    def first_choice(m):
        m.add_row((1, m.z[0][0]), at_least=1)

    assert_valid(heaviest_first, trials=8)
    with pytest.raises(AssertionError, match=r"(?s)keep no optimum.*finds the optimum \d+ without the rows, and"):
        assert_valid(first_choice, trials=20)


def test_stored_plans_come_from_results_and_run_folders(tmp_path, monkeypatch):
    """The family removes only one plan, which is too poor for the tester to meet by itself."""
    monkeypatch.chdir(tmp_path)
    instance, stops = sparse(nodes=13, share=1, walk=0, vehicles=1), [5, 1, 9, 3, 11, 7, 2, 12, 4, 8, 6, 10]
    ctpr.write(instance, "town.json")
    Path("suite.toml").write_text('time_limit = 0.1\n[[instances]]\nfiles = "town.json"\n[methods.search]\n')
    assert CliRunner().invoke(main, ["run", "suite.toml", "--output", "run", "--jobs", "1"]).exit_code == 0
    [file] = Path("run/results").rglob("*.json")
    replace(ctpr.read_result(file), tours=to_plan(Network(instance), [stops]).tours).write(file)
    legs = dict.fromkeys(pairwise(stops), -1)
    Path("mine.py").write_text(f"import ctpr.cuts\nseparate = lambda point: ctpr.cuts.Cut(legs={legs}, at_least=-10)")
    monkeypatch.setattr(validity, "_ATTACKS", 0)

    def check_cuts(*arguments):
        run = CliRunner().invoke(main, ["check-cuts", "mine.py", "--trials", "0", *map(str, arguments)])
        return f"{run.exit_code} {run.output}"

    assert check_cuts("town.json").startswith("0 mine: passed")
    for arguments in (("town.json", "--against", file), ("--against", "run")):
        assert re.search("^1 .*tour 1: stop 5 .*stop 10", check_cuts(*arguments), re.S)
    assert re.search("^2 .*fits no INSTANCE", check_cuts("--against", file))
    assert re.search("^2 .*not a folder that `ctpr run` made", check_cuts("--against", tmp_path))


def test_a_file_imports_the_module_beside_it():
    assert_valid(CUT_CASES / "sibling" / "mycut.py", [CASES["lane"]], trials=0)


def test_the_command_passes_fails_and_writes_the_instance(tmp_path):
    wrong, given, output = (str(tmp_path / name) for name in ("wrong.py", "given.json", "found.json"))
    (tmp_path / "wrong.py").write_text(
        "from ctpr.cuts import Cut\ndef separate(point):\n    yield Cut({1}, at_least=1)"
    )
    ctpr.write(CASES["string-ids"], given)
    passed = CliRunner().invoke(main, ["check-cuts", "covering,capacity", "--trials", "10"])
    assert (passed.exit_code, passed.output.count("passed")) == (0, 2)
    failed = CliRunner().invoke(main, ["check-cuts", wrong, given, "--trials", "0", "--output", output])
    assert failed.exit_code == 1
    assert "1 is 'a', 2 is 'b'" in failed.output
    assert ctpr.read(output) == CASES["string-ids"]
    assert CliRunner().invoke(main, ["check-cuts", "absent.py"]).exit_code == 2


def test_an_instance_on_which_the_family_is_silent_is_named():
    quiet = ctpr.generators.sparse(nodes=12, vehicles=1).replace(name="quiet")
    [finding] = validity.examine(["capacity"], [quiet], 10, 0)
    assert finding and str(finding).endswith("quiet tested nothing: the family gave no cut there")
