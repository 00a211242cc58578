"""Users' branching rules in a run. Each branching that one proposes is held against every plan that the run meets."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ctpr.cuts.validation.plans import is_plan, legs_of, served_at
from ctpr.errors import InputError
from ctpr.exact.branching import Candidate
from ctpr.method import Task
from ctpr.network import Network, Routes
from ctpr.plugins.accounts import Accounts, WrongPlugin
from ctpr.plugins.branching import Branching
from ctpr.plugins.point import NodePoint
from ctpr.plugins.row import Requirement, Sum
from ctpr.running.delegation import find_witnesses
from ctpr.tolerance import LP_FEASIBILITY


class OwnRules:
    """Whichever comes second, the branching or the plan that is in none of its children, raises `WrongPlugin`."""

    def __init__(self, rules: Mapping[str, Any], task: Task) -> None:
        self.rules, self._task = rules, task
        self.accounts = Accounts(rules, ("proposed", "chosen"), task.clock)
        self._plans: list[_PlanValues] = []
        self._rule_of: dict[tuple[tuple[Requirement, ...], ...], tuple[str, Branching]] = {}
        if rules:
            task.witnesses.watch(task.network, self._add_plan)
            find_witnesses(task)

    def candidates(self, name: str, point: NodePoint, most: int) -> list[Candidate]:
        with self.accounts.calling(name):
            found = self.rules[name](point)
            found = [found] if isinstance(found, Branching) or not isinstance(found, Iterable | None) else found
            branchings = [_checked(name, one, point) for one in islice(found or (), most)]
        self.accounts.add(name, proposed=len(branchings))
        self.guard((name, one) for one in branchings if not one.rounded_sum())
        return [Candidate(name, one.key, one.balance, one) for one in branchings]

    def claims(self) -> list[tuple[str, Branching]]:
        """The branchings that could lose a plan, each with its rule."""
        return list(self._rule_of.values())

    def guard(self, claims: Iterable[tuple[str, Branching]]) -> None:
        for name, branching in claims:
            if branching.children not in self._rule_of:
                self._rule_of[branching.children] = name, branching
                self._hold(self._plans, [(name, branching)])

    def statistics(self, branchings: Mapping[str, int]) -> dict[str, Any]:
        for name in self.rules:
            self.accounts.add(name, chosen=branchings.get(name, 0))
        return self.accounts.statistics("rules")

    def _add_plan(self, routes: Routes) -> None:
        network = self._task.network
        both = routes, [route[::-1] for route in routes]
        plans = [_PlanValues(network, one) for one in both if is_plan(network, one, self._task.options.splits)]
        self._plans += plans
        self._hold(plans, self._rule_of.values())

    def _hold(self, plans: list["_PlanValues"], branchings: Iterable[tuple[str, Branching]]) -> None:
        for name, branching in branchings:
            for plan in plans:
                if not any(all(map(plan.satisfies, rows)) for rows in branching.children):
                    raise WrongPlugin("\n".join(_complaint(name, branching, plan)))


def _checked(name: str, branching: Any, point: NodePoint) -> Branching:
    if not isinstance(branching, Branching):
        raise InputError(f"the branching rule {name} must give Branching objects, not {branching!r:.60}")
    children = tuple((rows,) if isinstance(rows, Requirement) else tuple(rows) for rows in branching.children)
    if not children or not all(isinstance(row, Requirement) for rows in children for row in rows):
        raise InputError(f"the branching rule {name} must give children that hold rows, as row.fleet().at_most(3) is")
    for row in (row for rows in children for row in rows):
        if fault := row.terms.fault(point.network):
            raise InputError(f"the branching rule {name} {fault}")
    if any(all(point.value_of(row.terms) > row.constant - LP_FEASIBILITY for row in rows) for rows in children):
        raise InputError(f"the branching {branching.key!r:.60} has a child that keeps the present point, in {name}")
    return branching._replace(children=children, balance=min(max(float(branching.balance), 0.0), 0.5))


class _PlanValues:
    def __init__(self, network: Network, routes: Routes) -> None:
        self.network, self.routes, self._legs = network, routes, legs_of(routes)
        self._opened = np.isin(np.arange(network.num_stops + 1), [stop for route in routes for stop in route])
        lists = network.flat_lists
        self._shares = served_at(network, self._opened)[lists.demands] == lists.stops

    def value_of(self, terms: Sum) -> float:
        total = sum(weight * self._opened[stop] for stop, weight in terms.opened)
        total += sum(weight * self._shares[offer] for offer, weight in terms.shares)
        for tails, heads, weight in terms.legs:
            total += weight * sum(tails >> tail & heads >> head & 1 for tail, head in self._legs)
        return float(total)

    def satisfies(self, row: Requirement) -> bool:
        return self.value_of(row.terms) >= row.constant - LP_FEASIBILITY


def _complaint(name: str, branching: Branching, plan: _PlanValues) -> Iterator[str]:
    yield (
        f"the branching rule {name} is wrong: a plan of cost {plan.network.cost(plan.routes):.10g} is in no child of "
        f"its branching {branching.key!r:.60} (stops are numbered as in point.network)"
    )
    for number, route in enumerate(plan.routes, 1):
        yield f"  tour {number}: stops {', '.join(map(str, route))}"
    for number, rows in enumerate(branching.children, 1):
        broken = next(row for row in rows if not plan.satisfies(row))
        yield f"  child {number} asks for {broken.described(plan.value_of(broken.terms))}"
