"""The best plan of a tiny instance with kinds of vehicle and trips. It shares no code with the package.

For each set of open stops, the loads are cut into items: one for each stop, or with splits one for each unit. Every way
of putting items on trips, trips on tours and tours on kinds is then tried. Whole units lose nothing if capacities and
the time left for loading are whole units too, since a maximum flow is then whole.
"""

import math
from functools import cache
from itertools import pairwise, permutations, product
from operator import add, sub

from exhaustive import own, points_cost, subsets

import ctpr

SLACK = 1 + 1e-9


def optimum(instance, splits=True):
    """The least cost, or None if there is no plan."""
    return best_plan(instance, splits)[0]


def best_plan(instance, splits=True):
    """Its cost and the plan, or two Nones."""
    unit = instance.meta.get("unit", 1)
    kinds = instance.fleet or [ctpr.VehicleKind(None, instance.capacity, instance.vehicles)]
    if splits:
        _require_whole_units(instance, kinds, unit)
    drives = [_drives(instance, kind) for kind in kinds]
    best, tours = math.inf, None
    for opened in subsets(list(dict.fromkeys(stop for demand in instance.demands for stop in demand.prefers))):
        if (of_points := points_cost(instance, opened)) >= best:
            continue
        loads = dict.fromkeys(sorted(opened, key=repr), 0.0)
        for demand in instance.demands:
            loads[next(stop for stop in demand.prefers if stop in opened)] += demand.amount
        counts = tuple(max(1, round(load / unit)) if splits else 1 for load in loads.values())
        weights = {stop: load / count for (stop, load), count in zip(loads.items(), counts, strict=True)}
        plans = {(0,) * len(counts): (of_points, ())}
        for kind, drive in zip(kinds, drives, strict=True):
            plans = _with_tours(plans, _tours(instance, kind, drive, weights, counts), kind.count, counts)
        if counts in plans and plans[counts][0] < best:
            best, tours = plans[counts]
    return (None, None) if tours is None else (best, ctpr.Plan(tours))


def _require_whole_units(instance, kinds, unit):
    sizes = [*(demand.amount for demand in instance.demands), *(kind.capacity for kind in kinds)]
    if instance.loading_duration:
        times = [*instance.arcs.costs, instance.max_duration or 0, *(kind.max_duration or 0 for kind in kinds)]
        times += [_visit_time(instance, node.id) for node in instance.nodes]
        times += [_unloading_time(site) for site in instance.disposal]
        sizes += [time / instance.loading_duration for time in times]
    assert all(abs(size / unit - round(size / unit)) < 1e-9 for size in sizes), "splits need whole units"


def _visit_time(instance, stop):
    return own(
        instance, stop, "duration", instance.stop_cost if instance.stop_duration is None else instance.stop_duration
    )


def _unloading_time(site):
    return site.cost if site.duration is None else site.duration


def _drives(instance, kind):
    """A function that gives the least travel from one node through some stops to another, and their order."""
    ids = [node.id for node in instance.nodes]
    length = {(a, b): 0.0 if a == b else math.inf for a in ids for b in ids}
    length.update({(tail, head): cost for tail, head, cost in instance.arc_list()})
    length.update(dict.fromkeys(kind.closed_arcs, math.inf))
    for via in ids:
        for a, b in length:
            length[a, b] = min(length[a, b], length[a, via] + length[via, b])

    @cache
    def drive(start, stops, end):
        ways = ((sum(length[leg] for leg in pairwise([start, *order, end])), order) for order in permutations(stops))
        return min(ways, key=lambda way: way[0])

    return drive


def _parts(counts):
    """All ways to take some items, each after those that it contains. The first takes none."""
    return product(*(range(count + 1) for count in counts))


def _tours(instance, kind, drive, weights, counts):
    """The cheapest tour of this kind for each way to take items, as (cost, tour)."""
    most_stops = kind.max_stops or instance.max_stops or math.inf
    longest = next(limit for limit in (kind.max_duration, instance.max_duration, math.inf) if limit is not None) * SLACK
    depot, sites = instance.depot, instance.disposal or [ctpr.DisposalSite(instance.depot)]
    trips = {}
    for part in list(_parts(counts))[1:]:
        taken = {stop: count * weight for (stop, weight), count in zip(weights.items(), part, strict=True) if count}
        if (load := sum(taken.values())) <= kind.capacity * SLACK:
            trips[part] = taken, sum(_visit_time(instance, stop) for stop in taken) + instance.loading_duration * load
    begun = {part: [] for part in _parts(counts)}  # (where it is, cost, duration, visits), each after an unloading
    begun[(0,) * len(counts)].append((depot, kind.fixed_cost, 0.0, ()))
    tours = {}
    for done, labels in begun.items():
        for place, cost, duration, visits in labels:
            home = drive(place, (), depot)[0]
            if visits and math.inf > duration + home <= longest:
                if (whole := cost + kind.cost_factor * home) < tours.get(done, [math.inf])[0]:
                    tours[done] = whole, ctpr.Tour(visits, vehicle=kind.name)
            if visits and not instance.disposal:
                continue
            for part, site in product(filter(trips.get, _parts(map(sub, counts, done))), sites):
                taken, standing = trips[part]
                travel, order = drive(place, tuple(taken), site.node)
                lasts = duration + travel + standing + _unloading_time(site)
                if math.isinf(travel) or lasts > longest or len(visits) + len(order) > most_stops:
                    continue
                paid = cost + kind.cost_factor * travel + instance.stop_cost * len(order) + site.cost
                rivals = begun[tuple(map(add, done, part))]
                made = len(visits) + len(order)
                if not any(r[0] == site.node and r[1] <= paid and r[2] <= lasts and len(r[3]) <= made for r in rivals):
                    ends = [None] * (len(order) - 1) + [site.node if instance.disposal else None]
                    trip = (ctpr.Visit(stop, taken[stop], end) for stop, end in zip(order, ends, strict=True))
                    rivals.append((site.node, paid, lasts, (*visits, *trip)))
    return tours


def _with_tours(plans, tours, count, counts):
    """The cheapest plan for each way to take items, with up to `count` of these tours more."""
    fresh, plans = plans, dict(plans)
    for _ in range(count or sum(counts)):
        before, fresh = fresh, {}
        for done, (cost, made) in before.items():
            for part in filter(tours.get, _parts(map(sub, counts, done))):
                both = tuple(map(add, done, part))
                if cost + tours[part][0] < plans.get(both, [math.inf])[0]:
                    plans[both] = fresh[both] = cost + tours[part][0], (*made, tours[part][1])
    return plans
