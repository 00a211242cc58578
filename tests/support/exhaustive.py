"""The optimum of a tiny instance, by trying every plan. It shares no code with the package."""

import math
from itertools import combinations, combinations_with_replacement, pairwise, permutations


def subsets(items):
    return [frozenset(c) for size in range(len(items) + 1) for c in combinations(items, size)]


def distances(instance):
    ids = [node.id for node in instance.nodes]
    length = {(a, b): 0.0 if a == b else math.inf for a in ids for b in ids}
    for tail, head, cost in instance.arc_list():
        length[tail, head] = cost
    for via in ids:
        for a, b in length:
            length[a, b] = min(length[a, b], length[a, via] + length[via, b])
    return length


def optimum(instance, splits=True):
    """The least cost, or None if there is no plan."""
    length, depot = distances(instance), instance.depot
    candidates = list(dict.fromkeys(stop for demand in instance.demands for stop in demand.prefers))
    tour_cost = {}
    for stops in subsets(candidates):
        travel = min(sum(length[leg] for leg in pairwise([depot, *order, depot])) for order in permutations(stops))
        if within_limits(instance, travel, stops):
            tour_cost[stops] = travel + instance.stop_cost * len(stops)
    best, of_points = math.inf, {stops: points_cost(instance, stops) for stops in subsets(candidates)}
    for tours in combinations_with_replacement(tour_cost, instance.vehicles):
        cost = sum(tour_cost[stops] for stops in tours) + of_points[frozenset().union(*tours)]
        if cost < best and serves_all(instance, tours, splits):
            best = cost
    return None if math.isinf(best) else best


def own(instance, stop, key, usual):
    values = [getattr(point, key) for point in instance.points if point.node == stop]
    return usual if values in ([], [None]) else values[0]


def points_cost(instance, opened):
    """Of the open stops and the demands; infinite if these stops are not allowed."""
    if instance.max_points is not None and len(opened) > instance.max_points:
        return math.inf
    for nodes, at_least, at_most in instance.point_rules:
        if not (at_least or 0) <= len(opened & set(nodes)) <= (math.inf if at_most is None else at_most):
            return math.inf
    cost, load = sum(own(instance, stop, "cost", instance.point_cost) for stop in opened), dict.fromkeys(opened, 0.0)
    for demand in instance.demands:
        places = [at for at, stop in enumerate(demand.prefers) if stop in opened]
        if not places:
            return math.inf
        load[demand.prefers[places[0]]] += demand.amount
        cost += demand.costs[places[0]] if demand.costs else 0
    capacities = {stop: own(instance, stop, "capacity", instance.point_capacity) for stop in opened}
    fits = all(most is None or load[stop] <= most * (1 + 1e-9) for stop, most in capacities.items())
    return cost if fits else math.inf


def within_limits(instance, travel, stops):
    if instance.max_stops is not None and len(stops) > instance.max_stops:
        return False
    each = instance.stop_cost if instance.stop_duration is None else instance.stop_duration
    standing = sum(own(instance, stop, "duration", each) for stop in stops)
    return instance.max_duration is None or travel + standing <= instance.max_duration * (1 + 1e-9)


def serves_all(instance, tours, splits):
    opened = frozenset().union(*tours)
    if not splits and sum(map(len, tours)) > len(opened):
        return False
    load = dict.fromkeys(opened, 0.0)
    for demand in instance.demands:
        choices = [stop for stop in demand.prefers if stop in opened]
        if not choices:
            return False
        load[choices[0]] += demand.amount
    # Hall's condition: each group of tours can carry the stops that no other tour visits.
    for group in subsets(range(len(tours))):
        elsewhere = frozenset().union(*(stops for k, stops in enumerate(tours) if k not in group))
        if sum(load[stop] for stop in opened - elsewhere) > len(group) * instance.capacity * (1 + 1e-9):
            return False
    return True
