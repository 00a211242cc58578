"""Which lists contain others."""

import numpy as np

from ctpr.problem.lists import Flags, Nodes
from ctpr.support.kernels import kernel


@kernel
def compare_lists(
    first: Nodes, stops: Nodes, demands: Nodes, first_entry: Nodes, by_stop: Nodes
) -> tuple[Flags, Flags]:
    """Which entries lie before the end of every list that their own contains; and which lists are minimal."""
    count = len(first) - 1
    needed, minimal = np.ones(len(stops), np.bool_), np.ones(count, np.bool_)
    hits, last, seen_by = np.zeros(count, np.int32), np.zeros(count, np.int32), np.full(count, -1, np.int32)
    for inner in range(count):
        length = first[inner + 1] - first[inner]
        for stop in stops[first[inner] : first[inner + 1]]:
            for entry in by_stop[first_entry[stop] : first_entry[stop + 1]]:
                outer = demands[entry]
                if seen_by[outer] != inner:
                    seen_by[outer], hits[outer], last[outer] = inner, 0, entry
                hits[outer] += 1
                last[outer] = max(last[outer], entry)
                if hits[outer] == length and outer != inner:
                    needed[last[outer] + 1 : first[outer + 1]] = False
                    if first[outer + 1] - first[outer] > length or outer > inner:
                        minimal[outer] = False
    return needed, minimal
