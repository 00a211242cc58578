"""The one path of all cuts: it runs the families, guards those of users, and keeps the account of each."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ctpr import work
from ctpr.clock import Clock
from ctpr.cuts.columns import RankOneCut
from ctpr.cuts.cut import Cut
from ctpr.cuts.kinds import COLUMNS, SHARES, MissingKind, refusal
from ctpr.cuts.loading import Plugin, require_kinds
from ctpr.cuts.point import Point
from ctpr.cuts.validation.guard import Guard
from ctpr.errors import InputError
from ctpr.method import Task
from ctpr.network import Network
from ctpr.running.delegation import find_witnesses
from ctpr.tolerance import MIN_VIOLATION


@dataclass
class _Account:
    cuts: int = 0
    seconds: float = 0.0
    work: float = 0.0
    bound_gained: float = 0.0
    pending: float = 0.0  # violation of the cuts whose effect on the bound is not yet known


class Separator:
    """Call `separate` for each point, and `record_bound` each time the root's relaxation is solved.

    The method of `task` takes `kinds`. If a family is a user's, a short search for plans runs at once, and no cut of
    that family comes out before it has been scaled, and held against those plans and all others of the run. A user's
    family is charged no work, so one that finds nothing leaves no trace.
    """

    def __init__(self, families: Iterable[Plugin], task: Task | None = None, kinds: Collection[str] = ()) -> None:
        self.families = list(families)
        for family in self.families:
            if family.adds_rows:
                raise InputError(f"the plug-in {family.name} adds rows to a model, which only rn and cg allow")
        self.built_in = {family.name: family for family in self.families if family.is_built_in}
        self.users = [family for family in self.families if not family.is_built_in]
        self._method, splits = (task.method, task.options.splits) if task else ("this method", False)
        self._kinds = frozenset(kinds) - ({COLUMNS} if splits else set())
        require_kinds(self.families, self._kinds, self._method, splits)
        self._accounts = defaultdict(_Account, {family.name: _Account() for family in self.families})
        self._bound: float | None = None
        self._credits: dict[str, float] = {}
        self._guard: Guard | None = None
        self._recorder = task.recorder if task else None
        if task and self.users:
            self._guard = Guard(task.network, splits)
            task.witnesses.watch(task.network, self._guard.add_plan)
            find_witnesses(task)

    def separate(
        self,
        point: Point,
        most: int | None = None,
        families: Iterable[Plugin] | None = None,
        local: Point | None = None,
    ) -> list[Any]:
        """The cuts that `point` violates, each once: the `most` most violated of each of `families`.

        `local` is the same point with a node's shortened lists. A family that `is_local` gets that one, and its cuts
        hold below that node alone. Only a method that takes columns gets a `RankOneCut`.
        """
        found: dict[Any, None] = {}
        for family in self.families if families is None else families:
            seen = local if local and family.is_local else point
            if (clock := seen.clock).expired:
                break
            began, work_before = clock.elapsed, clock.work
            violations = {cut: seen.violation(cut) for cut in self._cuts(family, seen)}
            violated = [cut for cut, by in violations.items() if by > MIN_VIOLATION and cut not in found]
            chosen = sorted(violated, key=lambda cut: -violations[cut])[:most]
            if family.is_built_in:
                _charge(seen, len(violations))
            elif self._guard:
                self._guard.add_cuts(family.name, chosen)
            found |= dict.fromkeys(chosen)
            if self._recorder:
                self._recorder.note(family.name, chosen)
            account = self._accounts[family.name]
            account.cuts += len(chosen)
            account.pending += sum(violations[cut] for cut in chosen)
            account.seconds += clock.elapsed - began
            account.work += clock.work - work_before
        return list(found)

    def claims(self) -> dict[str, list[Cut | RankOneCut]]:
        """The cuts of each of the user's families so far."""
        return self._guard.cuts_by_family() if self._guard else {}

    def guard(self, claims: Mapping[str, Iterable[Cut | RankOneCut]]) -> None:
        """Those of another process."""
        for family, cuts in claims.items():
            assert self._guard
            self._guard.add_cuts(family, cuts)

    @property
    def counters(self) -> dict[str, dict[str, float]]:
        """The accounts themselves, for adding those of other processes."""
        return {name: vars(account) for name, account in self._accounts.items()}

    def _cuts(self, family: Plugin, point: Point) -> Iterable[Any]:
        if family.is_built_in:
            return family.cuts_at(point) or ()
        try:
            apart = replace(point, clock=Clock(point.clock.remaining, point.clock.interrupt))  # with its own meter
            cuts = [cut.scaled() for cut in cuts_of(family, apart)]
        except MissingKind as missing:
            raise refusal(family.name, missing.args[0], self._method, point.splits) from None
        for cut in cuts:
            if not cut.kinds <= self._kinds:
                raise refusal(family.name, min(cut.kinds - self._kinds), self._method, point.splits)
        return cuts

    def record_bound(self, bound: float, among: Iterable[Plugin] | None = None) -> None:
        """Credit the rise since the last call to the families, in proportion to the violations that they found.

        `among` are those that joined when the others were done. They get the whole rise, since it is what they add
        to the others: also that of a round in which only the others found cuts.
        """
        names = list(self._accounts) if among is None else [family.name for family in among]
        credits = {name: pending for name in names if (pending := self._accounts[name].pending)}
        if not credits and among is not None:
            credits = {name: share for name, share in self._credits.items() if name in names}
        rise = 0.0 if self._bound is None else max(0.0, bound - self._bound)
        for name, account in self._accounts.items():
            account.bound_gained += rise * credits[name] / sum(credits.values()) if name in credits else 0.0
            account.pending = 0.0
        self._bound, self._credits = bound if self._bound is None else max(bound, self._bound), credits

    def totals(self) -> dict[str, tuple[int, float, float]]:
        """For a trace."""
        return {name: (one.cuts, one.seconds, one.bound_gained) for name, one in list(self._accounts.items())}

    def statistics(self) -> dict[str, dict[str, float]]:
        """What a result holds as `statistics["cuts"]`."""
        return {
            name: {
                "cuts": one.cuts,
                "seconds": round(one.seconds, 3),
                "bound_gained": round(one.bound_gained, 6),
                "work": round(one.work, 4),
            }
            for name, one in self._accounts.items()
        }


def _charge(point: Point, cuts: int) -> None:
    """What any family costs. Those that search charge their search themselves."""
    clock, network = point.clock, point.network
    clock.charge(work.FAMILY_CALLED)
    clock.charge(work.POINT_ENTRY, len(point.tails) + len(network.flat_lists.stops))
    clock.charge(work.CUT_BUILT, cuts)
    clock.charge(work.CUT_NODE, cuts * network.num_nodes)


def cuts_of(family: Plugin, point: Point) -> Iterator[Cut | RankOneCut]:
    """What `family` returns or yields at `point`, violated or not, once it is known to be cuts of this network."""
    try:
        returned = family.cuts_at(point)
        for cut in () if returned is None else returned if isinstance(returned, Iterable) else [returned]:
            if not isinstance(cut, Cut | RankOneCut):
                raise InputError(f"the cut family {family.name} must give ctpr.cuts.Cut objects, not {cut!r:.60}")
            if fault := _fault(cut, point.network):
                raise InputError(f"the cut family {family.name} {fault}")
            yield cut
            if point.clock.expired:
                return
    except (TypeError, AttributeError) as error:
        for kind, held in ((SHARES, point.shares), (COLUMNS, point.make_columns)):
            if held is None and "NoneType" in str(error):
                error.add_note(f'point.{kind} is None here. If {family.name} reads it, mark it @needs("{kind}").')
        raise


def _fault(cut: Cut | RankOneCut, network: Network) -> str | None:
    """What `cut` names that the network lacks."""
    demands = cut.demands if isinstance(cut, RankOneCut) else cut.share_demands
    if len(demands) and demands[-1] >= network.num_demands:
        return f"names demand {demands[-1]}, but the demands are 0 to {network.num_demands - 1}"
    if isinstance(cut, RankOneCut):
        last = max(cut.memory or (), default=0)
        return f"remembers at node {last}, which is no candidate stop" if last > network.num_stops else None
    if len(cut.stops) and cut.stops[-1] > network.num_stops:
        return f"opens node {cut.stops[-1]}, which is no candidate stop"
    for nodes, _ in cut.sets:
        if nodes[-1] >= network.num_nodes:
            return f"names node {nodes[-1]}, which the network lacks"
    if len(cut.leg_tails) and (last := max(cut.leg_tails[-1], cut.leg_heads.max())) > network.num_stops:
        return f"has a leg at node {last}, which is no stop or depot; to see legs and not roads, mark it @needs('legs')"
    if len(demands) and not (listed := network.flat_lists.holds(cut.share_demands, cut.share_stops)).all():
        at = listed.argmin()
        return f"has a share of demand {demands[at]} at stop {cut.share_stops[at]}, which is not on its list"
    return None
