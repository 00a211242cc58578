"""The guard of a run: every cut of a user that enters the model is held against every plan that is met."""

import threading
from collections.abc import Iterable

from ctpr.cuts.columns import RankOneCut
from ctpr.cuts.cut import Cut
from ctpr.cuts.validation.plans import CutTable, Removal, SomePlans, breaks, is_plan
from ctpr.errors import WrongPlugin
from ctpr.network import Network, Routes

_TABLE_SIZE = 500


class Guard:
    """Whichever comes second, the scaled cut or the plan that it removes, raises `WrongPlugin`."""

    def __init__(self, network: Network, splits: bool) -> None:
        self._network, self._splits = network, splits
        self._family_of: dict[Cut | RankOneCut, str] = {}
        self._tables: list[CutTable] = []
        self._loose: list[Cut] = []  # not yet in one of the tables
        self._rank_one: list[RankOneCut] = []
        self._plans: list[Routes] = []
        self._all_plans: SomePlans | None = None
        self._lock = threading.Lock()

    def add_plan(self, routes: Routes) -> None:
        """Driven backwards it is another plan, and one that a search on symmetric costs could as well have found."""
        network = self._network
        both = (routes, [route[::-1] for route in routes])
        if plans := [one for one in both if is_plan(network, one, self._splits)]:
            with self._lock:
                self._plans += plans
                self._all_plans = None
                while len(self._loose) > _TABLE_SIZE:
                    self._tables.append(CutTable(network, self._loose[:_TABLE_SIZE]))
                    del self._loose[:_TABLE_SIZE]
                self._hold(SomePlans(network, plans), self._loose, self._rank_one, self._tables)

    def add_cuts(self, family: str, cuts: Iterable[Cut | RankOneCut]) -> None:
        with self._lock:
            new = [cut for cut in cuts if cut not in self._family_of]
            self._family_of |= dict.fromkeys(new, family)
            linear = [cut for cut in new if isinstance(cut, Cut)]
            rank_one = [cut for cut in new if isinstance(cut, RankOneCut)]
            self._loose += linear
            self._rank_one += rank_one
            if new and self._plans:
                self._all_plans = self._all_plans or SomePlans(self._network, self._plans)
                self._hold(self._all_plans, linear, rank_one)

    def cuts_by_family(self) -> dict[str, list[Cut | RankOneCut]]:
        cuts: dict[str, list[Cut | RankOneCut]] = {}
        for cut, family in self._family_of.items():
            cuts.setdefault(family, []).append(cut)
        return cuts

    def _hold(
        self, plans: SomePlans, linear: list[Cut], rank_one: list[RankOneCut], tables: Iterable[CutTable] = ()
    ) -> None:
        tables = [*tables, CutTable(self._network, linear)] if linear else tables
        suspects: list[Cut | RankOneCut] = [cut for table in tables for cut in plans.broken(table)]
        # A rank-1 cut is valid by construction, unless its right-hand side was lowered.
        suspects += [cut for cut in rank_one if cut.at_most < sum(cut.numerators) // cut.denominator]
        for cut in suspects:
            routes, side = plans.worst_for(cut)
            if breaks(cut, side):
                raise WrongPlugin(
                    f"the cut family {self._family_of[cut]} is wrong: a cut removes a plan of cost "
                    f"{self._network.cost(routes):.10g} (stops are numbered as in point.network)\n"
                    f"{Removal(self._network, self._splits, cut, routes, side)}"
                )
