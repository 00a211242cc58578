"""The table in which annealing notes clusters; see `plan.clusters`."""

import numpy as np
from numpy.typing import NDArray

MOST_CALLS = 96  # of a cluster; a larger one would seldom fit beside those of other plans

# A cluster is noted if its cost exceeds the `worth` of its stops and its tours by less than `most_loss`.
NOTING = np.dtype([("slots", np.int64), ("tour_worth", np.float64), ("most_loss", np.float64)])
# A cluster's `key` is the sum of its stops' keys, without carries. A free slot has the key 0.
TAG = np.dtype([("key", np.int64), ("worth", np.float64)])
CLUSTER = np.dtype([("key", np.int64), ("cost", np.float64), ("tours", np.int32), ("calls", np.int32)])


def new_tags(size: int) -> NDArray[np.void]:
    tags = np.zeros(size, TAG)
    tags["key"] = np.random.default_rng(0).integers(1 << 62, size=size)
    return tags


def new_cluster_table(slots: int, tags: NDArray[np.void]) -> dict[str, NDArray[np.generic]]:
    """These fields of `State`. `slots` is a power of two, or 0 for a state that notes nothing."""
    return {
        "noting": np.array((slots, 0.0, np.inf), NOTING),
        "tags": tags,
        "clusters": np.zeros(slots, CLUSTER),
        "cluster_calls": np.zeros((slots + 1, MOST_CALLS), np.int16),
    }
