"""The compact root once more, with the shares z as variables, so that preference cuts apply.

The master could find these cuts itself, but with long tours each of its rounds takes far longer.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from compact.branch_cut.model import SummedModel
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import whole_instance
from ctpr.clock import Stopped
from ctpr.cuts.families import on_shares
from ctpr.cuts.loading import Plugin, load_plugins, switched_on
from ctpr.cuts.separator import Separator
from ctpr.exact.cut_loop import Stage, Stalling, cut_loop
from ctpr.exact.lp.arc_lp import Start
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Floats, LicenceRefusal, NumericalTrouble
from ctpr.exact.tree import RaiseBound
from ctpr.tolerance import SLIGHT
from decomposition.master.preference import collect_only_if_open, serve_at_first_open_stop
from decomposition.root.compact import cuts_for_master
from decomposition.settings import Settings

_LINKS_A_KIND = 300
_MOST_OF_LIMIT = 0.2


def raise_by_shares(
    root: CompactRelaxation, separator: Separator, settings: Settings, raise_bound: RaiseBound
) -> list[Inequality]:
    """Where `preference` is on and pays, go on from `root`, which is solved. Gives cuts for the master's pool."""
    state, graph, start = root.state, root.graph, settings.start
    pays = 1 < graph.least_tours <= start.share_tours and len(graph.network.flat_lists.stops) <= start.share_offers
    if not (preference := separator.built_in.get("preference")) or not pays or not start.share_work or state.is_settled:
        return []

    def record(bound: float) -> None:
        raise_bound(bound)
        separator.record_bound(min(bound, state.cutoff), [preference])

    clock = root.clock.share(min(start.share_work, _MOST_OF_LIMIT * root.clock.budget))
    relaxation = CompactRelaxation(SummedModel(graph, with_shares=True), separator, state, root.settings, clock)
    families = [preference, *_helpers(settings)]
    cuts = Stage(lambda: relaxation.cut(settings.cuts.a_round, families), Stalling(start.share_patience))
    separator.record_bound(root.lp.reduced.bound)
    first = Start(root.lp.core.arcs, tuple(cuts_for_master(root)))
    relaxation.load(whole_instance(relaxation.model, first), root.lp.value)
    with suppress(Stopped, NumericalTrouble, LicenceRefusal):
        cut_loop(relaxation.solutions(record), Stage(lambda: relaxation.lp.add(_links(relaxation))), cuts)
    root.clock.check()
    return cuts_for_master(relaxation)


def _helpers(settings: Settings) -> list[Plugin]:
    """Preference cuts pay only together with these."""
    stated_on_shares = Plugin("covering", on_shares.covering, True), Plugin("capacity", on_shares.capacity, True)
    families = [*load_plugins(["covering", "capacity"]), *stated_on_shares]
    return switched_on(families, settings.cuts, {"capacity": settings.capacity})


def _links(relaxation: CompactRelaxation) -> Iterator[Inequality]:
    """The violated rows that tie shares to open stops."""
    lists, [values] = relaxation.graph.network.flat_lists, relaxation.lp.values
    shares, opened = values[relaxation.model.shares], values[lists.stops]
    yield from (collect_only_if_open(lists, offer) for offer in _worst(shares - opened))
    yield from (serve_at_first_open_stop(lists, offer) for offer in _worst(opened - lists.running_sums(shares)))


def _worst(excess: Floats) -> list[int]:
    return np.argsort(-excess)[: min(_LINKS_A_KIND, np.count_nonzero(excess > SLIGHT))].tolist()
