"""What one search holds: the problem as arrays, the current plan, its undo log, and scratch space.

Tours are rings of visits; visit t is the depot of tour t. A stack is an integer array whose first entry is its size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heuristic.search.state.bundle import Bundle
from heuristic.search.state.cluster_table import new_cluster_table, new_tags

Cells = Any  # a NumPy array in Python; in a kernel, see `bundle`

NONE = -1
UNSERVED = 1 << 30  # the rank of a demand without an open stop
SHORTLIST = 5  # legs against which every stop on a demand's list is priced
RATED = 24  # stops of a list that may be priced with all the load that they would move
OPTIONS = 4  # a stop and its alternatives
NEAR = 8  # visits that a chain may join to each visit
KNOWN_LEGS = 1 << 21
NOISES = 1 << 10
_NO_CLUSTER_TABLE = new_cluster_table(0, new_tags(1))


def record_type(whole: str = "", real: str = "", large: str = "") -> np.dtype[Any]:
    kinds = ((real, np.float64), (large, np.int64), (whole, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# `size` counts the depot and the stops. `most_extra` limits the visits beyond a stop's first, and `width` is the number
# of neighbours of a stop. The problem `is_dense` if it has a distance matrix, and `has_choice` if a list has two stops.
# Scales: the typical `leg` to a next stop, the mean `amount`, and the first penalty for a unit of excess load.
# Every plan pays `first_costs`, the demands' costs at their first stops.
PROBLEM = record_type(
    "size demands vehicles splits most_extra width is_dense has_choice is_limited max_stops"
    " quotas has_wanted has_list_costs",
    "capacity load_limit stop_cost duration_limit stop_duration leg amount base_penalty first_costs",
)
DEMAND = record_type("stop rank covers saved", "amount")  # `covers` counts the open stops on its list
OFFER = record_type("demand rank")  # a demand at one stop of its list, and the place of that stop on the list
HUB = record_type("hub", "length")
KNOWN_LEG = record_type(large="key", real="length")
STOP = record_type("is_open first sole saved", "load")  # `sole` counts the demands that have no other open stop
VISIT = record_type("stop tour prev next sibling saved", "quantity leg")  # `leg` is the distance to `next`
TOUR = record_type("size shared saved", "load length")  # `shared` counts its visits to split stops
# `extra` counts visits beyond a stop's first. `overloaded` tours carry the `excess`; `overlong` ones, the `overrun`.
# `overfull` stops have the `overflow`, and `breaches` counts the stops that quotas have too many or too few.
PLAN = record_type("free visits extra overloaded overlong overfull breaches", "cost excess overrun overflow")
POINT = record_type("is_wanted", "cost capacity load_limit duration")  # `duration` is beyond the problem's
QUOTA = record_type("first last at_least at_most opened saved")  # `first` and `last` delimit its `members`
SITE = record_type(real="load", large="supposed tried")  # a stop's `load` holds if the flag `supposed` is set
# Only tours below `fleet` may be used, and those from `span` on are empty, as is the one before if the fleet allows.
# A tour of up to `walked` stops is searched whole for an insertion. `blur` scales the `noises` on costs, which start at
# `noise`. A flag is set if it equals `mark`, so raising `mark` clears all flags.
# With points: no demand has a rank above `deepest`, and the stop that is being placed has the extra duration `stay`.
# Their two penalties are in typical legs. A move's bias is its `barred` stop, and factors on what an opening saves
# (`zeal`), on what it breaks (`caution`), and on the penalty for taking one of a quota's last places (`thrift`).
RUN = record_type(
    "best_size fleet span walked noise deepest barred",
    "best_cost penalty overrun_penalty temperature blur to_depot from_depot least_gain"
    " overflow_penalty breach_penalty stay zeal caution thrift",
    "mark",
)
# The best place for a stop on one tour, and the load that the tour could take. It holds if the flag `tried` is set.
INSERTION = record_type("after whole", "detour spare", "tried")
# A tour in a tree of tours that pass load on: from the visit `giver` to its own visit `taker`, and at most `reach`.
FLOW = record_type("giver taker", "reach", "reached is_full")
LEG = record_type("after", "detour")
PLACE = record_type("position", "load length")
ROW = record_type("visit stop mirror", "leg leg_back skew", "added")  # see `chains`
RATING = record_type("stop", "cost weight")
CHOICE = record_type("stop before", "cost")
# What the kernels have done, for `annealing.effort`.
COUNTS = record_type(
    large="iterations insertions legs neighbours tours offers detours changes walked segments chain_steps hubs"
)


@dataclass(frozen=True)
class State(Bundle):
    # The problem, shared by all searches. Stop 0 is the depot.
    problem: Cells
    list_start: Cells
    lists: Cells
    offer_start: Cells
    offers: Cells  # by stop: the demands that list it
    neighbours: Cells  # `width` for each stop, nearest first
    alternatives: Cells  # OPTIONS for each stop: itself, then stops that all its demands accept too
    lengths: Cells  # a matrix if `is_dense`
    lengths_back: Cells  # its transpose
    exact_lengths: Cells  # the matrix in double precision, which a limit on the duration needs
    hub_start: Cells  # otherwise hub labels: outward for each stop, then inward
    hubs: Cells
    # The groups of `Settings` that kernels read, each as one record.
    ruin: Cells
    recreate: Cells
    insertion: Cells
    tidy: Cells
    segments: Cells
    chains: Cells
    penalties: Cells
    # The current plan.
    plan: Cells
    demands: Cells
    stops: Cells
    visits: Cells
    tours: Cells
    # Records as they were before this move, and stacks of those changed.
    saved_plan: Cells
    saved_demands: Cells
    saved_stops: Cells
    saved_visits: Cells
    saved_tours: Cells
    changed_demands: Cells
    changed_stops: Cells
    changed_visits: Cells
    changed_tours: Cells
    # The run.
    run: Cells
    counts: Cells
    random: Cells
    noises: Cells  # from 0 to 1, and a few so large that a leg is overlooked
    focus: Cells  # a stack of the demands around which moves are made; if it is empty, all
    best: Cells  # the best feasible plan: stops, with 0 after each tour
    known_legs: Cells  # a cache in front of the hub labels
    # See `cluster_table`.
    noting: Cells
    tags: Cells  # by stop
    clusters: Cells
    cluster_calls: Cells  # MOST_CALLS for each slot, and for a draft
    # Scratch space.
    uncovered: Cells
    keys: Cells
    insertions: Cells  # by tour
    takers: Cells  # a stack of the tours that might take a stop
    flows: Cells  # by tour
    ruined: Cells  # by tour: a flag
    reached: Cells
    moved: Cells  # by tour: load that a change would move
    legs: Cells
    shortlist: Cells
    rated: Cells
    string: Cells
    order: Cells
    places: Cells  # by visit
    choices: Cells
    rows: Cells
    near: Cells


@dataclass(frozen=True)
class PointState(State):
    """For a problem with the keys on points. Kernels are compiled for it separately. Offers are sorted by rank."""

    points: Cells  # the settings
    point_terms: Cells
    list_costs: Cells  # by entry of `lists`, beyond the cost of the list's first
    members: Cells  # the stops of each quota
    membership_start: Cells
    memberships: Cells  # by stop: its quotas
    quotas: Cells
    saved_quotas: Cells
    changed_quotas: Cells
    sites: Cells  # scratch space by stop
    restless: Cells  # a stack of demands


def new_state(shared: dict[str, Cells], amounts: Cells, seed: np.random.SeedSequence) -> State:
    """A state with no open stop. `shared` holds the fields that describe the problem and the settings."""
    problem = shared["problem"]
    size, vehicles = int(problem["size"]), int(problem["vehicles"])
    most_visits = size + vehicles + int(problem["most_extra"]) + 1
    demands, stops = np.zeros(len(amounts), DEMAND), np.zeros(size, STOP)
    demands["amount"], demands["rank"], stops["first"] = amounts, UNSERVED, NONE
    visits = np.zeros(most_visits, VISIT)
    visits["next"], visits["sibling"] = np.arange(1, most_visits + 1), NONE
    for field in ("tour", "prev", "next"):
        visits[field][:vehicles] = np.arange(vehicles)
    plan, run = np.zeros((), PLAN), np.zeros((), RUN)
    plan["free"], run["fleet"], run["best_cost"] = vehicles, vehicles, np.inf
    run["span"], run["walked"] = 1, 40 if problem["is_dense"] else -1
    run["penalty"], run["overrun_penalty"] = problem["base_penalty"], shared["penalties"]["first"]
    current = {"demands": demands, "stops": stops, "visits": visits, "tours": np.zeros(vehicles, TOUR)}

    noises = np.random.default_rng(seed).random(NOISES)

    def stack(most: int) -> Cells:
        return np.zeros(most + 1, np.int32)

    shared = _NO_CLUSTER_TABLE | shared
    kind = PointState if "point_terms" in shared else State
    if kind is PointState:
        quotas = current["quotas"] = shared["quotas"].copy()
        shared = {name: cells for name, cells in shared.items() if name != "quotas"}
        shared |= {"sites": np.zeros(size, SITE), "restless": stack(len(amounts))}
        plan["cost"], plan["breaches"] = problem["first_costs"], quotas["at_least"].sum()
    run["overflow_penalty"] = run["breach_penalty"] = shared["penalties"]["first"]
    run["deepest"], run["zeal"], run["caution"] = UNSERVED, 1, 1

    return kind(
        **shared,
        **current,
        **{f"saved_{name}": records.copy() for name, records in current.items()},
        **{f"changed_{name}": stack(len(records)) for name, records in current.items()},
        plan=plan,
        saved_plan=plan.copy(),
        run=run,
        counts=np.zeros((), COUNTS),
        random=seed.generate_state(1, np.uint64),
        noises=np.where(noises < shared["insertion"]["blink_rate"], 1e6, noises),
        focus=stack(len(amounts)),
        best=stack(most_visits),
        known_legs=np.zeros(1 if problem["is_dense"] else KNOWN_LEGS, KNOWN_LEG),
        uncovered=stack(len(amounts)),
        keys=np.zeros(len(amounts) + 1),
        insertions=np.zeros(vehicles, INSERTION),
        takers=stack(vehicles + 1),
        flows=np.zeros(vehicles, FLOW),
        ruined=np.zeros(vehicles, np.int64),
        reached=stack(vehicles),
        moved=np.zeros(vehicles),
        legs=np.zeros(6 * most_visits, LEG),
        shortlist=np.zeros(SHORTLIST + 1, LEG),
        rated=np.zeros(RATED + 1, RATING),
        string=stack(most_visits),
        order=stack(most_visits),
        places=np.zeros(most_visits, PLACE),
        rows=np.zeros(4 * most_visits, ROW),
        near=np.zeros(NEAR * most_visits, np.int32),
        choices=np.zeros(OPTIONS * (most_visits + 2), CHOICE),
    )
