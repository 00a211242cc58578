"""Column generation on one master."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from ctpr.exact.solvers.interface import Floats
from ctpr.exact.state import SolveState
from decomposition.column import Column
from decomposition.fleet.pricers import FleetPricers
from decomposition.master.columns import Columns
from decomposition.master.master import Master
from decomposition.master.preference import violated_rows
from decomposition.pricing.inspection import Archive, inspect
from decomposition.pricing.pricers import Pricers
from decomposition.pricing.prices import Priced, Pricer, Prices

_BY_INSPECTION = "pool"  # what `statistics.seconds` calls the pricing of known columns


class Certificate(NamedTuple):
    """From exact pricing: a plan costs at least `objective` plus its tours' reduced costs, each of them >= `least`."""

    prices: Prices
    objective: float
    least: float

    @property
    def bound(self) -> float:
        """A plan that costs more than `objective` needs no bound on its number of columns."""
        return self.objective + self.prices.problem.most_columns(self.objective) * self.least

    def most_reduced_cost(self, cutoff: float) -> float:
        """Of a column in a plan below `cutoff`, whose other columns are at their best."""
        bound = self.objective + self.prices.problem.most_columns(cutoff) * self.least
        return cutoff - bound + self.least + self.prices.tolerance


class _Found(NamedTuple):
    """How many columns joined the master, their least reduced cost, and what was proven."""

    added: int = 0
    least: float = 0.0
    certificate: Certificate | None = None


class Smoothing:
    """Prices at a mean of the master's duals and earlier ones, which damps their jumps (Neame 1999).

    The `weight` of the earlier ones adapts by the rule of Pessoa, Sadykov, Uchoa and Vanderbeck (2018): it falls
    while the Lagrangian bound rises towards the master's duals, and rises otherwise.
    """

    def __init__(self, weight: float) -> None:
        self.weight, self._is_on = weight, weight > 0
        self._centre = np.zeros(0)

    def reset(self) -> None:
        self._centre = np.zeros(0)

    def duals(self, master: Master) -> Iterator[Floats]:
        """Columns found at smoothed duals may fail to improve the master; its own duals then get their turn."""
        if self._is_on and 0 < len(self._centre) <= len(master.duals):
            centre = np.append(self._centre, master.duals[len(self._centre) :])
            self._centre = self.weight * centre + (1 - self.weight) * master.duals
            yield self._centre
        self._centre = master.duals
        yield master.duals

    def adapt(self, rises_towards_master: bool) -> None:
        self.weight = (
            max(0.05, self.weight - 0.1) if rises_towards_master else min(0.9, self.weight + 0.1 * (1 - self.weight))
        )


class Generation:
    """Enumerated `tours`, if there are any, are all that matter, and take the place of the pricers. Exact pricing may
    stop at a bound of -`slack`. A master that `is_on_shares` needs preference rows only for a cut that names s."""

    def __init__(
        self,
        state: SolveState,
        pricers: Pricers | FleetPricers,
        smoothing: float,
        on_solved: Callable[[Master], None],
        is_on_shares: bool,
    ) -> None:
        self.state, self.pricers, self.smoothing = state, pricers, Smoothing(smoothing)
        self.tours: Columns | None = None
        self.archive, self.slack = Archive(pricers.settings.archive_size), 0.0
        self.on_solved, self._is_on_shares = on_solved, is_on_shares

    def improve(
        self, master: Master, floor: float = -math.inf, accuracy: float = 0.0, rounds: float = math.inf
    ) -> None:
        """Solve `master`, and price heuristically until that fails, for at most so many `rounds`.

        It ends sooner at a value below `floor`; or below the cutoff, once new columns promise less than `accuracy`.
        """
        self.smoothing.reset()
        self._solve(master)
        promises = deque([math.inf], self.pricers.settings.patience)
        while self.tours is None and (found := self._price(master, self._heuristics, False)).added:
            self._solve(master)
            promises.append(-master.likely_columns * found.least)
            is_accurate = max(promises) < accuracy and master.value < self.state.cutoff
            if (rounds := rounds - 1) <= 0 or (not master.is_artificial and (master.value < floor or is_accurate)):
                return

    def converge(
        self, master: Master, is_enough: Callable[[Certificate], bool], is_needless: Callable[[], bool]
    ) -> bool:
        """Price exactly until no column improves `master`, or a certificate `is_enough`. False if pricing gave up."""
        while not is_needless():
            self.smoothing.reset()
            added, _, certificate = self._price(master, partial(self._exact_pricers, master), True)
            is_done = certificate is not None and is_enough(certificate)
            master.clock.check()  # a pricer that the clock stopped has said what it knew
            if added and is_done:
                self._solve(master)
            elif added:
                self.improve(master, accuracy=master.likely_columns * self.slack)
            elif certificate and not is_done and master.raise_penalty():
                self.improve(master)  # an empty node is never declared so: its bound rises until it is cut off
            else:
                return certificate is not None
            if is_done:
                break
        return True

    def _exact_pricers(self, master: Master, prices: Prices) -> Mapping[str, Pricer]:
        return (
            self.pricers.exact(prices, not master.is_artificial)
            if self.tours is None
            else {_BY_INSPECTION: self._inspect_tours}
        )

    def _heuristics(self, prices: Prices) -> Mapping[str, Pricer]:
        """With splits, old fillings only crowd out the better ones that the local search finds."""
        has_archive = self.pricers.settings.use_archive and not prices.problem.splits
        return ({_BY_INSPECTION: self.archive} if has_archive else {}) | dict(self.pricers.heuristics(prices))

    def _inspect_tours(self, prices: Prices) -> Priced:
        return inspect(self.tours or Columns.of([]), prices)

    def _price(
        self,
        master: Master,
        pricers_for: Callable[[Prices], Mapping[str, Pricer]],
        is_exact: bool,
    ) -> _Found:
        """Pricers take turns until some have enough columns, or one has a bound. Only `is_exact` ones are believed."""
        with self.state.timing("master"):
            own = master.prices(master.duals)
        for duals in self.smoothing.duals(master):
            with self.state.timing("master"):
                prices, objective = own if duals is master.duals else master.prices(duals)
            prices = replace(prices, slack=self.slack) if is_exact else prices
            total, lowest = 0, 0.0
            for name, pricer in pricers_for(prices).items():
                labels = self.pricers.labelling.labels_made
                with self.state.timing(name):
                    columns, least = pricer(prices)
                certificate = (
                    Certificate(prices, objective, min(0.0, least)) if is_exact and least is not None else None
                )
                self.state.counts["exact_pricings"] += certificate is not None
                smoothing = 0.0 if duals is master.duals else self.smoothing.weight
                if len(columns) and duals is not master.duals:
                    self.smoothing.adapt(_lagrangian(*own, columns[0]) > _lagrangian(prices, objective, columns[0]))
                added, cheapest = self._add(master, own[0], columns, are_new=name != _BY_INSPECTION)
                total, lowest = total + added, min(lowest, cheapest)
                if tracer := self.state.task.tracer:
                    proven = {"lagrangian": certificate.bound} if certificate else {}
                    tracer.priced(
                        name, added, self.pricers.labelling.labels_made - labels, smoothing=smoothing, **proven
                    )
                if total >= (1 if is_exact else self.pricers.settings.enough_columns) or certificate:
                    return _Found(total, lowest, certificate)
            if total:
                return _Found(total, lowest)
        return _Found()

    def _add(self, master: Master, own: Prices, columns: Sequence[Column], are_new: bool) -> tuple[int, float]:
        """Those that improve `master` at its `own` prices join it. Gives their number, and the least reduced cost."""
        with self.state.timing("master"):
            costs = own.reduced_costs(Columns.of(columns))
            added = master.add_columns(compress(columns, costs < -own.tolerance / 2)) if len(columns) else 0
            self.state.counts["columns"] += added * are_new
            if are_new and not master.problem.splits:
                self.archive.add([one for one in columns if not master.problem.has_cycle(one)])
        return added, costs.min(initial=0)

    def _solve(self, master: Master) -> None:
        """With the preference rows that it violates."""
        with self.state.timing("master"):
            master.solve()
            has_rows = master.has_choices and (not self._is_on_shares or master.needs_open_stops)
            while has_rows and master.add_rows(violated_rows(master.point, master.pinned)):
                master.solve()
        self.on_solved(master)


def _lagrangian(prices: Prices, objective: float, column: Column) -> float:
    return objective + prices.problem.most_columns(objective) * prices.reduced_cost(column)
