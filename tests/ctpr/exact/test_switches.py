"""Each switch of the exact methods acts, and none costs the optimum."""

import random

import exhaustive
import pytest
import tiny
from midsize import midsize_case

import ctpr
from ctpr.problem import reductions
from ctpr.running.registry import load_method

METHODS = ["branch-cut", "branch-price"]


def switches(method):
    return {name: default for name, default in load_method(method).settings.items() if isinstance(default, bool)}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(40))
def test_any_choice_of_switches_equals_enumeration(method, seed):
    rng = random.Random(seed)
    instance, splits = tiny.random_case(200 + seed) if seed % 2 else midsize_case(seed, 5, 2), rng.random() < 0.6
    if seed % 5 == 0:
        instance = instance.replace(capacity=1000, max_stops=rng.choice([None, 3]))
    settings = {name: rng.random() < 0.5 for name in switches(method)}
    settings |= {name: rng.choice([0, 10**6]) for name in load_method(method).settings if "simplex_from" in name}
    result = ctpr.solve(instance, method, splits=splits, warm_start="none", settings=settings)
    tiny.assert_proves(result, exhaustive.optimum(instance, splits))


@pytest.mark.parametrize(
    ("method", "family", "town", "changes", "splits"),
    [
        *(("branch-cut", family, {"seed": 3}, {}, True) for family in ("capacity", "gomory")),
        ("branch-cut", "triple", {"seed": 4}, {}, True),
        ("branch-cut", "stop-count", {"seed": 4}, {"max_stops": 3, "capacity": 1000}, True),
        *(("branch-price", family, {"seed": 3}, {}, True) for family in ("capacity", "preference")),
        ("branch-price", "rank-1", {"seed": 2, "walk": 0}, {}, False),
    ],
)
def test_each_family_has_a_switch_and_an_account(method, family, town, changes, splits):
    instance = ctpr.generators.sparse(**{"nodes": 30, "share": 0.6, "walk": 30, "vehicles": 5} | town)
    instance = instance.replace(**{"capacity": instance.capacity + 2} | changes)
    given = {"splits": splits, "warm_start": "none", "work_limit": 1.5}
    account = ctpr.solve(instance, method, **given).statistics["cuts"][family]
    assert account["cuts"] > 0 and account["work"] > 0 and account["bound_gained"] > 0
    off = ctpr.solve(instance, method, settings={f"cuts.{family}": "off"}, **given | {"work_limit": 0.2})
    assert family not in off.statistics["cuts"]


def test_a_users_family_may_bear_the_name_of_one_of_ours():
    def gomory(point):
        return []

    accounts = ctpr.solve(midsize_case(16), "branch-cut", cuts=[gomory], work_limit=0.5).statistics["cuts"]
    assert accounts["gomory"]["work"] == 0 < accounts["gomory'"]["work"]


def test_a_family_of_the_compact_lp_is_refused_elsewhere():
    with pytest.raises(ctpr.InputError, match="gomory needs the compact LP, which branch-price cannot take"):
        ctpr.solve(tiny.CASES["lane"], "branch-price", cuts="gomory")


@pytest.mark.parametrize("method", METHODS)
def test_what_a_method_always_assumes_survives_all_that_it_supports(method):
    assert all(load_method(method).supports <= fact.survives for fact in reductions.ASSUMED_BY_EXACT_METHODS)


def test_a_new_feature_switches_off_every_reduction_and_is_refused(monkeypatch):
    instance = tiny.CASES["lane"].replace(capacity=1000)
    assert reductions.Reductions().that_hold(instance) == reductions.Reductions(overfull_offers=False)
    monkeypatch.setattr(ctpr.Instance, "limits", ["tolls"])
    assert not any(vars(reductions.Reductions().that_hold(instance)).values())
    with pytest.raises(ctpr.InputError, match="branch-cut cannot honour tolls"):
        ctpr.solve(instance, "branch-cut")


def test_tours_merge_only_without_limits():
    instance = tiny.CASES["lane"].replace(capacity=1000)
    assert reductions.Reductions().that_hold(instance).one_tour
    assert not reductions.Reductions().that_hold(instance.replace(max_stops=1)).one_tour
