"""The bound for large networks: valid whatever its duals, and nearly that of the LP."""

import exhaustive
import numpy as np
import pytest
import tiny
import with_fleets
from public_data import ROOT
from with_points import random_points_case

import ctpr
from ctpr.clock import Clock
from ctpr.exact.lagrangian import bound
from ctpr.exact.lagrangian.relaxation import Relaxation
from ctpr.network import Network

BRIEF = bound.LagrangianSettings(steps=60, patience=3)


def test_no_duals_prove_more_than_enumeration_finds(monkeypatch):
    chance, true_bound, tight = np.random.default_rng(0), Relaxation.bound, 0

    def also_disturbed(relaxation, *duals):
        others = [[part + chance.normal(0, noise, len(part)) for part in duals] for noise in (0.1, 10)]
        return max(true_bound(relaxation, *one) for one in (duals, *others))

    monkeypatch.setattr(Relaxation, "bound", also_disturbed)
    for seed in range(40):
        instance = (tiny.random_case if seed % 2 else random_points_case)(seed)
        if instance.demands and (best := exhaustive.optimum(instance)) not in (None, np.inf):
            found = max(bound.lagrangian_bounds(Network(instance), Clock(), BRIEF))
            assert found <= best, seed
            tight += found > 0.99 * best
    assert tight >= 5


def test_a_dead_end_is_driven_both_ways_by_each_load():
    roads = [(0, 1, 100), (1, 2, 10), (1, 3, 20), (3, 4, 5)]
    instance = tiny.build(roads, [(5, [2]), (5, [4, 3])], 2, 5, 3)
    assert max(bound.lagrangian_bounds(Network(instance), Clock())) == pytest.approx(466, rel=1e-3)


@pytest.mark.parametrize("name", ["sparse-n50-d17-w30-m1-s1", "sparse-n45-d30-w30-m6-s1"])
def test_auto_names_it_and_it_nearly_reaches_the_relaxation_of_branch_cut(name):
    instance = ctpr.read(ROOT / "instances" / "small" / f"{name}.json")
    result = ctpr.solve(instance, work_limit=0.5, settings={"most_stops": 0})
    assert result.statistics["bound_source"] == "Lagrangian relaxation" and result.statistics["repeatable"]
    assert result.lower_bound > 0.95 * ctpr.solve(instance, "branch-cut", stop_at="lp", warm_start="none").lower_bound


def test_it_also_bounds_kinds_of_vehicle_and_trips():
    for seed in range(4):
        if (best := with_fleets.optimum(instance := with_fleets.random_fleet_case(seed), True)) not in (None, np.inf):
            result = ctpr.solve(instance, work_limit=0.05, settings={"most_stops": 0})
            assert result.statistics["bound_source"] and 0 < result.lower_bound <= best + 1e-6
