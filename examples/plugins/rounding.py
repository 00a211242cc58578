"""A heuristic for both exact methods: open the stops that the LP favours, and fill tours by nearest neighbours."""


def find_plan(point):
    network, opened = point.network, set()
    for listed in sorted(network.lists, key=len):
        if opened.isdisjoint(listed):
            opened.add(max(listed, key=lambda stop: point.opened[stop]))
    waiting, distances = network.loads([opened]), network.distances()
    tours, room, here = [[]], network.capacity, 0
    while waiting:
        here = min(waiting, key=lambda stop: distances[here, stop])
        tours[-1].append(here)
        if waiting[here] <= room:
            room -= waiting.pop(here)
        else:  # the next tour takes the rest
            waiting[here], room = waiting[here] - room, network.capacity
            tours.append([])
    return tours
