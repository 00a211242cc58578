"""Finding a column by its name.

An exact name beats one with a remark in brackets, and that beats one that only starts the same.
"""

import re
import unicodedata
from collections.abc import Collection
from enum import IntEnum
from typing import NamedTuple

from ctpr.errors import InputError

_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class Fit(IntEnum):
    EXACT = 0
    WITH_REMARK = 1  # as in "Amount (kg)"
    PARTIAL = 2  # as in "Inhabitants over 65"


class Match(NamedTuple):
    """The columns that fit best."""

    fit: Fit
    places: list[int]

    def only(self, header: list[str], what: str) -> int:
        if len(self.places) > 1:
            names = ", ".join(f"{header[at]!r:.60}" for at in self.places)
            raise InputError(
                f"several columns could hold the {what}: {names}. Rename the right one to {what!r}, and no other"
            )
        return self.places[0]


def find(header: list[str], names: Collection[str]) -> Match | None:
    fits = {}
    for at, cell in enumerate(map(plain, header)):
        if cell in names:
            fits[at] = Fit.EXACT
        elif _REMARK.sub("", cell) in names:
            fits[at] = Fit.WITH_REMARK
        elif (word := re.match("[a-z]+", cell)) and word[0] in names:
            fits[at] = Fit.PARTIAL
    best = min(fits.values(), default=None)
    return None if best is None else Match(best, [at for at, fit in fits.items() if fit == best])


def plain(name: str) -> str:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower().strip(" \t\n#*:.'\"")
