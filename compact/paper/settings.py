"""What can be set in `rn` and `cg`."""

from dataclasses import dataclass

from ctpr.settings import Schema, group, setting

_LEVELS = ("default", "off", "fast", "aggressive")


@dataclass(frozen=True)
class Emphases:
    """Under the names that `mip.solve` takes for both solvers."""

    presolving: str = setting("default", "how hard the solver presolves", choices=_LEVELS)
    heuristics: str = setting("default", "how hard the solver looks for plans by its own heuristics", choices=_LEVELS)
    separating: str = setting("default", "how hard the solver looks for its own cuts", choices=_LEVELS)


@dataclass(frozen=True)
class PaperSettings:
    split_count: bool = setting(True, "add the split-count inequality (2)", always_recorded=True)
    export: str = setting("", "a file, .lp or .mps, to write the model to before it is solved", always_recorded=True)
    memory: float = setting(
        0.0, "refuse a model that is estimated to need more GB; 0 stands for what is free", always_recorded=True
    )
    branch_on_stops_first: bool = setting(False, "branch on the visits y before any other variable")
    ready_for_cuts: bool = setting(False, "set up the model and the solver as for cut families, even without one")
    cuts_per_round: int = setting(50, "the most cuts that one family adds in a round", least=1)
    solver: Emphases = group(Emphases())


SETTINGS = Schema(PaperSettings())
