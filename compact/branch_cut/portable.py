"""What other processes and later runs need of the compact tree."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.subproblem import Subproblem
from ctpr.exact.long_runs.codec import Codec
from ctpr.exact.long_runs.portable import Portable
from ctpr.exact.lp.arc_lp import ReducedCosts


class CompactLegacy(NamedTuple):
    """The root's reduced costs rule out more with each better plan."""

    root: ReducedCosts | None
    gomory_rounds: int


class PortableCompact(Portable):
    relaxation: CompactRelaxation

    def __init__(self, relaxation: CompactRelaxation) -> None:
        settings, own = relaxation.settings, relaxation.own
        super().__init__(relaxation.state, relaxation, settings.candidates, settings.probing)
        self.codec = Codec(Subproblem, [CompactLegacy])
        self.guarded = [relaxation.separator, own.rules] if own else [relaxation.separator]
        self.plugins = [family.function for family in relaxation.separator.users]
        self.plugins += [*own.rules.rules.values(), *own.heuristics.functions.values()] if own else []

    @property
    def numbering(self) -> Iterable[Any]:
        model, graph = self.relaxation.model, self.relaxation.graph
        return (
            *model.variables,
            graph.legs,
            graph.may_open,
            graph.most_tours,
            model.bands.first if model.bands else None,
        )

    def legacy(self) -> CompactLegacy:
        return CompactLegacy(self.relaxation.root, self.relaxation.gomory_rounds)

    def inherit(self, legacy: CompactLegacy) -> None:
        self.relaxation.root, self.relaxation.gomory_rounds = legacy
        self.relaxation.phase = "tree"

    def accounts(self) -> Mapping[str, Any]:
        own = self.relaxation.own
        parts = {"rule": own.rules.accounts.counters, "heuristic": own.heuristics.accounts.counters} if own else {}
        return {"cuts": self.relaxation.separator.counters, **parts}
