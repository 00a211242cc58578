"""Users' pricers in a run. A bound that one gives is trusted, so it is held against every tour that the run knows."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from ctpr.clock import Clock
from ctpr.errors import InputError
from ctpr.method import Task
from ctpr.network import Routes
from ctpr.plugins.accounts import Accounts, WrongPlugin
from ctpr.running.delegation import find_witnesses
from decomposition.column import Column
from decomposition.master.columns import Columns
from decomposition.pricing.labelling import Labelling
from decomposition.pricing.local_search import best_columns
from decomposition.pricing.prices import Priced, Pricer, Prices
from decomposition.pricing.settings import LabellingSettings

_KEPT_LEGS = 2_000_000  # in the prices of the latest bounds, which later plans are held against
_MARGIN = 50  # times the tolerance of the prices, which a bound may lie above a tour: a relative 1e-6


class OwnPricers:
    """The known tours are those of the run's plans, of the master and of the pricer, each at its best filling."""

    def __init__(self, pricers: Mapping[str, Pricer], task: Task) -> None:
        self.accounts = Accounts(pricers, ("columns", "bounds"), task.clock)
        self.functions = pricers
        self.guarded: dict[str, Pricer] = {name: partial(self._price, name, one) for name, one in pricers.items()}
        self._tours: dict[tuple[int, ...], None] = {}
        self._bounds = deque[tuple[str, Prices, float]](maxlen=1 + _KEPT_LEGS // (task.network.num_stops + 30) ** 2)
        if pricers:
            task.witnesses.watch(task.network, self._add_plan)
            find_witnesses(task)

    def _price(self, name: str, pricer: Pricer, prices: Prices) -> Priced:
        with self.accounts.calling(name):
            priced = _checked(name, pricer(prices), prices)
        self.accounts.add(name, columns=len(priced.columns), bounds=+(priced.bound is not None))
        if priced.bound is not None:
            claim = name, replace(prices, clock=Clock()), priced.bound  # the guard's work is not the run's
            self._bounds.append(claim)
            _hold(*claim, [*self._tours, *prices.tours, *(column.stops for column in priced.columns)])
        return priced

    def _add_plan(self, routes: Routes) -> None:
        tours = [tour for route in routes for tour in (tuple(route), tuple(route)[::-1]) if tour not in self._tours]
        self._tours |= dict.fromkeys(tours)
        for claim in self._bounds if tours else ():
            _hold(*claim, tours)


def _checked(name: str, priced: Any, prices: Prices) -> Priced:
    if not isinstance(priced, tuple) or len(priced) != 2:
        raise InputError(f"the pricer {name} must give a Priced, not {priced!r:.60}")
    (columns, bound), problem = (list(priced[0]), priced[1]), prices.problem
    if bound is not None and (not isinstance(bound, Real) or math.isnan(bound)):
        raise InputError(f"the pricer {name} must give a number or None as its bound, not {bound!r:.60}")
    for column in columns:
        if not isinstance(column, Column) or len(column.offers) != len(column.shares) or not len(column.stops):
            raise InputError(f"the pricer {name} must give Columns with stops and a share an offer, not {column!r:.60}")
        has_stops = all(0 < stop < problem.size for stop in column.stops)
        if not has_stops or not all(0 <= offer < problem.num_offers for offer in column.offers):
            raise InputError(f"the pricer {name} names a stop or an offer that does not exist, in {column!r:.100}")
    return Priced(columns, None if bound is None else float(bound))


def _hold(name: str, prices: Prices, bound: float, tours: Iterable[tuple[int, ...]]) -> None:
    proper = [tour for tour in dict.fromkeys(tours) if len(set(tour)) == len(tour) <= prices.problem.most_visits]
    if not (columns := best_columns(prices, proper) if proper else []):
        return
    costs = prices.reduced_costs(Columns.of(columns))
    if costs.min() < min(bound, 0) - _MARGIN * prices.tolerance:
        raise WrongPlugin(
            f"the pricer {name} is wrong: it gave the bound {bound:.10g}, but a tour has the reduced cost "
            f"{costs.min():.10g} (stops and offers are numbered as in prices.problem)\n  {columns[costs.argmin()]}"
        )


def with_best_tours(pricer: Pricer) -> Pricer:
    """For the tester: where `pricer` gives a bound, the tours of an exact labelling join its own."""

    def both(prices: Prices) -> Priced:
        priced = pricer(prices)
        if not isinstance(priced, Priced) or priced.bound is None:
            return priced
        best = Labelling(prices.problem, 10**6, LabellingSettings(accuracy=1))(prices).columns
        return Priced([*priced.columns, *best], priced.bound)

    return both
