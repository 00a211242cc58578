"""Looking up an instance's arcs by their ends."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def find_arcs(
    tails: NDArray[np.int32], heads: NDArray[np.int32], size: int, pairs: Sequence[tuple[int, int]]
) -> NDArray[np.intp]:
    """The number of each (tail, head) among arcs that are sorted by their ends, or -1."""
    keys = np.append(tails.astype(np.int64) * size + heads, size**2)  # the last is above any that is looked up
    wanted = np.array(pairs, np.int64).reshape(-1, 2) @ (size, 1)
    found = np.searchsorted(keys, wanted)
    return np.where(keys[found] == wanted, found, -1)
