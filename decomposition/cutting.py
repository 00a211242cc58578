"""Cuts for the master: from the compact root's pool, and from the families."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ctpr.cuts import Cut
from ctpr.cuts.columns import RankOneCut
from ctpr.cuts.families import on_shares
from ctpr.cuts.kinds import COLUMNS, SHARES
from ctpr.cuts.loading import Plugin, load_plugins
from ctpr.cuts.point import MIN_VIOLATION
from ctpr.cuts.separator import Separator
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.method import Task
from ctpr.options import Options
from decomposition.master.master import Master, MasterRow
from decomposition.problem import Problem

_MOST_OF_A_FAMILY, _MOST_ON_SHARES = 40, 15  # in a round; rows on shares are dense


def families_of(options: Options, has_choices: bool = True) -> list[Plugin]:
    """Columns nearly imply the covering cuts. Preference cuts need a choice of stops, and rank-1 cuts no splits."""
    default = ["capacity", *["preference"] * has_choices, *["rank-1"] * (not options.splits)]
    return load_plugins(options.cuts, default)


class Cutting:
    """*Robust* cuts only change the prices of legs and offers. Rank-1 cuts make pricing harder, so they come last.

    With splits and preference cuts the master `is_on_shares`. Those cuts imply the preference rows, and capacity cuts
    are stronger on shares than on open stops, so no built-in row needs s.
    """

    def __init__(self, task: Task, separator: Separator, pool: Sequence[Inequality]) -> None:
        self.separator, self._task = separator, task
        self.packing = [family for family in separator.built_in if COLUMNS in family.kinds]
        self.robust = [family for family in separator.families if family not in self.packing]
        self.is_on_shares = task.options.splits and any(family.name == "preference" for family in self.robust)
        if self.is_on_shares:
            stronger = Plugin("capacity", on_shares.capacity)
            self.robust = [stronger if family.name == stronger.name else family for family in self.robust]
            pool = [row for row in pool if not _names_open_stops(row, task.network.num_stops + 1)]
        self._most = _MOST_ON_SHARES if self.is_on_shares else _MOST_OF_A_FAMILY
        self._pool, self._block = pool, Block.of(pool)

    def from_pool(self, master: Master) -> list[Inequality]:
        lack = self._block.lower - master.point.sums(self._block)
        return [self._pool[at] for at in np.argsort(-lack)[: self._most] if lack[at] > MIN_VIOLATION]

    def from_families(self, master: Master, families: Sequence[Plugin]) -> list[MasterRow]:
        """`covering` and `capacity` see the node's shortened lists. The other families see the instance's own."""
        network, allowed, rows = self._task.network, master.allowed, []
        are_local = np.array(
            [family.is_built_in and not family.kinds & {SHARES, COLUMNS} for family in families], np.bool_
        )
        for seen, chosen in ((network.with_lists(allowed.lists), are_local), (network, ~are_local)):
            if chosen.any():
                point = master.point.for_families(seen, self._task.options.splits, allowed.forced, self._task.clock)
                rows += self.separator.separate(point, self._most, list(compress(families, chosen)))
        self._task.clock.check()
        return [cut if isinstance(cut, RankOneCut) else row_of(cut, master.problem) for cut in rows]


def _names_open_stops(row: Inequality, size: int) -> bool:
    variables = np.frombuffer(row.variables, np.int32)
    return bool(((variables >= 0) & (variables < size)).any())


def row_of(cut: Cut, problem: Problem) -> Inequality:
    variables: list[np.ndarray] = [cut.stops]
    weights = [cut.weights, cut.share_weights, cut.leg_weights]
    variables.append(problem.size + problem.network.flat_lists.find(cut.share_demands, cut.share_stops))
    variables.append(problem.variables.first_arc + problem.size * cut.leg_tails + cut.leg_heads)
    sets = (Inequality.out(nodes, weight) for nodes, weight in cut.sets)
    return Inequality.of(np.concatenate(variables), np.concatenate(weights)).plus(*sets).at_least(cut.at_least)
