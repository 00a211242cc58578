"""The validity tester: a family's cuts against every plan of tiny instances, and many plans of larger ones.

On the larger ones, `search` also looks for the plan with the least left-hand side of some cuts.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from ctpr.cuts.columns import RankOneCut
from ctpr.cuts.cut import Cut
from ctpr.cuts.kinds import COLUMNS, COMPACT_LP, LEGS, MissingKind
from ctpr.cuts.loading import Plugin, load_plugins
from ctpr.cuts.separator import cuts_of
from ctpr.cuts.validation.enumeration import AllPlans, can_enumerate
from ctpr.cuts.validation.findings import Finding, Unfit
from ctpr.cuts.validation.optima import compare_optima
from ctpr.cuts.validation.plans import Removal, SomePlans, breaks
from ctpr.cuts.validation.sampling import plan_against, varied_plans
from ctpr.cuts.validation.trial_points import as_point, mixtures
from ctpr.cuts.validation.trials import trial_instances
from ctpr.errors import InputError
from ctpr.instance import Instance
from ctpr.network import Network
from ctpr.plan import Plan
from ctpr.problem.features import require_no_fleet
from ctpr.problem.routes import to_routes

TRIALS = 100
_ON_TRIAL = "compact.branch_cut.cuts.trials:cuts_on_trial"
_ATTACKS = 3  # cuts of one larger instance that get a search of their own


def assert_valid(family: Any, instances: Iterable[Instance] = (), *, trials: int = TRIALS, seed: int = 0) -> None:
    """For tests: raise an AssertionError that shows the instance and the plan, if a cut of `family` removes one.

    `family` is a function, a name or a file. It runs on `instances`, on `trials` random tiny ones, and on a tenth as
    many of 10 to 100 stops. A family that gives no cut at all fails too. Extra rows must keep each optimum.
    """
    __tracebackhide__ = True
    for finding in examine([family], instances, trials, seed):
        if not finding:
            raise AssertionError(str(finding))


def examine(
    families: Iterable[Any],
    instances: Iterable[Instance],
    trials: int,
    seed: int,
    stored: Iterable[tuple[Instance, Sequence[Plan]]] = (),
) -> Iterator[Finding]:
    """`stored` adds instances, each with valid plans of its own."""
    if not (plugins := load_plugins(families)):
        raise InputError("name a cut family to test")
    given = [*stored, *((instance, ()) for instance in instances)]
    for instance, _ in given:
        require_no_fleet(instance, "the test of cut families")
    cases = [*given, *((instance, ()) for instance in trial_instances(trials, seed))]
    known = {Network(instance): plans for instance, plans in cases if instance.demands}
    networks = [network for network in known if all(network.lists)]
    benches = [_Bench(network, splits, known[network], seed) for network in networks for splits in (True, False)]
    names = [instance.name for instance, _ in given]
    for plugin in plugins:
        yield compare_optima(plugin, networks) if plugin.adds_rows else _examine_one(plugin, benches, names)


def _examine_one(family: Plugin, benches: Iterable["_Bench"], names: Sequence[str]) -> Finding:
    """`names` are those of the user's own instances."""
    cuts, plans, untested = 0, 0, dict.fromkeys(names)
    for bench in benches:
        if (COLUMNS in family.kinds and bench.splits) or not (found := bench.cuts_of(family)):
            continue
        cuts, plans = cuts + len(found), plans + len(bench.plans or ())
        untested.pop(bench.network.instance.name, None)
        if bench.splits and any(isinstance(cut, RankOneCut) for cut in found):
            return Finding(family.name, cuts, plans, Unfit(bench.network))
        if removal := bench.removal_by(found):
            return Finding(family.name, cuts, plans, removal)
    return Finding(family.name, cuts, plans, untested=tuple(untested))


@dataclass
class _Bench:
    """One instance, with splits or without. Every family meets the same plans and points."""

    network: Network
    splits: bool
    stored: Sequence[Plan]
    seed: int

    @cached_property
    def plans(self) -> AllPlans | SomePlans | None:
        network = self.network
        if can_enumerate(network):
            return AllPlans(network, self.splits) or None
        known = [to_routes(network, plan) for plan in self.stored]
        plans = varied_plans(network, self.splits, known, self._random("plans"))
        return SomePlans(network, plans) if plans else None

    def cuts_of(self, family: Plugin) -> list[Cut | RankOneCut]:
        if self.plans is None:
            return []
        rng, found = self._random("points"), dict[Cut | RankOneCut, None]()
        if COMPACT_LP in family.kinds:  # only its method has such points
            return list(resolve_name(_ON_TRIAL)(family, self.network, self.splits, rng))
        for mixture in mixtures(self.network, self.plans.some(4, rng), rng):
            on_roads = rng.random() < 0.4 and not family.kinds & {LEGS, COLUMNS}
            point = as_point(self.network, mixture, self.splits, on_roads)
            if COLUMNS not in family.kinds or point.make_columns:
                with suppress(MissingKind):
                    found |= dict.fromkeys(cuts_of(family, point))
        return list(found)

    def removal_by(self, cuts: Sequence[Cut | RankOneCut]) -> Removal | None:
        assert self.plans is not None
        for cut in cuts:
            if removal := self._removal(cut, self.plans):
                return removal
        if isinstance(self.plans, AllPlans):
            return None
        # Random plans seldom come near a cut on several sets. Shares and columns depend little on the order of stops.
        rng, driven = self._random("attacks"), [c for c in cuts if isinstance(c, Cut) and (c.sets or LEGS in c.kinds)]
        for cut in rng.sample(driven, min(_ATTACKS, len(driven))):
            routes = plan_against(cut, self.network, self.splits, rng)
            if routes and (removal := self._removal(cut, SomePlans(self.network, [routes]))):
                return removal
        return None

    def _removal(self, cut: Cut | RankOneCut, plans: AllPlans | SomePlans) -> Removal | None:
        routes, side = plans.worst_for(cut)
        return Removal(self.network, self.splits, cut, routes, side) if breaks(cut, side) else None

    def _random(self, purpose: str) -> random.Random:
        return random.Random(f"{self.seed} {self.network.instance.name} {self.splits} {purpose}")
