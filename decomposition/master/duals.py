"""What the duals of the master's rows do to the costs of stops, offers and legs."""

import numpy as np

from ctpr.exact.lp.inequality import Block
from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.support.kernels import kernel


@kernel
def costs_less_duals(block: Block, duals: Floats, leg_cost: Floats, offers: int, usable: Flags) -> Floats:
    """By variable, in the numbering of `Problem.variables`. It is not meaningful for legs from nodes not `usable`."""
    size, first_leg = len(leg_cost), len(leg_cost) + offers
    values, outside = np.zeros(first_leg + size * size), np.ones(size)
    legs = values[first_leg:].reshape(size, size)
    for tail in range(size):
        for head in range(size):
            legs[tail, head] = leg_cost[tail, head]
    for row in range(len(duals)):
        next_set = block.first_set[row]
        for term in range(block.first_term[row], block.first_term[row + 1] if duals[row] else 0):
            price = duals[row] * block.weights[term]
            if block.variables[term] >= 0:
                values[block.variables[term]] -= price
                continue
            nodes = block.sets[next_set + 1 : next_set + 1 + block.sets[next_set]]
            next_set += 1 + len(nodes)
            for node in nodes:
                if node < size:  # no leg touches the other road nodes
                    outside[node] = 0
            for tail in range(size):
                if usable[tail] and not outside[tail]:
                    for head in range(size):
                        legs[tail, head] -= price * outside[head]
            outside[:] = 1
    return values


@kernel
def keep_allowed(legs: Floats, allowed: Flags, usable: Flags, noise: float) -> None:
    """Forbid the other legs. If both directions differ only by what cancels on every tour, give each their mean."""
    is_symmetric = True
    for tail in range(len(legs)):
        for head in range(tail if is_symmetric and usable[tail] else 0):
            forth = legs[0, tail] + legs[tail, head] + legs[head, 0]
            back = legs[0, head] + legs[head, tail] + legs[tail, 0]
            is_symmetric &= abs(forth - back) <= noise or not usable[head]
    for tail in range(len(legs)):
        for head in range(tail if is_symmetric else 0):
            legs[tail, head] = legs[head, tail] = (legs[tail, head] + legs[head, tail]) / 2
    for tail in range(len(legs)):
        for head in range(len(legs)):
            legs[tail, head] = legs[tail, head] if allowed[tail, head] else np.inf
