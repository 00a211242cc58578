"""Where a kind of truck can drive to, and come back from."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from ctpr.town.geometry import Flags, Ints
from ctpr.town.network.lanes import Lanes
from ctpr.town.network.streets import Streets, by_point


class Parts:
    """The parts of the roads within which the truck can drive from anywhere to anywhere."""

    def __init__(self, streets: Streets, lanes: Lanes) -> None:
        graph = lanes.graph(np.ones(len(streets.streets)))
        self._count, of_state = connected_components(graph, connection="strong")
        self._part = np.full(streets.num_nodes, self._count)  # the last part is lanes that never lead back
        self._heads = []  # the copies of one junction may lie in different parts
        for lane in lanes.all:
            if (own := of_state[lane.head]) in of_state[lane.tails]:
                between = [] if lane.is_copy else streets.streets[lane.street].points[1:-1]
                self._part[[2 * point + 2 - lane.forward for point in between]] = own
                self._heads.append((2 * lanes.junction_of[lane.head] + 1, own))
                if lane.head < streets.num_junctions:
                    self._part[2 * lane.head + 1] = own

    @property
    def in_any(self) -> Flags:
        """By point."""
        return by_point(self._part < self._count)

    def holding(self, points: Ints) -> Flags:
        """By node, the part with the most of these points."""
        part, count = self._part.copy(), self._count
        of_points = np.minimum(part[2 * points + 1], part[2 * points + 2])
        held, nodes = (np.bincount(members, minlength=count + 1)[:count] for members in (of_points, part))
        main = np.lexsort((nodes, held))[-1]
        part[[node for node, own in self._heads if own == main]] = main
        return part == main


def widest_network(parts: Sequence[Parts], points: Ints) -> Flags:
    """By node: of the parts of all kinds, the one with the most of these points."""
    return max((own.holding(points) for own in parts), key=lambda part: (by_point(part)[points].sum(), part.sum()))
