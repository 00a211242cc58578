"""What other processes and later runs need of the master's tree."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ctpr.exact.long_runs.codec import Codec
from ctpr.exact.long_runs.portable import Portable
from ctpr.exact.lp.inequality import Inequality
from decomposition.node import MasterNode
from decomposition.relaxation import MasterRelaxation


class PortableMaster(Portable):
    relaxation: MasterRelaxation

    def __init__(self, relaxation: MasterRelaxation) -> None:
        super().__init__(relaxation.state, relaxation, relaxation.settings.candidates, relaxation.settings.probing)
        assert relaxation.cutting
        self._cutting = relaxation.cutting
        self.codec = Codec(MasterNode, shared=[relaxation.problem])
        self.guarded = [self._cutting.separator, (parts := relaxation.parts).own_rules]
        named = parts.own_rules.rules, parts.own_heuristics.functions, parts.own_pricers.functions
        self.plugins = [family.function for family in self._cutting.separator.users]
        self.plugins += [function for own in named for function in own.values()]

    @property
    def numbering(self) -> Iterable[Any]:
        problem = self.relaxation.problem
        plain = problem.variables.size, problem.first_offer, problem.offer_stop, problem.splits, problem.vehicles
        return plain if problem.layers is None else (*plain, problem.layers.kinds)

    def legacy(self) -> Sequence[Inequality]:
        """The cuts of the compact root."""
        return list(self._cutting.pool)

    def inherit(self, legacy: Sequence[Inequality]) -> None:
        self._cutting.use_pool(legacy)

    def accounts(self) -> Mapping[str, Any]:
        parts = self.relaxation.parts
        own: dict[str, Any] = {"pricer": parts.own_pricers, "rule": parts.own_rules, "heuristic": parts.own_heuristics}
        return {"cuts": self._cutting.separator.counters} | {kind: one.accounts.counters for kind, one in own.items()}

    def own_lessons(self) -> Any:
        return self.relaxation.pricers.lessons()

    def learn_own(self, lessons: Any) -> None:
        self.relaxation.pricers.learn(lessons)

    def between_jobs(self) -> None:
        self.relaxation.between_rounds()
