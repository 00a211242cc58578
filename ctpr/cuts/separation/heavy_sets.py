"""Node sets that are worth a branching."""

import numpy as np

from ctpr import work
from ctpr.cuts.families.capacity import in_vehicle_loads, open_part, seed_of
from ctpr.cuts.point import Point
from ctpr.cuts.separation.shrunk_support import ShrunkSupport
from ctpr.cuts.separation.triple_search import loaded_sets
from ctpr.problem.lists import Nodes


def heavy_sets(point: Point, most: int) -> list[Nodes]:
    """With one tour fewer, each could be an item of a triple cut, or exceed the capacity."""
    support, network = ShrunkSupport(point), point.network
    service = open_part(network.flat_lists, np.minimum(point.opened, 1), in_vehicle_loads(network), support)
    sets = loaded_sets(support, service, seed_of(point))[:most]
    point.clock.charge(work.TRIPLE_SEARCH, service.search_size)
    return [np.flatnonzero(members[support.group]).astype(np.int32) for members in sets]
