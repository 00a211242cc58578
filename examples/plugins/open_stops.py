"""A branching rule for both exact methods: on the number of open stops."""

from ctpr.plugins import Branching, row


def branch(point):
    stops = row.opened(point.network.stops)
    if 0.01 < (value := point.value_of(stops)) % 1 < 0.99:
        yield Branching.on(stops, value)
