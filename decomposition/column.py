"""A column of the master: a tour, and what it collects."""

from collections.abc import Iterable
from typing import NamedTuple


class Column(NamedTuple):
    """A tour of the master: it makes `stops` in order, and collects the share `shares[k]` of the offer `offers[k]`.

    Pricing is relaxed (ng-routes), so a column may repeat a stop or a demand.
    """

    stops: tuple[int, ...]
    offers: tuple[int, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, stops: Iterable[int], taken: Iterable[tuple[int, float]]) -> "Column":
        """From (offer, share) pairs in any order. Shares of 0 are left out."""
        ordered = sorted(pair for pair in taken if pair[1] > 0)
        return cls(tuple(stops), *zip(*ordered, strict=True)) if ordered else cls(tuple(stops), (), ())
