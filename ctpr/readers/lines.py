"""Lines of text that know their number, and the numbers on them."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.errors import InputError
from ctpr.instance import LARGEST_NUMBER


class Line(NamedTuple):
    at: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.at}: {cause}")

    def fields(self, *names: str) -> list[str]:
        """One word for each of `names`."""
        words = self.text.split()
        if len(words) != len(names):
            raise self.error(f"expected {', '.join(names)}, but found {self.text!r:.60}")
        return words

    def number(self, word: str, what: str, signed: bool = False) -> float:
        try:
            value = float(word)
        except ValueError:
            hint = "; write decimals with a point, and no separators" if "," in word else ""
            raise self.error(f"{what} must be a number, not {word!r:.60}{hint}") from None
        if not abs(value) <= LARGEST_NUMBER:
            raise self.error(f"{what} must be finite and at most {LARGEST_NUMBER:g}, not {word:.60}")
        if value < 0 and not signed:
            raise self.error(f"{what} must not be negative, but is {word:.60}")
        return value + 0.0  # turns -0 into 0

    def whole(self, word: str, what: str, least: int = 0, most: float = math.inf) -> int:
        value = self.number(word, what, signed=True)
        if not value.is_integer() or value < least:
            raise self.error(f"{what} must be a whole number, at least {least}, not {word:.60}")
        if value > most:
            raise self.error(f"{what} is {word:.60}, above the limit of {most:,}")
        return int(value)


def lines_of(text: str) -> Iterator[Line]:
    """The lines that are neither blank nor a # comment, stripped, one at a time."""
    at = start = 0
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        at, stripped, start = at + 1, text[start:end].strip(), end + 1
        if stripped and not stripped.startswith("#"):
            yield Line(at, stripped)


def taken(lines: Iterator[Line], count: int, what: str) -> list[Line]:
    if len(found := list(islice(lines, count))) < count:
        raise InputError(f"the file is cut off: it has {len(found)} of {count} {what}")
    return found


def words_of(lines: Sequence[Line]) -> Iterator[tuple[Line, str]]:
    return ((line, word) for line in lines for word in line.text.split())


def numbers_of(lines: Sequence[Line], what: str) -> NDArray[np.float64]:
    """Every number on `lines`, however they are wrapped. Their range is left to the caller."""
    rows = [np.empty(0)]
    for line in lines:
        try:
            rows.append(np.array(line.text.split(), np.float64))
        except ValueError:
            rows.append(np.array([line.number(word, what, signed=True) for word in line.text.split()]))
    return np.concatenate(rows)
