"""The settings of `branch-price`."""

from dataclasses import dataclass

from compact.branch_cut.settings import CompactSettings
from ctpr.cuts.families.capacity import CapacitySettings
from ctpr.cuts.families.rank_one import RankOneSettings
from ctpr.exact.branching import StrongBranching
from ctpr.exact.cut_loop import Patience
from ctpr.exact.long_runs.portable import Processes
from ctpr.problem.reductions import Reductions
from ctpr.settings import Schema, group, setting
from decomposition.master.master import MasterSettings
from decomposition.pricing.settings import PricingSettings


@dataclass(frozen=True)
class CutSettings:
    capacity: bool = setting(True, "Use capacity cuts, unless `--cuts` leaves them out.")
    preference: bool = setting(True, "Use preference cuts, unless `--cuts` leaves them out.")
    rank_1: bool = setting(True, "With splits off, use rank-1 cuts, unless `--cuts` leaves them out.")
    point_capacity: bool = setting(True, "Where points can fill up, use their cuts, unless `--cuts` leaves them out.")
    sites: bool = setting(True, "With disposal sites, use the cuts that tie all trips to the garage.")
    on_shares: bool = setting(True, "With splits and preference cuts, state the capacity cuts on shares.")
    pool: bool = setting(True, "Add the cuts of the compact root to the master when they are violated.")
    local: bool = setting(True, "Let `covering` and `capacity` see a node's shortened lists.")
    a_round: int = setting(40, "The most cuts of a family in one round.", least=1)
    a_round_on_shares: int = setting(15, "The same for a master on shares, whose rows are dense.", least=1)


@dataclass(frozen=True)
class Effort:
    """Most rounds are *hasty*: they do not wait for pricing to end, since the next cuts change the prices anyway."""

    hasty_rounds: int = setting(3, "The most hasty rounds of pricing and cuts before each thorough one, at {subject}.")
    hasty_share: float = setting(0.05, "The share of the gap that a hasty round must close at {subject}; 0 for none.")
    share: float = setting(0.25, "The share that a thorough round must close, with its hasty ones, at {subject}.")
    catch_ups: int = setting(10, "The most times that pricing is interrupted for cuts, at {subject}.")
    memory_growths: int = setting(2, "The most times that the labels' memory grows at {subject}.")
    rank_one: Patience = group(Patience(1, 0.1), "rank-1 cuts at {subject}")


@dataclass(frozen=True)
class AccuracySettings:
    """Pricing ends when new columns promise less than a share of the gap."""

    hasty: float = setting(2.0, "Heuristic pricing in a hasty round ends when columns promise this share of the gap.")
    thorough: float = setting(0.4, "The same in a thorough round.")
    final: float = setting(0.1, "The same before exact pricing.")
    behind: float = setting(0.2, "Pricing is interrupted for cuts when the value falls by this share of the gap.")
    converged: float = setting(5e-4, "How far the bound may stay below the master's value, relatively.", most=0.1)
    long_tour: int = setting(20, "With more visits a tour, the root needs no exact pricing if its bound is that close.")


@dataclass(frozen=True)
class StartSettings:
    """What comes before the master with cuts."""

    one_tour_tree: bool = setting(True, "If one tour suffices, price it by the tree of `branch-cut`, with no master.")
    compact_root: bool = setting(True, "Start from the bound, the cuts and the fixings of the root of `branch-cut`.")
    compact_work: float = setting(0.15, "Its work with short tours and splits off, where the master soon passes it.")
    compact_work_with_limit: float = setting(3.0, "Its work under a limit on stops, where it can be much the stronger.")
    short_tour: int = setting(14, "The most demands of a tour that counts as short for this.")
    few_stops: int = setting(
        300, "With more stops than this, the compact root runs to its end, and no vehicle is named."
    )
    share_work: float = setting(3.0, "The work for preference cuts on the compact model; 0 for none.")
    share_tours: int = setting(3, "The most tours for those. With shorter tours the master is fast itself.")
    share_offers: int = setting(2500, "The most offers for those. With more, their LP is slow.")
    share_patience: Patience = group(Patience(20, 0.005), "preference cuts on the compact model")
    plain_work: float = setting(0.1, "The work for the plain master, which gives `lp_bound`; 0 for none.")
    most_stops: int = setting(1500, "The most stops for a master, whose tables hold all pairs of them.")


@dataclass(frozen=True)
class FixingSettings:
    legs: bool = setting(True, "Ban the legs that no better plan can drive. Enumeration needs this.")
    shrink: float = setting(0.8, "Try again when the gap has shrunk to this share.", most=1)
    share: float = setting(0.2, "The share of the work so far that all tries may take.")
    longest: float = setting(0.5, "The share that one try may take, beyond two units.")
    labels: int = setting(500_000, "The most labels of one try.", least=1)
    labels_with_choices: int = setting(150_000, "The same with optional offers.", least=1)
    enumeration_gap: float = setting(0.015, "The widest relative gap at which tours are enumerated.")
    few_stops: int = setting(40, "With fewer stops, they are at any gap.")


@dataclass(frozen=True)
class RuleSwitches:
    """Each takes one rule out of `branching`."""

    fleet: bool = setting(True, "Branch on the number of tours; also by kind of vehicle, and on that of trips.")
    lists: bool = setting(True, "Branch on whether a demand is served at one of its first few choices.")
    points: bool = setting(True, "Where points cost or are limited, branch on how many stops of a set are open.")
    stops: bool = setting(True, "Branch on whether a stop is open.")
    visits: bool = setting(True, "Branch on the visits to a stop.")
    kinds: bool = setting(True, "Branch on which kinds of vehicle, or which named vehicles, visit a stop.")
    sites: bool = setting(True, "Branch on the use of a disposal site, and on the legs at a trip's ends.")
    areas: bool = setting(True, "Branch on how often tours leave the stops of one list.")
    sets: bool = setting(True, "Branch on how often tours leave a set that nearly fills a vehicle.")
    edges: bool = setting(True, "Branch on a leg with its reverse.")


@dataclass(frozen=True)
class ReprobingSettings:
    rounds: int = setting(20, "With splits, the rounds of heuristic pricing in a finalist's second probe; 0 for none.")
    accuracy: float = setting(0.5, "They end when columns promise this share of the gap.")


@dataclass(frozen=True)
class PolishSettings:
    first_after: float = setting(0.5, "The work before the first polish. An easy instance is done by then.")
    share: float = setting(0.08, "The share of the work so far, and at most of the limit, for one.", least=1e-6, most=1)
    least_work: float = setting(0.3, "The least work for one.")
    spacing: float = setting(3.0, "The next is due when the work has grown by this factor.", least=1)


@dataclass(frozen=True)
class FleetSettings:
    """For instances with `fleet`, `disposal` or `loading_duration`."""

    counts_first: bool = setting(
        True, "With fixed costs or sites, branch on numbers of tours and trips before all else."
    )
    relaxation_share: float = setting(
        0.3, "The most of the limit for the compact root of the instance without kinds and trips.", least=1e-6, most=1
    )
    named_vehicles: int = setting(4, "With sites and limits, a kind with at most so many vehicles prices each apart.")
    polishing: PolishSettings = group(PolishSettings(first_after=2.0, share=0.14, spacing=2.5))


@dataclass(frozen=True)
class Settings:
    pricer: str = setting(
        "auto", "The exact pricer: `auto`, `labelling`, `branch-cut`, `mip`, or a plug-in.", names_plugins=True
    )
    branching: str = setting(
        "fleet,lists,stops,points,visits,kinds,sites,areas,sets,edges",
        "The rules that propose candidates: some of these, `legs`, and plug-ins.",
        names_plugins=True,
    )
    heuristics: str = setting("none", "Plug-ins that make plans from the master's solutions.", names_plugins=True)
    candidates: int = setting(6, "The candidates that strong branching probes deep in the tree; 1 takes the first.")
    smoothing: float = setting(
        0.5, "The first weight of earlier duals in those that are priced, below 1. It then adapts; 0 turns it off."
    )
    memory: int = setting(0, "The most stops at which a path in pricing remembers a demand; 0 means 24.")
    max_labels: int = setting(
        2_000_000, "The most labels of one search. Reaching it can weaken the bound, but never makes it wrong.", least=1
    )
    max_tours: int = setting(150_000, "The most tours to enumerate; 0 turns enumeration off.")
    polish: str = setting("search", "The heuristic that improves the best plan now and then, or `none`.")
    polishing: PolishSettings = group(PolishSettings())
    reductions: Reductions = group(Reductions())
    start: StartSettings = group(StartSettings())
    cuts: CutSettings = group(CutSettings())
    capacity: CapacitySettings = group(CapacitySettings())
    rank_1: RankOneSettings = group(RankOneSettings())
    master: MasterSettings = group(MasterSettings())
    root: Effort = group(Effort(4, 0.0, 0.15, 200, 20, Patience(3, 0.06)), "the root")
    node: Effort = group(Effort(), "a node")
    accuracy: AccuracySettings = group(AccuracySettings())
    pricing: PricingSettings = group(PricingSettings())
    fixing: FixingSettings = group(FixingSettings())
    fleet: FleetSettings = group(FleetSettings())
    branch_on: RuleSwitches = group(RuleSwitches())
    probing: StrongBranching = group(StrongBranching(pivots=60))
    reprobing: ReprobingSettings = group(ReprobingSettings())
    processes: Processes = group(Processes())
    compact: CompactSettings = group(CompactSettings())


_RELEASED = "pricer", "branching", "candidates", "smoothing", "memory", "max_labels", "max_tours", "polish"
SETTINGS = Schema(Settings(), always_recorded=_RELEASED)
