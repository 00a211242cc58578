"""Cases that make the decomposition work hard, and its columns by enumeration."""

import math
import random
from itertools import combinations, permutations, product

import numpy as np
import tiny

from ctpr.clock import Clock
from ctpr.cuts.columns import RankOneCut
from ctpr.network import Network
from decomposition import Column, Prices
from decomposition.domain import Domain
from decomposition.master.rank_one import RankOneTable
from decomposition.problem import Problem


def tight_case(seed, stops=5, demands=6):
    """A nearly full fleet and a cluster far from the depot: splits pay, and the relaxation is fractional."""
    rng = random.Random(seed)
    fractional = seed % 3 == 0
    nodes = range(1, stops + 1)

    def cost(low, high):
        return round(rng.uniform(low, high), 2) if seed % 2 else rng.randint(low, high)

    one_way = [(a, b, cost(0, 25)) for a, b in permutations(nodes, 2)]
    roads = [(0, node, cost(10, 40)) for node in nodes]
    listed = [rng.sample(nodes, rng.choice([1, 1, 2, 3])) for _ in range(demands)]
    amounts = [rng.choice([0, 2, 3, 4, 5, 6, 7, 9]) * (rng.uniform(0.5, 1) if fractional else 1) for _ in listed]
    vehicles = rng.choice([2, 3, 3])
    share = sum(amounts) / vehicles * rng.choice([1, 1.05, 1.15])
    capacity = (share if fractional else math.ceil(share)) or 1
    demands = list(zip(amounts, listed, strict=True))
    return tiny.build(roads, demands, vehicles, capacity, rng.choice([0, 1, 5]), one_way, f"tight-{seed}")


def problem_of(instance, splits):
    return Problem(Network(instance), splits, Clock())


def random_prices(problem, seed):
    """Duals of every kind: rewards on legs that make empty visits and loops pay, bans, ties, and rank-1 cuts."""
    rng = np.random.default_rng(seed)
    size, scale = problem.size, problem.leg_cost.mean() or 1
    legs = problem.leg_cost - scale * rng.random((size, size)) * (rng.random((size, size)) < rng.choice([0, 0.2, 0.6]))
    legs[0] += scale * rng.uniform(-1.5, 1)
    legs = (legs + legs.T) / 2 if rng.random() < 0.3 else legs
    allowed = Domain.whole(problem)
    if rng.random() < 0.5:
        narrowed = allowed.within(rng.random((size, size)) >= 0.2, rng.random(problem.num_offers) >= 0.1)
        allowed = allowed if narrowed.lists.has_empty else narrowed
    by_load = np.minimum(problem.loads / problem.capacity, 3) * 3 * scale
    by_demand = by_load + scale * rng.random(len(by_load)) * (rng.random(len(by_load)) < 0.5)
    prizes = by_demand[problem.offer_demand]
    prizes = prizes + scale * rng.normal(size=len(prizes)) * (rng.random(len(prizes)) < rng.choice([0, 0.4]))
    legs, prizes = np.where(allowed.legs, legs, np.inf), np.where(allowed.offers, prizes, -np.inf)
    cuts = [] if problem.splits else [random_rank_one_cut(problem, rng) for _ in range(rng.choice([0, 2, 6]))]
    table, penalties = RankOneTable.of(cuts, problem, allowed.forced), scale * rng.random(len(cuts))
    return Prices(problem, legs, prizes, allowed.forced, [], Clock(), 1e-7 * scale, table, penalties), cuts


def random_rank_one_cut(problem, rng):
    demands, denominator = rng.permutation(len(problem.loads))[: rng.integers(3, 6)].tolist(), rng.integers(2, 5)
    memory = None if rng.random() < 0.3 else (1 + np.flatnonzero(rng.random(problem.size - 1) < 0.5)).tolist()
    return RankOneCut({demand: rng.integers(1, denominator) / denominator for demand in demands}, memory=memory)


def reduced_cost_by_enumeration(prices, cuts, stops):
    """Of the best column with these stops; infinite if there is none. It shares no code with the pricers."""
    problem, network = prices.problem, prices.problem.network
    forced = [[o for o in np.flatnonzero(prices.forced) if problem.offer_stop[o] == stop] for stop in stops]
    collects = [[problem.offer_demand[offer] for offer in offers] for offers in forced]
    taken = [demand for demands in collects for demand in demands]
    room = problem.capacity - problem.loads[taken].sum()
    if (
        room < 0
        or len(set(taken)) < len(taken)
        or len(stops) > problem.most_visits
        or not network.within_limits([stops])
    ):
        return math.inf
    cost = prices.legs[[0, *stops], [*stops, 0]].sum() - sum(prices.prizes[o] for offers in forced for o in offers)
    for at, cut in enumerate(cuts):  # what one visit adds by itself is part of the legs' prices
        alone = sum(cut.coefficient([stop], [demands]) for stop, demands in zip(stops, collects, strict=True))
        cost += prices.penalties[at] * (cut.coefficient(stops, collects) - alone)
    best = {}
    for offer, (demand, stop) in enumerate(zip(problem.offer_demand, problem.offer_stop, strict=True)):
        if stop in stops and demand not in taken and prices.prizes[offer] > best.get(demand, 0):
            best[demand] = prices.prizes[offer]
    for demand in sorted(best, key=lambda demand: problem.loads[demand] / best[demand]):
        share = 1 if problem.loads[demand] <= room else room / problem.loads[demand]
        cost, room = cost - share * best[demand], max(0, room - share * problem.loads[demand])
    return cost


def all_tours(problem):
    stops = range(1, problem.size)
    return [order for count in stops for chosen in combinations(stops, count) for order in permutations(chosen)]


def all_fillings(problem, stops):
    """Every extreme way to collect at `stops`: whole demands and at most one partial share."""
    choices = [
        [None, *(offer for offer in problem.offers_of(demand) if problem.offer_stop[offer] in stops)]
        for demand in range(len(problem.loads))
    ]
    for chosen in product(*choices):
        offers = tuple(offer for offer in chosen if offer is not None)
        loads = problem.loads[problem.offer_demand[list(offers)]]
        excess = loads.sum() - problem.capacity
        if excess <= 0:
            yield offers, (1.0,) * len(offers)
        else:
            for partial in np.flatnonzero(loads > excess):
                yield offers, tuple(1 - excess / load if at == partial else 1.0 for at, load in enumerate(loads))


def cheapest_columns(problem, leg_cost):
    """All columns without repeats, each set of stops in its cheapest order."""
    best = {}
    for tour in all_tours(problem):
        cost = leg_cost[[0, *tour], [*tour, 0]].sum()
        best[frozenset(tour)] = min(best.get(frozenset(tour), (math.inf, tour)), (cost, tour))
    return [Column(tour, *filling) for _, tour in best.values() for filling in all_fillings(problem, tour)]
