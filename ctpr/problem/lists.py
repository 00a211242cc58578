"""The demands' lists as flat arrays, and how a node of a tree shortens them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.int32]
Flags = NDArray[np.bool_]


class Lists(Sequence[tuple[int, ...]]):
    """Demand i lists `stops` from first[i] to first[i + 1]. All stops are below `size`.

    An entry, which is a demand at one stop of its list, is also called an *offer*. A share z_ij belongs to an offer.
    """

    def __init__(self, first: Nodes, stops: Nodes, size: int) -> None:
        self.first, self.stops, self.size = first, stops, size

    @classmethod
    def of(cls, lists: Sequence[Iterable[int]], size: int) -> "Lists":
        parts = [tuple(listed) for listed in lists]
        first = np.cumsum([0, *map(len, parts)]).astype(np.int32)
        return cls(first, np.fromiter(chain.from_iterable(parts), np.int32, first[-1]), size)

    @classmethod
    def of_each_stop(cls, size: int) -> "Lists":
        """List j holds stop j alone."""
        return cls(np.arange(size + 1, dtype=np.int32), np.arange(size, dtype=np.int32), size)

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, demand: Any) -> Any:
        return tuple(self.listed(range(len(self))[demand]).tolist())

    def listed(self, demand: int) -> Nodes:
        return self.stops[self.first[demand] : self.first[demand + 1]]

    @cached_property
    def demands(self) -> Nodes:
        """By entry."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.first))

    @cached_property
    def has_empty(self) -> bool:
        return bool((self.first[1:] == self.first[:-1]).any())

    @cached_property
    def is_listed(self) -> Flags:
        """By stop."""
        return np.bincount(self.stops, minlength=self.size) > 0

    @cached_property
    def minimal_demands(self) -> Nodes:
        """Those whose list contains no other list. A plan that covers these covers all."""
        return np.flatnonzero(self._containment[1]).astype(np.int32)

    @cached_property
    def minimal(self) -> list[Nodes]:
        return [self.listed(demand) for demand in self.minimal_demands.tolist()]

    def running_sums(self, by_entry: NDArray) -> NDArray:
        """For each entry, the sum over its list up to and including it."""
        total = np.cumsum(by_entry)
        return total - (total - by_entry)[self.first[self.demands]]

    def keeping(self, entries: Flags) -> "Lists":
        first = np.append(0, np.cumsum(entries))[self.first].astype(np.int32)
        return Lists(first, self.stops[entries], self.size)

    def shortened(self, closed: Flags, covered: Iterable[Nodes] = ()) -> "Lists":
        """For the plans that open no stop of `closed`, and some stop of each set of `covered`.

        Closed stops leave every list. A list that holds all of a covered set ends at its last member of that set,
        since its demand finds an open stop by then. Every list is itself such a set.
        """
        sets = [self.stops, *covered]
        first = np.append(self.first, self.first[-1] + np.cumsum([len(one) for one in sets[1:]], dtype=np.int32))
        lists = Lists(first, np.concatenate(sets).astype(np.int32), self.size)
        lists = lists.keeping(~closed[lists.stops])
        if lists.has_empty:
            return self.keeping(np.zeros(len(self.stops), np.bool_))
        while len(lists) > len(self) or not lists._containment[0].all():
            lists = lists.keeping(lists._containment[0])
            lists = Lists(lists.first[: len(self) + 1], lists.stops[: lists.first[len(self)]], self.size)
        return lists

    @cached_property
    def by_stop(self) -> tuple[Nodes, Nodes]:
        """`first_entry` and `entries`: stop j is on the entries from first_entry[j] to first_entry[j + 1]."""
        entries = np.argsort(self.stops, kind="stable").astype(np.int32)
        return np.searchsorted(self.stops[entries], np.arange(self.size + 1)).astype(np.int32), entries

    def find(self, demands: Nodes, stops: Nodes) -> NDArray[np.intp]:
        """The entries of these pairs, which must exist."""
        keys, order = self._sorted_keys
        return order[np.searchsorted(keys[:-1], pair_keys(demands, stops))]

    def holds(self, demands: Nodes, stops: Nodes) -> Flags:
        at = self.find(demands, stops)
        return (self.demands[at] == demands) & (self.stops[at] == stops)

    @cached_property
    def _sorted_keys(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        order = np.argsort(keys := pair_keys(self.demands, self.stops))
        return keys[order], order

    @cached_property
    def _containment(self) -> tuple[Flags, Flags]:
        from ctpr.problem.containment import compare_lists  # Numba is slow to import

        return compare_lists(self.first, self.stops, self.demands, *self.by_stop)


def pair_keys(firsts: NDArray[np.integer], seconds: NDArray[np.integer]) -> NDArray[np.int64]:
    """One number for each pair, in the pairs' own order."""
    return (np.asarray(firsts, np.int64) << 32) + seconds
