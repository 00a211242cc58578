"""Cut families and extra rows, for `--cuts`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from compact.paper.formulation import Formulation
from compact.paper.settings import PaperSettings
from ctpr import mip
from ctpr.clock import effort_of
from ctpr.cuts import Cut, Point
from ctpr.cuts.kinds import LEGS, SHARES
from ctpr.cuts.loading import Plugin
from ctpr.cuts.separator import Separator
from ctpr.method import Outcome, Task
from ctpr.running.delegation import find_witnesses
from ctpr.tolerance import GAP_TOLERANCE


def kinds_of_cuts(on_roads: bool) -> set[str]:
    return {SHARES} if on_roads else {SHARES, LEGS}


class Plugins:
    """Adds the extra rows to the model at once, and separates the families on the sum over the vehicles."""

    def __init__(self, plugins: Sequence[Plugin], m: Formulation, task: Task, settings: PaperSettings) -> None:
        self._cuts_per_round = settings.cuts_per_round
        self._m, self._task, self._clock = m, task, task.clock
        self._extra = {plugin.name: self._add_rows(plugin) for plugin in plugins if plugin.adds_rows}
        self._families = Separator(
            [plugin for plugin in plugins if not plugin.adds_rows], task, kinds_of_cuts(m.on_roads)
        )
        self.totals = self._families.totals
        self.separate: mip.Separator | None = None
        if self._families.families or settings.ready_for_cuts:
            self._s, self.separate = m.s, self._separate

    def statistics(self) -> dict[str, Any]:
        return self._families.statistics() | self._extra

    def vouched(self, outcome: Outcome) -> Outcome:
        """Extra rows may remove plans. But a bound above a known plan shows that they kept no optimum, and is void."""
        if not self._extra:
            return outcome
        tracker, known = self._task.tracker, self._task.witnesses.least_cost(self._m.network)
        bound = math.inf if outcome.infeasible else max(outcome.bound or 0, tracker.bound or 0)
        if bound <= known * (1 + GAP_TOLERANCE) + 1e-9:
            return outcome
        tracker.bound, tracker.history = None, [(seconds, cost, None) for seconds, cost, _ in tracker.history]
        message = f"no bound: the rows of {', '.join(self._extra)} keep no optimum, for a plan costs {known:.10g}"
        statistics = {key: None if key.endswith("_bound") else value for key, value in outcome.statistics.items()}
        return Outcome(outcome.routes, message=message, statistics=statistics)

    def _add_rows(self, plugin: Plugin) -> dict[str, float]:
        find_witnesses(self._task)
        rows, clock = self._m.model.num_rows, self._clock.share(math.inf)
        plugin.function(self._m)
        return {"cuts": self._m.model.num_rows - rows, **effort_of(clock)}

    def _separate(self, at: mip.Iterate) -> Iterator[mip.Row]:
        """The model is exact without cuts, so a point that a heuristic proposes needs none."""
        if at.is_candidate or not self._families.families:
            return
        if at.at_root:
            self._families.record_bound(at.objective)
        m = self._m
        flow = at.values[m.x].sum(axis=0)
        shown = slice(None) if m.on_roads else flow > 0
        arcs, opened = (m.tails[shown], m.heads[shown], flow[shown]), at.values[self._s]
        point = Point(m.network, *arcs, opened, m.splits, self._clock, not m.on_roads, at.values[m.z_flat])
        yield from (row_of(m, cut) for cut in self._families.separate(point, self._cuts_per_round))


def row_of(m: Formulation, cut: Cut) -> mip.Row:
    on_arcs = cut.coefficients(m.tails, m.heads)
    used = np.flatnonzero(on_arcs)
    shares = m.z_flat[m.network.flat_lists.find(cut.share_demands, cut.share_stops)]
    columns = np.concatenate([m.x[:, used].ravel(), m.s[cut.stops], shares])
    weights = np.concatenate([np.tile(on_arcs[used], len(m.x)), cut.weights, cut.share_weights])
    return mip.Row(columns, weights, lower=cut.at_least)
