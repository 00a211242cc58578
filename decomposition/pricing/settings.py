"""The settings of the pricers."""

from dataclasses import dataclass

from ctpr.exact.cut_loop import Patience
from ctpr.settings import group, setting


@dataclass(frozen=True)
class LocalSearchSettings:
    starts: int = setting(60, "The most tours in use from which the local search starts.")
    fresh_starts: int = setting(3, "Its starts from a single random stop.", most=10**4)
    steps: int = setting(1_000_000, "The most steps from one start.")
    columns: int = setting(100, "The most columns that it gives.", least=1)


@dataclass(frozen=True)
class LabellingSettings:
    bidirectional: bool = setting(True, "Search from both ends, and join the paths halfway.")
    completion_bounds: bool = setting(True, "Drop the labels that a coarser search shows to be hopeless.")
    floors: int = setting(4, "With splits, the most coarser searches that sharpen those bounds.", most=100)
    first_memory: int = setting(8, "The stops at which a path remembers a forced demand at first.", least=1)
    rates: int = setting(12, "The prices of capacity for which a label keeps a cost at first.", least=1, most=1000)
    columns: int = setting(60, "The most columns of one labelling.", least=1, most=10**5)
    accuracy: float = setting(0.02, "With optional offers, it ends at a column with this share of its bound.", most=1)
    cheap: int = setting(3000, "With fewer labels than this, completion bounds cost more than they save.")
    affordable: int = setting(100_000, "With more labels, there are no more rank-1 cuts, and no longer memory.")
    affordable_with_choices: int = setting(40_000, "The same with optional offers.")
    most_at_root: int = setting(300_000, "With optional offers, `auto` changes pricer at so many labels.", least=1)
    most_at_node: int = setting(120_000, "The same below the root.", least=1)


@dataclass(frozen=True)
class TourTreeSettings:
    """Of the branch-and-cut pricer."""

    candidates: int = setting(2, "The candidates that the branch-and-cut pricer probes.")
    nodes_after_column: int = setting(10, "The nodes after which it ends, if it has found a column.")
    brief_nodes: int = setting(15, "Its nodes below the root. Each failure allows as many more.", least=1)
    cuts_a_round: int = setting(40, "Its most cuts of a kind in one round.", least=1)
    patience: Patience = group(Patience(3, 0.02), "cutting in that pricer")


@dataclass(frozen=True)
class PricingSettings:
    use_archive: bool = setting(True, "With splits off, look among earlier columns first.")
    use_local_search: bool = setting(True, "With optional offers, refill and improve the tours in use.")
    use_hasty_labelling: bool = setting(True, "Try a labelling that discards paths by a quicker test.")
    enough_columns: int = setting(10, "With fewer new columns, the next heuristic runs too.", least=1)
    fleet_columns: int = setting(120, "The most columns of one round, from all kinds of vehicle together.", least=1)
    longest_rest: int = setting(5, "The most rounds that a heuristic skips a kind for which it found nothing.")
    patience: int = setting(2, "The rounds over which the promise of new columns is judged.", least=1)
    archive_size: int = setting(12_000, "The most columns in the archive.", least=2)
    local_search: LocalSearchSettings = group(LocalSearchSettings())
    labelling: LabellingSettings = group(LabellingSettings())
    branch_cut: TourTreeSettings = group(TourTreeSettings())
