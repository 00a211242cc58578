"""Cuts for the master: from the compact root's pool, and from the families."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ctpr.cuts import Point, RankOneCut
from ctpr.cuts.families import on_shares
from ctpr.cuts.kinds import COLUMNS
from ctpr.cuts.loading import Plugin, load_plugins, switched_on
from ctpr.cuts.separator import Separator
from ctpr.cuts.validation.trial_points import Part, as_point
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.solvers.interface import Floats
from ctpr.exact.state import SolveState
from ctpr.method import Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.tolerance import MIN_VIOLATION, NOISE
from decomposition.fleet.site_cuts import site_cuts
from decomposition.master.master import Master, MasterRow
from decomposition.master.preference import shares_of
from decomposition.settings import CutSettings, Settings


def families_of(
    options: Options, settings: Settings, has_choices: bool = True, network: Network | None = None
) -> list[Plugin]:
    """Columns nearly imply the covering cuts. Preference cuts need a choice of stops, and rank-1 cuts no splits."""
    default = ["capacity", *["preference"] * has_choices, *["rank-1"] * (not options.splits)]
    default += ["point-capacity"] * bool(network and network.points.has_capacities)
    own = {"capacity": settings.capacity, "rank-1": settings.rank_1}
    return switched_on(load_plugins(options.cuts, default), settings.cuts, own)


class Cutting:
    """*Robust* cuts only change the prices of legs and offers. Rank-1 cuts make pricing harder, so they come last.

    With splits and preference cuts the master `is_on_shares`. Those cuts imply the preference rows, and capacity cuts
    are stronger on shares than on open stops, so no built-in row needs s.
    """

    def __init__(
        self,
        task: Task,
        settings: CutSettings,
        separator: Separator,
        families: Sequence[Plugin],
        pool: Sequence[Inequality] = (),
    ) -> None:
        self.separator, self._task, self._settings = separator, task, settings
        self.packing = [family for family in families if family.is_built_in and COLUMNS in family.kinds]
        self.robust = sorted((one for one in families if one not in self.packing), key=lambda one: not one.is_built_in)
        has_preference = any(family.name == "preference" for family in self.robust)
        self.is_on_shares = settings.on_shares and task.options.splits and has_preference
        if self.is_on_shares:
            self.robust = [_on_shares(family) for family in self.robust]
        self._most = settings.a_round_on_shares if self.is_on_shares else settings.a_round
        self.use_pool(pool)

    def use_pool(self, pool: Sequence[Inequality]) -> None:
        if self.is_on_shares:
            pool = [row for row in pool if not _names_open_stops(row, self._task.network.num_stops + 1)]
        self.pool = pool if self._settings.pool else ()
        self._block = Block.of(self.pool)

    def from_pool(self, master: Master) -> list[Inequality]:
        lack = self._block.lower - master.point.sums(self._block)
        return [self.pool[at] for at in np.argsort(-lack)[: self._most] if lack[at] > MIN_VIOLATION]

    def at_sites(self, master: Master) -> list[Inequality]:
        layers = master.problem.layers
        if layers is None or not layers.fleet.has_trips or not self._settings.sites:
            return []
        return site_cuts(master.point, layers, self._most, self._task.clock)

    def from_families(self, master: Master, families: Sequence[Plugin]) -> list[MasterRow]:
        task, domain, problem = self._task, master.domain, master.problem
        point = master.point.for_families(task.options.splits, domain.forced, task.clock)
        ours, users = ([family for family in families if family.is_built_in == own] for own in (True, False))
        is_local = self._settings.local and any(family.is_local for family in ours)
        local = replace(point, network=task.network.with_lists(domain.lists), shares=None) if is_local else None
        cuts, equations = self.separator.separate(point, self._most, ours, local), list[Inequality]()
        if users:
            shares = _served_once(point)
            cuts += (theirs := self.separator.separate(replace(point, shares=shares), self._most, users))
            # Such a cut may hold at the master's own shares. It then needs the equations of its demands.
            changed = problem.offer_demand[np.abs(shares - master.point.shares) > NOISE]
            named = [demand for cut in theirs for demand in getattr(cut, "share_demands", ())]
            equations = [shares_of(problem.lists, demand).equal_to(1) for demand in np.intersect1d(changed, named)]
        task.clock.check()
        return [*(cut if isinstance(cut, RankOneCut) else problem.row_of(cut) for cut in cuts), *equations]


def _on_shares(family: Plugin) -> Plugin:
    return family._replace(function=on_shares.capacity) if family.name == "capacity" else family


def _names_open_stops(row: Inequality, size: int) -> bool:
    return bool(((row.named_variables >= 0) & (row.named_variables < size)).any())


def _served_once(point: Point) -> Floats:
    """A user's family may take each demand's shares to sum to 1, which the master does not always ask for.

    So a surplus leaves the end of the list, and a lack goes to its first open stops.
    """
    lists, shares = point.network.flat_lists, point.shares
    assert shares is not None
    shares = np.clip(1 + shares - lists.running_sums(shares), 0, shares)
    lack, room = 1 - np.bincount(lists.demands, shares), np.maximum(point.opened[lists.stops] - shares, 0)
    return shares + np.clip(lack[lists.demands] + room - lists.running_sums(room), 0, room)


def show_the_plan(state: SolveState, separator: Separator) -> None:
    """Where a plan is proven without a master with cuts, it is the solution that users' families get to see."""
    if separator.users and state.routes and state.is_settled:
        point = as_point(state.task.network, [Part(1, state.routes)], state.task.options.splits, on_roads=False)
        separator.separate(replace(point, clock=state.task.clock), None, separator.users)
