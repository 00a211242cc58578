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
LP_LOADED = Step("a node's LP is loaded", 2e-3)
ROW_ADDED = Step("a row joins an LP", 5e-6)
LP_SOLVED = Step("a sparse LP solver is called", 3e-4)
LP_ENTRY = Step("an entry, row or column of its matrix, at each call", 5e-8)
PIVOT_LINE = Step("a row or column, at each pivot", 2e-8)
PIVOT_ENTRY = Step("an entry, at each pivot", 1e-9)
TABLEAU_ENTRY = Step("an entry of a tableau, at each change or check", 1e-8)
TABLEAU_PIVOT_ENTRY = Step("an entry of a tableau, at each pivot", 3e-10)
ARC_PRICED = Step("an arc is priced, or met in a row's set", 1e-8)
FAMILY_CALLED = Step("a cut family is called", 3e-4)
POINT_ENTRY = Step("an arc or offer of the point that it gets", 1e-7)
CUT_BUILT = Step("a cut is built and checked", 5e-5)
CUT_NODE = Step("a node of the network, for each such cut", 1e-8)
SET_SEARCH = Step("a group of nodes or an offer, in the search for capacity cuts", 1e-5)
SHARE_SEARCH = Step("the same for capacity cuts on shares", 2e-5)
TRIPLE_SEARCH = Step("the same for triple cuts and heavy sets", 1e-5)
RANK_ONE_SEARCH = Step("a start times a demand or visit, in the search for rank-1 cuts", 1e-7)
GOMORY_ENTRY = Step("a row of the inverse times a variable", 1e-7)
VEHICLE_ENTRY = Step("an offer or arc of a named vehicle, in the search for its rows", 1e-6)
BRANCHING = Step("a node's candidates for branching are listed", 3e-3)
BRANCHING_NODE = Step("a node of the network, for each such list", 2e-6)
ROAD_SHRUNK = Step("a road is looked at, to shrink the graph", 2e-5)
MASTER_BRANCHING = Step("a master's candidates for branching are listed", 5e-3)
PATH_JOINED = Step("a path is tried, to join whole legs into tours", 3e-6)
MASTER_CALLED = Step("a master takes rows or columns, or gives prices", 2e-4)
MASTER_ENTRY = Step("a row of a master times a column's stop or offer", 2e-9)
MASTER_COLUMN = Step("a column joins a master", 1e-5)
MASTER_LEG = Step("a leg, in a master's tables", 1e-8)
COLUMN_INSPECTED = Step("a stop of a listed column is priced", 5e-9)
TOUR_FILLED = Step("a tour is filled, and made a column", 2e-5)
DESCENT_STEP = Step("a step of the local search in pricing", 2e-9)
TOUR_CUT_ROUND = Step("a round of cuts in the branch-and-cut pricer", 2e-3)
LABELLING_CALLED = Step("a labelling search is set up", 1e-3)
LABELLING_LEG = Step("a leg of its graph", 5e-8)
LABEL_STEP = Step("a step of extending and comparing labels", 2e-9)
JOIN_STEP = Step("a step of joining labels", 2e-9)
PATH_ENUMERATED = Step("a path is extended in enumeration, for each stop", 1e-8)


# `search` and `two-phase`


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
