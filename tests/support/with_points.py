"""Tiny cases with the keys on points."""

import math
import random
from itertools import accumulate

import exhaustive
import pytest
from tiny import LINE, STAR, build, random_case, random_limited_case

import ctpr


def with_random_points(case, rng, is_whole=True):
    """Each key is there about every other time. The capacities and quotas are near to binding."""
    stops = list(dict.fromkeys(stop for demand in case.demands for stop in demand.prefers))
    costs = [0, 1, 2, 5, 9, 20] if is_whole else [0, 0.3, 1.7, 4.25, 11.1]
    amounts = sorted(demand.amount for demand in case.demands)

    def capacity():
        return sum(rng.sample(amounts, rng.randint(0, min(3, len(amounts))))) + rng.choice([0, 0, amounts[-1]])

    def point(stop):
        own = {"cost": rng.choice(costs), "capacity": capacity(), "duration": rng.choice([0, 1, 3, 6])}
        return {"node": stop} | {key: value for key, value in own.items() if rng.random() < 0.6}

    def rule():
        nodes = rng.sample(stops, rng.randint(1, min(len(stops), 6)))
        least, most = sorted(rng.choices(range(len(nodes) + 1), k=2))
        bounds = [{"at_least": max(1, least)}, {"at_least": most}, {"at_most": most}, {"at_most": len(nodes) - 1}]
        return {"nodes": nodes} | rng.choice([*bounds, {"at_least": least, "at_most": most}])

    def costly(demand):
        return demand._replace(costs=list(accumulate(rng.choices(costs, k=len(demand.prefers)))))

    keys = {
        "point_cost": lambda: rng.choice(costs[1:]),
        "point_capacity": lambda: max(capacity(), amounts[-1]),
        "max_points": lambda: rng.randint(max(1, len(stops) // 2), len(stops)),
        "points": lambda: [point(stop) for stop in rng.sample(stops, rng.randint(1, len(stops)))],
        "point_rules": lambda: [rule() for _ in range(rng.randint(1, 2))],
        "demands": lambda: [costly(demand) if rng.random() < 0.8 else demand for demand in case.demands],
    }
    chosen = [key for key in keys if rng.random() < 0.45] or [rng.choice(list(keys))]
    return case.replace(**{key: keys[key]() for key in chosen})


def random_points_case(seed):
    """A third have limits on a tour, and a fifth one vehicle that can carry everything."""
    rng = random.Random(f"points {seed}")
    case = random_limited_case(seed) if rng.random() < 1 / 3 else random_case(seed, most_stops=6, most_demands=6)
    if rng.random() < 0.2:
        case = case.replace(capacity=case.total_amount + 1)
    for _ in range(3):  # so that few lack a plan for the points' sake alone
        if _has_open_stops_that_do(chosen := with_random_points(case, rng, seed % 3 > 0)):
            break
    return chosen.replace(name=f"points-{seed}")


def _has_open_stops_that_do(case):
    stops = list({stop: None for demand in case.demands for stop in demand.prefers})
    return any(exhaustive.points_cost(case, opened) < math.inf for opened in exhaustive.subsets(stops))


def exact_results(instance, splits, seed):
    """Of each exact method alone. The seed also picks among their models, cuts and starts."""
    master = {"polish": "none", "start.one_tour_tree": seed % 5 == 0, "start.compact_root": seed % 3 == 0}
    runs = {
        "branch-cut on roads": ("branch-cut", {"graph": "roads"}),
        "branch-cut on legs": ("branch-cut", {"graph": "legs"}),
        "branch-price": ("branch-price", master),
        "rn": ("rn", {}),
        "cg": ("cg", {}),
    }
    options = {"splits": splits, "work_limit": 300, "cuts": "none" if seed % 7 < 2 else None}
    options["warm_start"] = _plan_blind_to_costs(instance, splits) if seed % 11 < 5 else "none"
    return {label: ctpr.solve(instance, name, settings=own, **options) for label, (name, own) in runs.items()}


def _plan_blind_to_costs(instance, splits):
    """Seldom the best, so that fixing has a plan to work against."""
    demands, points = [one[:3] for one in instance.demands], [one._replace(cost=None) for one in instance.points]
    blind = instance.replace(demands=demands, points=points, point_cost=0)
    return ctpr.solve(blind, "search", splits=splits, settings={"iterations": 20}).plan or "none"


def is_proof_of(result, best):
    if best is None:
        return result.status == "infeasible"
    return result.status == "optimal" and result.cost == pytest.approx(best, rel=1e-6, abs=1e-9)


def _costly(case, *costs):
    return case.replace(demands=[demand._replace(costs=own) for demand, own in zip(case.demands, costs, strict=True)])


_SHARED = build(LINE, [(2, [3, 2, 1]), (2, [2, 1]), (2, [1])], 2, 10, 1)
_LONE = build(STAR, [(1, [1, 2, 3])], 3, 10, 1)

# With the optimum, worked by hand. LINE is 0 -4- 1 -3- 2 -2- 3; in STAR each stop is 10 from the depot.
WORKED = {
    "one-point-serves-all": (_SHARED.replace(point_cost=7), 8 + 1 + 7),
    "a-full-point-needs-a-preferred-one": (_SHARED.replace(point_capacity=4), 14 + 2),
    "each-has-its-own-point": (_SHARED.replace(point_capacity=2), 18 + 3),
    "one-small-point": (_SHARED.replace(points=[{"node": 1, "capacity": 2}]), 14 + 2),
    "too-few-points-for-the-load": (_SHARED.replace(point_capacity=2, max_points=2), None),
    "walking-is-dear": (_costly(_SHARED, [0, 3, 9], [0, 4], [2]), 14 + 2 + 3 + 2),
    "walking-is-dear-but-one-point": (_costly(_SHARED, [0, 3, 9], [0, 4], [2]).replace(max_points=1), 8 + 1 + 15),
    "a-split-stop-costs-once": (build(LINE, [(8, [1])], 2, 4, 1).replace(point_cost=7), 2 * 9 + 7),
    "a-stop-for-nobody": (_LONE.replace(point_rules=[{"nodes": [1, 3], "at_least": 2}]), 22 + 2),
    "tours-for-nobody": (_LONE.replace(point_rules=[{"nodes": [1, 2, 3], "at_least": 3}], max_stops=1), 3 * 21),
    "a-stop-behind-a-sure-one": (
        build(LINE, [(1, [1]), (1, [1, 3])], 1, 5).replace(point_rules=[{"nodes": [3], "at_least": 1}]),
        18,
    ),
    "a-forbidden-stop": (build(LINE, [(1, [1, 2])], 1, 5).replace(point_rules=[{"nodes": [1], "at_most": 0}]), 14),
    "a-slow-point": (
        build(LINE, [(1, [1]), (1, [2])], 2, 5).replace(max_duration=15, points=[{"node": 1, "duration": 2}]),
        8 + 14,
    ),
    "a-quick-point": (
        build(LINE, [(1, [1, 2])], 1, 5, 9).replace(max_duration=15, points=[{"node": 2, "duration": 1}]),
        14 + 9,
    ),
}

every_worked_case = pytest.mark.parametrize(("instance", "best"), WORKED.values(), ids=WORKED)
