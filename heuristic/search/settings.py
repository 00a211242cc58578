"""The settings of `search`. Their bounds also keep the kernels, which index without checks, within their arrays."""

from dataclasses import dataclass
from typing import Any

from ctpr.settings import Schema, group, setting


def _rate(default: float, meaning: str) -> Any:
    return setting(default, f"{meaning}; 0 turns this off.", most=1)


def _weight(default: float, order: str) -> Any:
    return setting(default, f"How often demands get their stops {order}, relative to the other orders.", most=1000)


@dataclass(frozen=True)
class Ruin:
    demands: float = setting(14.0, "A move closes the stops of about so many demands.", most=10_000)
    least_stops: float = setting(3.0, "On average, a move closes at least so many stops.", least=1, most=100)
    most_stops: float = setting(7.0, "On average, a move closes at most so many stops.", least=1, most=100)
    split_string_rate: float = _rate(0.5, "The chance that a string of closed stops spares a piece in its middle")
    long_string_rate: float = _rate(0.02, "The chance that a move's strings may be three times as long")
    repair_rate: float = _rate(0.25, "The chance that a move aims at a tour that breaks a rule, if there is one")


@dataclass(frozen=True)
class Recreate:
    random_order: float = _weight(4.0, "in random order")
    largest_first: float = _weight(3.0, "by falling amount")
    farthest_first: float = _weight(2.0, "by falling distance from the depot")
    nearest_first: float = _weight(1.0, "by rising distance from the depot")
    noise: float = setting(1.0, "Noise raises the cost of a stop of a list by up to this share.", most=100)
    random_stop_rate: float = _rate(0.1, "The chance that a move first opens a random stop of a list")


@dataclass(frozen=True)
class Insertion:
    near_stops: int = setting(8, "A stop is tried beside so many of its open neighbours.", least=1, most=64)
    short_tour: int = setting(12, "On a tour of up to about so many stops, every leg is tried.", most=100_000)
    thorough_rate: float = _rate(0.1, "The chance that a move tries every leg of tours with up to 60 stops more")
    noise: float = setting(3.0, "The most noise on the cost of an insertion, in temperatures.", most=100)
    blink_rate: float = setting(0.01, "The chance that an insertion overlooks a leg.", most=0.5)
    split: bool = setting(True, "Divide a stop's load among several tours where that is cheaper.")
    pass_load: bool = setting(True, "Make room on a tour by passing load to the tours with which it shares a stop.")


@dataclass(frozen=True)
class Tidy:
    rate: float = _rate(0.98, "The chance that a move ends by closing, shifting and unloading the stops it touched")
    close: bool = setting(True, "Close stops on which no demand depends.")
    shift: bool = setting(True, "Shift a stop to a cheaper node that its demands accept.")
    unload: bool = setting(True, "Draw load off an overloaded tour, by opening a preferred stop or moving one.")


@dataclass(frozen=True)
class Points:
    single_rate: float = _rate(0.6, "With points, the chance that a move closes one stop, and opens others instead")
    bold_rate: float = _rate(0.5, "The chance that a move discounts the overflow and the quotas of stops it opens")
    zeal: float = setting(0.5, "A move overrates what an opening saves by up to this share.", most=100)
    shift_rate: float = _rate(0.3, "The chance that a shift also tries longer detours, for shorter walks or relief")


@dataclass(frozen=True)
class Segments:
    enabled: bool = setting(True, "Move, reverse and exchange stretches of tours.")
    frequency: float = setting(12.0, "Batches of these moves in as many iterations as the plan has visits.", most=1000)
    near_stops: int = setting(8, "A stretch is tried beside about so many open neighbours.", least=1, most=64)
    or_opt: bool = setting(True, "Move or reverse one stretch.")
    tails: bool = setting(True, "Exchange the tails of two tours.")
    reversed_tails: bool = setting(True, "Join the heads of two tours into one tour, and their tails into another.")
    cross_exchange: bool = setting(True, "Exchange a stretch of one tour for a stretch of another.")
    longest_exchange: int = setting(30, "The most stops that a cross exchange takes from its first tour.", least=1)


@dataclass(frozen=True)
class Chains:
    enabled: bool = setting(True, "Reorder long tours by Lin-Kernighan chains.")
    frequency: float = setting(2.0, "Batches of chains in as many iterations as the plan has visits.", most=1000)
    least_stops: int = setting(20, "Chains run on tours of at least so many stops.", least=5)
    depth: int = setting(30, "The most steps of a chain.", least=1, most=1000)


@dataclass(frozen=True)
class Penalties:
    first: float = setting(3.0, "The first penalty for a mean demand too many, in typical legs.", least=0.01, most=1000)
    feasible_share: float = setting(0.4, "Penalties adapt until this share of the plans keeps each rule.", most=1)
    step: float = setting(0.1, "How fast the penalties adapt; 0 keeps them fixed.", most=1)


@dataclass(frozen=True)
class Cooling:
    hot: float = setting(0.8, "The first temperature of a small plan, in typical legs.", least=1e-6, most=100)
    cold: float = setting(0.045, "The last temperature before the quench, in typical legs.", least=1e-6, most=100)
    quench_from: float = setting(0.9, "The share of a cooling after which the temperature falls faster.", most=0.999)
    quench: float = setting(0.05, "The further factor by which it then falls; 1 turns this off.", least=1e-6, most=1)


@dataclass(frozen=True)
class Founders:
    most: int = setting(20, "The most plans that are annealed from scratch.", least=1, most=1000)
    least_iterations: int = setting(3000, "Each of several founders gets at least so many iterations.", least=1)
    trial_share: float = setting(0.02, "The share of the budget that measures the speed.", least=0.001, most=0.2)
    share: float = setting(0.5, "The share of the budget for several founders.", least=0.25, most=0.99)
    lone_share: float = setting(0.85, "The share of the budget for a single founder.", least=0.25, most=1)
    walk_weight: float = setting(2.5, "While hot, founders count demands' costs up to so many times.", least=1, most=99)


@dataclass(frozen=True)
class Children:
    enabled: bool = setting(True, "Breed children; otherwise the founders get all the budget but one merging.")
    exchange_tours: bool = setting(True, "Make children that take tours from another plan.")
    graft_stretch: bool = setting(True, "Make children that take a stretch of a tour from another plan.")
    reheat_region: bool = setting(True, "Make children by annealing one region of a plan again.")
    exchange_share: float = setting(0.65, "The share of the children that take tours, where they can.", most=1)
    reheat_share: float = setting(0.1, "The least share of the children that are annealed again.", most=1)
    most_tours: int = setting(12, "The most tours that a child takes.", least=1)
    most_stops: int = setting(60, "The most stops of a stretch that a child takes.", least=1)
    heat: float = setting(1.0, "A factor on the temperature at which a child starts.", least=0.001, most=100)
    effort: float = setting(1.0, "A factor on the iterations that a child gets.", most=1000)


@dataclass(frozen=True)
class Merging:
    enabled: bool = setting(True, "Let `branch-cut` solve the instance on the roads that the population drives.")
    share: float = setting(0.08, "The share of the budget for each of the two mergings.", most=0.5)
    first_at: float = setting(0.6, "The share of the budget after which the first merging comes.", most=1)
    second_at: float = setting(0.88, "The share of the budget after which the second merging comes.", most=1)
    most_tours: int = setting(8, "Plans with more tours are not merged, since `branch-cut` would not end.", least=1)


@dataclass(frozen=True)
class Clusters:
    enabled: bool = setting(True, "With splits and many short tours, put plans together from the clusters of others.")
    founder_moves: float = setting(300.0, "Each founder then needs only so many moves for each visit.", least=1)
    most_stops: float = setting(4.0, "With up to 4 stops a tour, replaces `ruin.most_stops`.", least=1, most=100)
    near_stops: int = setting(6, "Likewise for `insertion.near_stops`.", least=1, most=64)
    noise: float = setting(1.0, "Likewise for `insertion.noise`.", most=100)
    feasible_share: float = setting(0.7, "Likewise for `penalties.feasible_share`.", most=1)
    rounds: int = setting(6, "So many times, from the last founder to the end.", least=1, most=1000)
    kept: int = setting(30_000, "The most clusters that the pool keeps.", least=1, most=1_000_000)
    beam: float = setting(
        200.0, "The beam's width for each second or unit of the budget; 500 at least.", most=1_000_000
    )


@dataclass(frozen=True)
class Fleet:
    most_stops: float = setting(8.0, "On average, a move closes at most so many stops.", least=1, most=100)
    noise: float = setting(1.0, "The most noise on the cost of an insertion, in temperatures.", most=100)
    far_price: float = setting(1.0, "Far trips are tried if near ones cost up to so many typical legs.", most=100)
    ceiling: float = setting(50.0, "A penalty that rises in vain to so many times its scale starts again.", least=1)
    kind_rate: float = _rate(0.05, "The chance that a move begins by changing a vehicle's kind")
    hand_over_rate: float = _rate(0.02, "The chance that it begins by giving a part of a trip to another vehicle")
    trip_rate: float = _rate(0.05, "The chance that it begins by moving a trip")
    close_trip_rate: float = _rate(0.02, "The chance that it closes a whole trip")
    drop_rate: float = _rate(0.5, "The chance that it drops the trips that it has emptied before it rebuilds")
    upgrade_rate: float = _rate(0.4, "The chance that its insertions may take a larger kind")
    downgrade_rate: float = _rate(0.5, "The chance that such a move first takes the kinds that suit what is left")
    discount_rate: float = _rate(0.4, "The chance that its insertions count only a share of a vehicle's cost")
    swap_rate: float = _rate(0.5, "The chance that it ends by swapping kinds that are scarce")
    unloading_rate: float = _rate(0.5, "The chance that it ends by choosing the best unloadings of a short tour")
    repack_rate: float = _rate(1.0, "The chance that it ends by moving or swapping a trip of a tour that is too long")
    segment_frequency: float = setting(4.0, "Takes the place of `segments.frequency`.", most=1000)
    pool_margin: float = setting(
        1.0, "With 100 visits, a move that fails by so many typical legs is pooled.", most=1000
    )
    founder_moves: float = setting(400.0, "With several kinds, the moves a visit that a small founder needs.", least=1)
    composition_rate: float = _rate(
        0.6, "The chance that a later founder starts with a fleet near that of the best plan"
    )
    rebuild_rate: float = _rate(
        0.25, "The chance that a child loses some tours, for other vehicles to take their stops"
    )


@dataclass(frozen=True)
class Partitioning:
    enabled: bool = setting(True, "With a fleet, choose the best plan among the pooled tours, in place of merging.")
    share: float = setting(0.1, "The most that each partitioning takes of the budget.", most=0.5)
    tours: int = setting(30_000, "The most tours, of the least reduced costs, among which a plan is chosen.", least=1)
    beam: float = setting(
        5000.0, "The beam's width for 100 stops, for each second or unit of that share.", most=1_000_000
    )


@dataclass(frozen=True)
class Settings:
    iterations: int = setting(0, "The moves over all threads; 0 leaves them to the limits.", always_recorded=True)
    alternatives: bool = setting(True, "Let a reversed stretch change to other stops, such as those across the street.")
    neighbours: int = setting(256, "The nearest stops kept for each; half without a matrix.", least=2, most=4096)
    most_matrix_stops: int = setting(4000, "With more stops, distances come from hub labels.", most=20_000)
    ruin: Ruin = group(Ruin())
    recreate: Recreate = group(Recreate())
    insertion: Insertion = group(Insertion())
    tidy: Tidy = group(Tidy())
    points: Points = group(Points())
    segments: Segments = group(Segments())
    chains: Chains = group(Chains())
    penalties: Penalties = group(Penalties())
    cooling: Cooling = group(Cooling())
    founders: Founders = group(Founders())
    children: Children = group(Children())
    merging: Merging = group(Merging())
    clusters: Clusters = group(Clusters())
    fleet: Fleet = group(Fleet())
    partitioning: Partitioning = group(Partitioning())


SETTINGS = Schema(Settings())
