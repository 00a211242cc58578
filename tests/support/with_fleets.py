"""Tiny cases with kinds of vehicle, disposal sites and a time for loading."""

import math
import random

import exhaustive
import pytest
from exhaustive_fleets import best_plan as best_plan
from exhaustive_fleets import optimum as optimum
from tiny import LINE, STAR, build, random_case
from with_points import with_random_points

import ctpr


def random_fleet_case(seed, most_stops=5):
    """It has some of `fleet`, `disposal` and `loading_duration`, and may have limits and points. Amounts are few whole
    units, which lets the oracle try all splits."""
    rng = random.Random(f"fleet {seed}")
    has_fleet, has_sites, has_loading = rng.choice(
        [(1, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 1), (1, 1, 1), (0, 0, 1)]
    )
    # The third of the plain cases whose arcs are fractional would leave no whole number of units for loading.
    case = random_case(3 * seed + (rng.choice([1, 2]) if has_loading else seed % 3), most_stops, most_demands=5)
    unit = rng.choice([1, 1, 1, 0.1, 250])
    units = [rng.choice([0, 1, 1, 2, 2, 3, 4]) for _ in case.demands]
    while sum(units) > 10:
        units[units.index(max(units))] -= 1
    total, largest = max(1, sum(units)), max(1, *units)

    def capacity():
        return unit * rng.choice([largest, largest, max(1, largest - 1), largest + 1, math.ceil(total / 2), total])

    demands = [demand._replace(amount=count * unit) for demand, count in zip(case.demands, units, strict=True)]
    vehicles = rng.randint(1, 2) if has_sites else rng.randint(2, 4)
    case = case.replace(demands=demands, capacity=capacity(), vehicles=vehicles, meta={"unit": unit})
    if rng.random() < 0.35:
        case = with_random_points(case, rng, seed % 2)
    costs = [0, 0, 1, 4, 15] if has_loading or seed % 2 else [0, 0.4, 2.5, 7.3]
    if has_sites:
        nodes = rng.sample([node.id for node in case.nodes], rng.choice([1, 1, 2, 2, 3]))
        case = case.replace(disposal=[(node, rng.choice(costs), rng.choice([None, 0, 3, 9])) for node in nodes])
    if has_loading:
        case = case.replace(loading_duration=rng.choice([1, 1, 0.5]) / unit)
    case = case.replace(stop_duration=rng.choice([None, 0, 2]), **_limits(case, rng, 0.8 if has_loading else 0.4))
    if has_fleet:
        kinds = [_kind(case, rng, name, capacity()) for name in ("van", "truck", "cart")[: rng.choice([1, 2, 2, 2, 3])]]
        try:
            case = case.replace(fleet=kinds)
        except ctpr.InputError:  # a site is out of every kind's reach
            case = case.replace(fleet=[kinds[0] | {"closed_arcs": []}, *kinds[1:]])
    return case.replace(name=f"fleet-{seed}")


def _limits(case, rng, chance):
    """A shift lies between what the farthest demand needs and about twice that."""
    length, ends = exhaustive.distances(case), [site.node for site in case.disposal] or [0]
    alone = {
        stop.id: min(length[0, stop.id] + length[stop.id, end] + length[end, 0] for end in ends) for stop in case.nodes
    }
    farthest = max(min(alone[stop] for stop in demand.prefers) for demand in case.demands)
    standing = case.stop_cost + 2 + max([site.time for site in case.disposal], default=0)
    shift = (farthest + standing) * rng.uniform(1, 2.2) + case.loading_duration * case.total_amount * rng.random()
    limits = {"max_duration": math.ceil(shift)} if rng.random() < chance else {}
    return limits | ({"max_stops": rng.randint(1, 4)} if rng.random() < chance / 3 else {})


def _kind(case, rng, name, capacity):
    arcs = [arc[:2] for arc in case.arc_list()]
    return {
        "name": name,
        "capacity": capacity,
        "count": rng.choice([None, 1, 1, 2, 3]),
        "fixed_cost": rng.choice([0, 0, 3, 10, 12.5, 40]),
        "cost_factor": rng.choice([1, 1, 1, 2, 1.5, 0.7, 0]),
        "closed_arcs": rng.sample(arcs, rng.choice([0, 0, 1, 1, 2])),
        **_limits(case, rng, 0.3),
    }


def branch_price_alone(instance, splits, seed):
    """The seed picks among its cuts, pricers and rules, and may give it a poor plan to start from."""
    rng = random.Random(f"settings {seed}")
    settings = {
        "polish": "none",
        "pricer": rng.choice(["auto"] * 18 + ["branch-cut", "mip"]),
        "fleet.named_vehicles": rng.choice([0, 4, 4]),
        "max_tours": rng.choice([0, 1000, 1000]),
        **rng.choice([{}] * 6 + [{"branching": "legs"}, {"cuts.sites": splits}]),
    }
    options = {
        "splits": splits,
        "work_limit": 40,
        "cuts": rng.choice([None, None, None, "none"]),
        "settings": settings,
    }
    start = _plan_blind_to_costs(instance, splits) if rng.random() < 0.5 else None
    return ctpr.solve(instance, "branch-price", warm_start=start or "none", **options)


def _plan_blind_to_costs(instance, splits):
    kinds = [kind._replace(fixed_cost=0, cost_factor=1 / (1 + kind.cost_factor)) for kind in instance.fleet]
    sites = [site._replace(cost=0, duration=site.time) for site in instance.disposal]
    blind = instance.replace(disposal=sites, **({"fleet": kinds} if kinds else {}))
    return ctpr.solve(
        blind, "branch-price", splits=splits, warm_start="none", settings={"polish": "none"}, work_limit=1
    ).plan


CORNER = ctpr.Instance(
    nodes=["yard", "mill", "pond", "plant"],
    arcs=[
        ("yard", "mill", 60),
        ("mill", "pond", 25),
        ("pond", "plant", 30),
        ("plant", "mill", 20),
        ("plant", "yard", 40),
    ],
    demands=[("mill", 5, ["mill", "pond"], [0, 7]), ("pond", 4, ["pond"])],
    depot="yard",
    stop_cost=5,
    point_cost=10,
    points=[{"node": "pond", "cost": 12, "capacity": 8}],
    fleet=[("van", 5, 1, 30), ("truck", 10, 1, 100, 1.5)],
    disposal=[("plant", 20)],
    name="corner",
)
_THREE = build(STAR, [(2, [1]), (2, [2]), (2, [3])], 3, 2)
_FAR = build(LINE, [(4, [3])], 1, 2, 1)
_SMALL, _LARGE = {"name": "small", "capacity": 2}, {"name": "large", "capacity": 6}

# With the optima with and without splits, worked by hand. LINE is 0 -4- 1 -3- 2 -2- 3; in STAR each stop is 10 from
# the depot, and 1 from the next.
WORKED = {
    "corner": (CORNER, 332, 332),
    "one-large-is-cheaper": (_THREE.replace(fleet=[_SMALL, _LARGE | {"fixed_cost": 30}]), 52, 52),
    "three-small-are-cheaper": (_THREE.replace(fleet=[_SMALL, _LARGE | {"cost_factor": 3}]), 60, 60),
    "too-few-small": (_THREE.replace(fleet=[_SMALL | {"count": 2}, _LARGE | {"cost_factor": 3}]), 66, 66),
    "a-lane-for-the-small": (
        _THREE.replace(fleet=[_SMALL | {"fixed_cost": 1}, _LARGE | {"closed_arcs": [(0, 3), (2, 3)]}]),
        21 + 21,
        21 + 21,
    ),
    "a-lane-for-nobody": (_THREE.replace(fleet=[_LARGE | {"closed_arcs": [(0, 3), (2, 3)]}]), None, None),
    "a-kind-with-few-stops": (_THREE.replace(fleet=[_LARGE | {"max_stops": 2}]), 41, 41),
    "a-kind-with-a-longer-shift": (_THREE.replace(max_duration=5, fleet=[_LARGE | {"max_duration": 22}]), 22, 22),
    "unloading-at-the-garage": (_THREE.replace(vehicles=1, disposal=[(0, 1)]), 63, 63),
    "a-site-among-the-stops": (_THREE.replace(vehicles=1, disposal=[(2, 1)]), 10 + 3 + 10 + 3, 26),
    "two-trips-share-a-stop": (_FAR.replace(disposal=[(2,)]), 9 + 2 + 4 + 7 + 2, None),
    "the-dear-site-is-quick": (_FAR.replace(capacity=4, disposal=[(2, 0, 9), (1, 5, 0)], max_duration=20), 24, 24),
    "loading-fills-the-shift": (_FAR.replace(vehicles=2, capacity=4, loading_duration=1, max_duration=22), 38, None),
    "loading-just-fits": (_FAR.replace(capacity=4, loading_duration=1, max_duration=23), 19, 19),
}

every_worked_case = pytest.mark.parametrize(
    ("instance", "splits", "best"),
    [
        pytest.param(instance, splits, best, id=f"{name}-{'splits' if splits else 'no-splits'}")
        for name, (instance, *optima) in WORKED.items()
        for splits, best in zip((True, False), optima, strict=True)
    ],
)
