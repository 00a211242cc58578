"""The settings of `branch-cut`."""

from dataclasses import dataclass

from compact.branch_cut.bands import BAND_GROWTH
from compact.branch_cut.candidates import KINDS, BranchingSettings
from compact.branch_cut.cuts.gomory import GomorySettings
from ctpr.cuts.families.capacity import CapacitySettings
from ctpr.exact.branching import StrongBranching
from ctpr.exact.cut_loop import Patience
from ctpr.exact.long_runs.portable import Processes
from ctpr.exact.lp.arc_lp import ArcLpSettings
from ctpr.problem.reductions import Reductions
from ctpr.settings import Schema, group, setting


@dataclass(frozen=True)
class CutSwitches:
    """The required families have none: without them a whole point need not be a plan."""

    capacity: bool = setting(True, "Use capacity cuts, unless `--cuts` leaves them out.")
    stop_count: bool = setting(True, "Use stop-count cuts, under a limit on a tour.")
    blossom: bool = setting(True, "Use blossom cuts, on legs where demands have costs and no stop is shared.")
    triple: bool = setting(True, "After the root, use triple cuts, if `--cuts` has these or capacity cuts.")
    gomory: bool = setting(True, "After the root, use Gomory cuts.")
    triple_from_arcs: int = setting(
        1000, "Two vehicles get triple cuts only on more arcs than this; on fewer, naming the vehicles is cheaper."
    )
    local: bool = setting(True, "Let the built-in families see a node's shortened lists, for stronger cuts below it.")


@dataclass(frozen=True)
class RootSettings:
    nearest_arcs: int = setting(8, "The arcs out of each node that the first LP has.", least=1)
    cuts_a_round: int = setting(300, "The most cuts of a family in a round at the root, or half the demands.", least=1)
    patience: Patience = group(Patience(19, 0.001), "cutting at the root")
    most_arcs_in_turn: int = setting(
        50_000, "Up to so many arcs the families join one by one. On more, the later ones might never get their turn."
    )


@dataclass(frozen=True)
class NodeSettings:
    cuts_a_round: int = setting(40, "The most cuts of a family in a round below the root.", least=1)
    patience: Patience = group(Patience(2, 0.03), "cutting at a node")
    fixing: bool = setting(True, "Rule out arcs and stops by their reduced costs.")
    readings: int = setting(24, "The tries to read a plan from a solution in whole numbers.", least=1, most=1000)


@dataclass(frozen=True)
class CompactSettings:
    """Of the compact relaxation and its tree, which `branch-price` uses too."""

    graph: str = setting(
        "auto",
        "The graph: `roads` or `legs`. `auto` takes legs if there are at most four for each road, or cuts need them.",
        choices=("auto", "roads", "legs"),
    )
    band_growth: float = setting(
        BAND_GROWTH, "How many times more stops of a list each band of a demand's cost spans.", least=1.01, most=1e6
    )
    simplex_from_arcs: int = setting(
        200,
        "From so many arcs on, our own sparse simplex method solves the LPs. Smaller ones do not repay compiling it.",
    )
    cuts: CutSwitches = group(CutSwitches())
    capacity: CapacitySettings = group(CapacitySettings())
    gomory: GomorySettings = group(GomorySettings())
    lp: ArcLpSettings = group(ArcLpSettings(), "the compact model")
    root: RootSettings = group(RootSettings())
    node: NodeSettings = group(NodeSettings())
    branch_on: BranchingSettings = group(BranchingSettings())
    candidates: int = setting(8, "The candidates that strong branching probes deep in the tree; 1 takes the first.")
    probing: StrongBranching = group(StrongBranching())
    processes: Processes = group(Processes())


@dataclass(frozen=True)
class Settings(CompactSettings):
    branching: str = setting(
        ",".join(KINDS), "The rules that propose candidates: some of these, and plug-ins.", names_plugins=True
    )
    heuristics: str = setting("none", "Plug-ins that make plans from the LP's solutions.", names_plugins=True)
    first_try: float = setting(3.0, "The work before the warm start runs. Many instances are proven sooner.")
    first_try_share: float = setting(0.05, "The same as a share of the limit, if that is less.", least=1e-6, most=1)
    reductions: Reductions = group(Reductions())


SETTINGS = Schema(Settings(), always_recorded=["graph"])
