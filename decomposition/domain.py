"""What the tours of a node of the tree may still use."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctpr.exact.solvers.interface import Flags
from ctpr.network import DEPOT
from ctpr.plugins.row import Requirement, as_flags
from ctpr.problem.lists import Lists, pair_keys
from decomposition.problem import Problem


@dataclass(frozen=True, eq=False)
class Domain:
    """The allowed legs and offers. `lists` are the demands' lists without what can no longer happen."""

    problem: Problem
    legs: Flags
    offers: Flags
    lists: Lists

    @classmethod
    def whole(cls, problem: Problem) -> "Domain":
        legs, offers = ~np.eye(problem.size, dtype=np.bool_), np.ones(problem.num_offers, np.bool_)
        return cls(problem, legs, offers, problem.lists)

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
                return Domain(problem, legs & usable & usable[:, None], offers, lists)

    def keeping_to(self, lists: Lists) -> "Domain":
        """With only the offers that these shortened lists have."""
        own = self.problem.lists
        return self.within(self.legs, np.isin(pair_keys(own.demands, own.stops), pair_keys(lists.demands, lists.stops)))

    def under(self, rows: Iterable[Requirement]) -> "Domain":
        """Without what the bans among `rows` forbid."""
        bans = [row.terms for row in rows if row.is_ban]
        if not bans:
            return self
        legs, offers, size = self.legs.copy(), self.offers.copy(), self.problem.size
        for terms in bans:
            for term in terms.legs:
                legs[np.ix_(*as_flags(term[:2], size))] = False
            offers[[offer for offer, _ in terms.shares]] = False
            legs[[stop for stop, _ in terms.opened]] = False
        return self.within(legs, offers)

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
