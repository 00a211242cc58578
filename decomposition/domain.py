"""What the tours of a node of the tree may still use."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ctpr.exact.solvers.interface import Flags
from ctpr.network import DEPOT
from ctpr.plugins.row import Requirement, as_flags
from ctpr.problem.lists import Lists, pair_keys
from decomposition.problem import Problem


@dataclass(frozen=True, eq=False)
class Domain:
    """The allowed legs and offers. `lists` are the demands' lists without what can no longer happen.

    With layers, `counters` are those that are allowed, by layer.
    """

    problem: Problem
    legs: Flags
    offers: Flags
    lists: Lists
    counters: Flags | None = None

    @classmethod
    def whole(cls, problem: Problem) -> "Domain":
        legs, offers = ~np.eye(problem.size, dtype=np.bool_), np.ones(problem.num_offers, np.bool_)
        domain = cls(problem, legs, offers, problem.lists)
        return domain if problem.layers is None else domain.counting(problem.layers.possible)

    def counting(self, counters: Flags) -> "Domain":
        """With only these counters, and all that follows."""
        assert self.problem.layers is not None
        counters = counters if self.counters is None else self.counters & counters
        return replace(self, counters=counters).within(self.problem.layers.masters_legs(counters))

    def driving(self, legs: Flags) -> "Domain":
        """With only these legs, which are by layer if there are layers."""
        layers = self.problem.layers
        return self.within(legs) if layers is None else self.counting(layers.driving(legs))

    def within(self, legs: Flags, offers: Flags | None = None) -> "Domain":
        """With all that follows. A stop closes if it must not serve a demand that would come; or if it can serve
        nobody, and no rule wants it."""
        problem, legs, offers = self.problem, self.legs & legs, self.offers if offers is None else self.offers & offers
        keys = pair_keys(problem.lists.demands, problem.lists.stops)
        while True:
            usable = _passable(legs)
            offers = offers & usable[problem.offer_stop]
            # A demand finds an open stop by its last allowed offer.
            later = np.add.reduceat(offers, problem.first_offer[:-1])[problem.offer_demand] - problem.running_sums(
                offers
            )
            lists = problem.lists.keeping(offers | (later > 0)).shortened(~usable)
            is_entry = np.isin(keys, pair_keys(lists.demands, lists.stops))
            offers = offers & is_entry
            useful = np.bincount(problem.offer_stop[offers], minlength=problem.size) > 0
            useful |= problem.network.points.wanted
            useful[problem.offer_stop[is_entry & ~offers & (problem.running_sums(is_entry) == 1)]] = False
            useful[DEPOT] = True
            legs = legs & useful & useful[:, None]
            if np.array_equal(_passable(legs), usable):
                return Domain(problem, legs & usable & usable[:, None], offers, lists, self.counters)

    def keeping_to(self, lists: Lists) -> "Domain":
        """With only the offers that these shortened lists have."""
        own = self.problem.lists
        return self.within(self.legs, np.isin(pair_keys(own.demands, own.stops), pair_keys(lists.demands, lists.stops)))

    def under(self, rows: Iterable[Requirement]) -> "Domain":
        """Without what the bans among `rows` forbid."""
        bans = [row.terms for row in rows if row.is_ban]
        if not bans:
            return self
        legs, shares, size, first = self.legs.copy(), self.shares.copy(), self.problem.size, self.problem.num_offers
        for terms in bans:
            for term in terms.legs:
                legs[np.ix_(*as_flags(term[:2], size))] = False
            shares[[share for share, _ in terms.shares]] = False
            legs[[stop for stop, _ in terms.opened]] = False
        domain = self.within(legs, shares[:first])
        return domain if self.counters is None else domain.counting(shares[first:].reshape(self.counters.shape))

    @property
    def shares(self) -> Flags:
        """The allowed offers, and then the allowed counters."""
        return self.offers if self.counters is None else np.append(self.offers, self.counters)

    @property
    def num_legs(self) -> int:
        """With layers, each of them counts a leg that it may drive."""
        layers, size = self.problem.layers, self.problem.size
        if layers is None or self.counters is None:
            return int(self.legs.sum())
        return int((layers.by_leg(self.counters)[:, :size, :size] & self.legs).sum())

    @cached_property
    def stops(self) -> Flags:
        """The stops that can open."""
        return _passable(self.legs) & (np.arange(self.problem.size) != DEPOT)

    @cached_property
    def nodes(self) -> Flags:
        """Those stops and the depot."""
        return self.stops | (np.arange(self.problem.size) == DEPOT)

    @cached_property
    def forced(self) -> Flags:
        """The offers that every visit to their stop collects, with splits off.

        That is each demand's best remaining choice. And since some best plan has no empty visit, it is the only offer
        of a stop, even at a prize of 0 or less. Pricing takes the latter only for demands that have no other offers.
        """
        problem = self.problem
        if not problem.has_loads:  # it matters only that a demand is met, so it is free while it has a choice
            return self.offers & (np.add.reduceat(self.offers, problem.first_offer[:-1]) == 1)[problem.offer_demand]
        can_open = self.stops[problem.offer_stop]
        is_first = can_open & (problem.running_sums(can_open) == 1)
        is_alone = np.bincount(problem.offer_stop[self.offers], minlength=problem.size)[problem.offer_stop] == 1
        is_alone &= problem.reductions.no_empty_visits & ~problem.network.points.wanted[problem.offer_stop]
        has_choice = np.add.reduceat(self.offers & ~is_first & ~is_alone, problem.first_offer[:-1]) > 0
        return self.offers & (is_first | ~has_choice[problem.offer_demand]) & (not problem.splits)

    @property
    def is_all_forced(self) -> bool:
        """Whether a tour's stops decide what it collects."""
        return np.array_equal(self.forced, self.offers)


def _passable(legs: Flags) -> Flags:
    return np.logical_and(legs.any(axis=0), legs.any(axis=1))
