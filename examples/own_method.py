"""A heuristic of one's own, and an exact method that starts from its plan."""

import ctpr


def nearest_neighbour(task: ctpr.Task) -> ctpr.Outcome:
    """Open each demand's first choice, and always drive to the nearest stop whose load still fits."""
    network = task.network
    distances, waiting = network.distances(), {}
    for listed, amount in zip(network.lists, network.amounts, strict=True):
        waiting[listed[0]] = waiting.get(listed[0], 0) + amount
    routes = []
    while waiting and len(routes) < network.vehicles:
        route, room, here = [], network.load_limit, 0
        while fitting := [stop for stop, load in waiting.items() if load <= room]:
            here = fitting[distances[here, fitting].argmin()]
            route.append(here)
            room -= waiting.pop(here)
        routes.append(route)
    if waiting:
        return ctpr.Outcome(message="the loads do not fit the fleet in this order")
    return ctpr.Outcome(routes)


instance = ctpr.generators.sparse(nodes=20, share=0.5, walk=40, vehicles=3, capacity=30, seed=1)
first = ctpr.solve(instance, ctpr.Method(nearest_neighbour))
print(first)
best = ctpr.solve(instance, "branch-cut", warm_start=first, time_limit=60)
print(best)
