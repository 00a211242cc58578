"""Vectors that know where they may be other than 0. Most rows of an inverse have few such places."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

from ctpr.exact.solvers.interface import Floats, Sparse
from ctpr.support.kernels import inline_kernel, inner_kernel

NEGLIGIBLE = 1e-13
Marks = NDArray[np.uint64]  # a bit for each place


class Vector(NamedTuple):
    values: Floats
    marks: Marks


def new_vector(size: int) -> Vector:
    return Vector(np.zeros(size), np.zeros(size // 64 + 1, np.uint64))


@inline_kernel
def mark(marks: Marks, place: int) -> None:
    """Here and below, unsigned indices spare the test for negative ones."""
    marks[np.uint32(place >> 6)] |= np.uint64(1) << np.uint64(place & 63)


@inline_kernel
def set_mark(marks: Marks, place: int, is_marked: bool) -> None:
    word, shift = np.uint32(place >> 6), np.uint64(place & 63)
    marks[word] = marks[word] & ~(np.uint64(1) << shift) | np.uint64(is_marked) << shift


@inline_kernel
def next_mark(marks: Marks, place: int) -> int:
    """The first after `place`, or -1."""
    word, skipped = (place + 1) >> 6, np.uint64((place + 1) & 63)
    bits = marks[np.uint32(word)] >> skipped << skipped
    while not bits:
        word += 1
        if word == len(marks):
            return -1
        bits = marks[np.uint32(word)]
    return 64 * word + int(np.int64(trailing_zeros(bits)))  # type: ignore[call-arg]


@inline_kernel
def previous_mark(marks: Marks, place: int) -> int:
    """The last before `place`, or -1."""
    word = place >> 6
    bits = marks[np.uint32(word)] & ~(~np.uint64(0) << np.uint64(place & 63))
    while not bits:
        word -= 1
        if word < 0:
            return -1
        bits = marks[np.uint32(word)]
    return 64 * word + 63 - int(np.int64(leading_zeros(bits)))  # type: ignore[call-arg]


@inline_kernel
def put(vector: Vector, place: int, value: float) -> None:
    vector.values[np.uint32(place)] = value * (abs(value) > NEGLIGIBLE)
    set_mark(vector.marks, place, abs(value) > NEGLIGIBLE)


@inner_kernel
def zero(values: Floats) -> None:
    for place in range(len(values)):
        values[place] = 0.0


@inner_kernel
def clear(vector: Vector) -> None:
    place = next_mark(vector.marks, -1)
    while place >= 0:
        put(vector, place, 0.0)
        place = next_mark(vector.marks, place)


@inline_kernel
def subtract_line(lines: Sparse, line: int, factor: float, vector: Vector) -> None:
    for at in range(np.uint32(lines.starts[line]), np.uint32(lines.starts[line + 1])):
        place = np.uint32(lines.indices[at])
        vector.values[place] -= factor * lines.values[at]
        mark(vector.marks, int(place))


@inline_kernel
def product(lines: Sparse, line: int, values: Floats) -> float:
    total = 0.0
    for at in range(np.uint32(lines.starts[line]), np.uint32(lines.starts[line + 1])):
        total += values[np.uint32(lines.indices[at])] * lines.values[at]
    return total


@inner_kernel
def store(lines: Sparse, line: int, vector: Vector) -> None:
    end = lines.starts[line]
    place = next_mark(vector.marks, -1)
    while place >= 0:
        lines.indices[end], lines.values[end] = place, vector.values[place]
        end += abs(vector.values[place]) > NEGLIGIBLE
        place = next_mark(vector.marks, place)
    lines.starts[line + 1] = end
