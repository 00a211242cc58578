"""Every setting of the heuristics acts, and no value within its bounds spoils the plan."""

import math

import pytest
from libraries import needs_hygese

import ctpr
from ctpr.generators import sparse
from heuristic import search, two_phase
from heuristic.search.population import evolution, merging

TOWN = sparse(nodes=110, share=0.9, walk=12, vehicles=4, seed=2)
LONG_TOURS = sparse(nodes=110, share=0.9, walk=6, vehicles=2, seed=2)
VILLAGE = sparse(nodes=30, share=0.8, walk=40, vehicles=3, seed=1)
SEARCH = {"iterations": 3000}
BREEDING = {"iterations": 16_000, "founders.least_iterations": 1, "founders.share": 0.7, "children.effort": 0.1}
TWO_PHASE = {"hgs_iterations": 5, "brief_iterations": 5, "max_iterations": 20, "patience": 2}
USUAL = {}


def switches(method, *groups):
    names = [name for name, default in method.METHOD.settings.items() if default is True]
    return [name for name in names if not groups or name.partition(".")[0] in groups]


def run(instance, method, settings, **options):
    """`ctpr.solve` has checked the plan. The work tells runs apart that end on the same one."""
    result = ctpr.solve(instance, method, settings=settings, **options)
    assert result.status == "feasible"
    return result.tours, result.statistics["work"]


def assert_acts(switch, instance, method, settings):
    if (key := (id(instance), *settings.items())) not in USUAL:
        USUAL[key] = run(instance, method, settings)
    assert run(instance, method, settings | {switch: False}) != USUAL[key]


@pytest.mark.parametrize(
    "name", sorted(set(switches(search)) - set(switches(search, "children", "merging", "partitioning", "clusters")))
)
def test_a_move_can_be_switched_off(name):
    instance = LONG_TOURS if name.startswith("chains") else TOWN
    assert_acts(name, instance, "search", SEARCH)


@pytest.mark.parametrize("name", switches(search, "children"))
def test_a_kind_of_child_can_be_switched_off(name):
    assert_acts(name, VILLAGE, "search", BREEDING)


def test_breeding_ends_without_any_kind_of_child():
    run(VILLAGE, "search", SEARCH | dict.fromkeys(set(switches(search, "children")) - {"children.enabled"}, False))


@pytest.mark.parametrize(
    ("settings", "mergings"), [({}, 2), ({"merging.enabled": False}, 0), ({"children.enabled": False}, 1)]
)
def test_merging_gets_its_share_of_the_work(settings, mergings, monkeypatch):
    shares = []
    monkeypatch.setattr(merging, "_LEAST_WORK", 0)
    monkeypatch.setattr(evolution, "merge", lambda task, plans, clock: shares.append(clock.work_limit) or plans[0])
    run(VILLAGE, "search", settings | {"founders.lone_share": 0.5}, work_limit=0.1)
    assert shares == pytest.approx([0.008] * mergings, rel=0.1)


@pytest.mark.parametrize("end", ["least", "most"])
def test_each_number_of_the_search_may_lie_on_its_bound(end):
    for name, entry in search.METHOD.settings.entries.items():
        if not isinstance(entry.default, bool) and name != "iterations" and math.isfinite(getattr(entry, end)):
            run(LONG_TOURS, "search", {name: getattr(entry, end)}, work_limit=0.02)


@needs_hygese
@pytest.mark.parametrize("name", sorted(set(switches(two_phase)) - {"fallback"}))
def test_a_step_of_two_phase_can_be_switched_off(name):
    assert_acts(name, VILLAGE, "two-phase", TWO_PHASE)


@needs_hygese
def test_without_its_fallback_two_phase_runs_hgs_however_little_work_is_left():
    for fallback in (True, False):
        result = ctpr.solve(VILLAGE, "two-phase", work_limit=0.01, settings={"fallback": fallback})
        assert result.tours and result.statistics["plan_is_fallback"] == fallback
