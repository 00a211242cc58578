"""Rows as columns, and columns as rows."""

import numpy as np

from ctpr.exact.solvers.interface import Sparse
from ctpr.support.kernels import kernel


@kernel
def transposed(lines: Sparse, width: int) -> Sparse:
    starts, indices, values = np.zeros(width + 1, np.int32), np.empty_like(lines.indices), np.empty_like(lines.values)
    for index in lines.indices:
        starts[index] += 1
    for index in range(width):
        starts[index + 1] += starts[index]
    for line in range(len(lines.starts) - 2, -1, -1):
        for at in range(lines.starts[line], lines.starts[line + 1]):
            starts[lines.indices[at]] -= 1
            indices[starts[lines.indices[at]]], values[starts[lines.indices[at]]] = line, lines.values[at]
    return Sparse(starts, indices, values)
