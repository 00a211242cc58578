"""Counted work: the steps that methods charge to their clock, and what each costs.

A unit is about a second of one core. Every decision of a method reads work and not time, so a run repeats on a busy
machine. `scripts/fit_work.py` fits the weights; they steer the methods, so new weights give other runs.
"""

from typing import NamedTuple


class Step(NamedTuple):
    """Something that a method does many times, and the units that it costs each time."""

    name: str
    units: float


class Meter:
    """The work of one run, which all its clocks share. It `is_repeatable` until the wall clock decides something."""

    def __init__(self) -> None:
        self.work, self.is_repeatable = 0.0, True

    def charge(self, step: Step, times: float) -> None:
        self.work += step.units * float(times)


# The exact methods
LP_LOADED = Step("a node's LP is loaded", 3.2e-3)
ROW_ADDED = Step("a row joins an LP", 1e-5)
LP_SOLVED = Step("a sparse LP solver is called", 4.4e-4)
LP_ENTRY = Step("an entry, row or column of its matrix, at each call", 1.7e-7)
PIVOT_LINE = Step("a row or column, at each pivot", 6.4e-9)
PIVOT_ENTRY = Step("an entry, at each pivot", 1.1e-9)
REVISED_CALLED = Step("our own sparse simplex method is called", 1e-3)
FACTOR_ENTRY = Step("an entry of its basis is factorised", 1e-7)
REVISED_PLACE = Step("a place in the column of one of its pivots", 7e-8)
REVISED_ENTRY = Step("a variable, or an entry of the matrix, for the row of that pivot", 3.5e-9)
TABLEAU_ENTRY = Step("an entry of a tableau, at each change or check", 2.6e-9)
TABLEAU_PIVOT_ENTRY = Step("an entry of a tableau, at each pivot", 3.6e-10)
ARC_PRICED = Step("an arc is priced, or met in a row's set", 4.8e-8)
FAMILY_CALLED = Step("a cut family is called", 5.9e-4)
POINT_ENTRY = Step("an arc or offer of the point that it gets", 1.7e-7)
CUT_BUILT = Step("a cut is built and checked", 2e-4)
CUT_NODE = Step("a node of the network, for each such cut", 1e-8)
SET_SEARCH = Step("a group of nodes or an offer, in a search for capacity cuts from 130 seeds", 1e-5)
SHARE_SEARCH = Step("the same for capacity cuts on shares, from 170 seeds and walks", 5.9e-5)
TRIPLE_SEARCH = Step("the same for triple cuts and heavy sets", 3e-6)
RANK_ONE_SEARCH = Step("a start times a demand or visit, in the search for rank-1 cuts", 1.3e-7)
GOMORY_ENTRY = Step("a row of the inverse times a variable", 6.7e-8)
VEHICLE_ENTRY = Step("an offer or arc of a named vehicle, in the search for its rows", 1e-6)
BRANCHING = Step("a node's candidates for branching are listed", 2e-3)
BRANCHING_NODE = Step("a node of the network, for each such list", 4.4e-6)
ROAD_SHRUNK = Step("a road is looked at, to shrink the graph", 2.1e-5)
MASTER_BRANCHING = Step("a master's candidates for branching are listed", 5.2e-3)
PATH_JOINED = Step("a path is tried, to join whole legs into tours", 3e-6)
MASTER_CALLED = Step("a master takes rows or columns, or gives prices", 5.7e-4)
MASTER_COLUMN = Step("a column joins a master", 1.8e-6)
MASTER_LEG = Step("a leg, in a master's tables", 3.9e-9)
COLUMN_INSPECTED = Step("a stop of a listed column is priced", 8.2e-9)
TOUR_FILLED = Step("a tour is filled, and made a column", 3e-5)
DESCENT_STEP = Step("a step of the local search in pricing", 1.6e-9)
TOUR_CUT_ROUND = Step("a round of cuts in the branch-and-cut pricer", 2e-3)
LABELLING_CALLED = Step("a labelling search is set up", 1.4e-3)
LABEL_STEP = Step("a step of extending and comparing labels", 5.9e-9)
JOIN_STEP = Step("a step of joining labels", 2.1e-9)
PATH_ENUMERATED = Step("a path is extended in enumeration, for each stop", 1.1e-8)
STEP_ENTRY = Step("an entry of the Lagrangian bound's matrix, in one primal-dual step", 2e-9)
MOAT_STEP = Step("an arc is scanned for a moat", 3e-8)
BOUND_ARC = Step("an arc, in proving that bound from its duals", 8e-7)


# `search` and `two-phase`

UNIT = Step("a unit that a heuristic has summed from its own steps", 1.0)
DISTANCE = Step("an entry of the distance matrix", 5e-8)
ROAD_ARC = Step("an arc of a sparse graph, in preparing distances", 1e-5)
DENSE_ARC = Step("an arc of a dense graph, in the search from one stop", 2.5e-9)
LISTED_STOP = Step("an offer, in setting up the search", 1e-6)
NEIGHBOUR = Step("a stop's neighbour, found and sorted", 1e-7)
STATE = Step("a plan loaded into a new state", 2e-4)
STATE_ENTRY = Step("a stop or a demand of a new state", 2.5e-6)
TEMPERATURE = Step("a change of temperature", 3.5e-5)
CHILD = Step("a child", 4e-4)
CHILD_DEMAND = Step("a demand of a child", 5e-7)
MERGING_ARC = Step("a road arc, for each leg of a plan to merge", 1e-8)
POOLED_CLUSTER = Step("a cluster, each time that the pool is sorted", 5e-7)
POOL_ENTRY = Step("a stop of a pooled cluster is priced", 3e-9)
BEAM_WORD = Step("128 stops of a tour in a plan of a beam, which no longer fits the cache", 1.4e-9)
BEAM_CLUSTER = Step("a cluster is prepared for a beam search", 2e-6)
BEAM_STEP = Step("a step of that search", 2e-9)
SEARCH_STEPS = {  # by the field of the kernels' counts
    "iterations": Step("a move of ruin and recreate", 2e-7),
    "insertions": Step("a stop priced on the tours", 3e-8),
    "legs": Step("a leg tried for a stop", 1e-8),
    "neighbours": Step("a neighbour scanned", 7e-9),
    "tours": Step("a tour scanned", 4e-9),
    "offers": Step("an offer scanned", 4e-9),
    "detours": Step("a detour through another stop", 2.3e-8),
    "changes": Step("a changed stop or visit", 4.5e-8),
    "walked": Step("a visit walked past or copied", 3e-9),
    "segments": Step("a stretch tried elsewhere", 8.5e-8),
    "chain_steps": Step("a step of a chain", 7e-7),
    "hubs": Step("a hub scanned for a distance", 5e-9),
}
COVER = Step("a cover of the first phase", 9e-5)
COVER_OFFER = Step("an offer read for a cover", 2e-9)
SAVING = Step("a stop of a group, for each step of the giant tour", 6e-9)
LOAD_DEMAND = Step("a demand, in finding a cover's loads", 1.5e-6)
HGS_PROCESS = Step("the start of the process for HGS", 0.15)
HGS_CUSTOMER = Step("a customer in an iteration of HGS", 2e-6)
HGS_PAIR = Step("a pair of customers in an iteration of HGS", 1.4e-7)


# `rn` and `cg`

MODEL_ENTRY = Step("model entry", 1e-7)  # a column, row or nonzero, put into the model's arrays
SCIP_ENTRY = Step("SCIP entry", 9e-6)  # the same, handed to SCIP and transformed
SCIP_PRESOLVE = Step("SCIP presolve", 5.5e-7)  # a round, for each entry
SCIP_PIVOT = Step("SCIP pivot", 2e-5)
SCIP_PIVOT_ROW = Step("SCIP pivot row", 4.5e-8)  # a pivot, for each row of the LP
SCIP_ROUND_ROW = Step("SCIP round row", 3.8e-5)  # a round of cuts and heuristics at the root, for each row of the LP
SCIP_ROUND_CUT = Step("SCIP round cut", 9.5e-8)  # the same, for each nonzero of the cuts found so far
GUROBI_ENTRY = Step("Gurobi entry", 1e-6)
GUROBI_WORK = Step("Gurobi work", 2.2)  # one of Gurobi's own units
MIP_POINT = Step("MIP point", 1e-6)  # a value that is read from a solver for a separator
