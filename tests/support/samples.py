"""A small file of each format, and a way to read text as a file."""

import logging

import pytest

import ctpr

JSON = """\
{"format": "ctpr-instance/1", "name": "lane", "depot": 0, "vehicles": 2, "capacity": 10, "stop_cost": 5,
 "nodes": [{"id": 0, "x": 0, "y": 0}, {"id": 1, "x": 40, "y": 0}, {"id": 2, "x": 70, "y": 0}],
 "arcs": [[0, 1, 40], [1, 0, 40], [1, 2, 30], [2, 1, 30]],
 "demands": [{"node": 1, "amount": 3, "prefers": [1, 2]}, {"node": 2, "amount": 4, "prefers": [2, 1]}]}
"""

# A street 0 - 1 - 2. The garage, 3, and the depot, 4, both join it at node 0.
DAT = """\
ProblemType:\tCm-CTP-R
Name:\tW2-50-2
NumberDemandNodes (|W|):\t2
MaximumWalkingDistance (gamma):\t50
NumberOfTours (m):\t2
VehicleCapacity (Q):\t2
NumberCandidateLocations (|Vsto|):\t2
TotalWaste (dtot):\t40
WasteDepot (sigma):\t4
Nodes (V)
Index\tIsCandidateLocation\tXSwissCoordinate\tYSwissCoordinate
START
0\tfalse\t2600000\t1200000
1\ttrue\t2600140\t1200000
2\ttrue\t2600168\t1200000
3\tfalse\t2600000\t1200280
4\tfalse\t2600000\t1198600
END
Arcs (A)
Source\tDestination\tLength
START
0\t1\t140
1\t0\t140
1\t2\t28
2\t1\t28
0\t3\t280
3\t0\t280
0\t4\t1400
4\t0\t1400
END
DemandNodes (W)
Index\tWaste\tOrderedAcceptableCandidateLocations
START
1\t20\t[1, 2]
2\t20\t[2]
END
"""

VRP = """\
NAME : triangle
COMMENT : three corners
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
DEMAND_SECTION
1 0
2 6
3 7
DEPOT_SECTION
1
-1
EOF
"""

ATSP = """\
NAME: ring
TYPE: ATSP
DIMENSION: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
9999 1 2 2
9999 1 1
2 9999
EOF
"""

STTSP = """\
NAME: fork
TYPE: STTSP
DIMENSION: 5
EDGE_DATA_FORMAT: EDGE_LIST
EDGE_DATA_SECTION
2 3 4
3 4 0
3 5 7
5 3 6
-1
REQUIRED_NODES_SECTION
2
4
5
-1
EOF
"""

DIMACS = """\
2 100
60 90
0 0
-0 -1000
1000 0
"""

GVRP = """\
NAME: corners
DIMENSION: 4
VEHICLES: 2
GVRP_SETS: 2
CAPACITY: 10
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 0 4
GVRP_SET_SECTION
1 3 2 -1
2 4 -1
DEMAND_SECTION
1 6
2 7
EOF
"""

# Two optional nodes, two customers, two mandatory nodes, one stop a tour, and a known cost.
CTP = """\
2 2 2 1 16
0 1 3
0 2 4
0 3 5
1 2 5
1 3 6
2 3 5

2 1 0
3 1 1
"""

# Three customers of 6, 7 and 2. Two small vehicles and a large one.
GOLDEN = """\
3
 0 0 0 0
 1 3 0 6
 2 3 4 7
 3 1 1 2
2
8 10 1.0 0 2
15 25.5 1.5 0 1
"""

HFVRP = """\
NAME: sample
TYPE: HFVRP
DIMENSION: 4
VEHICLES: 3
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 1 1
DEMAND_SECTION
1 0
2 6
3 7
4 2
CAPACITY_SECTION
1 8
2 8
3 15
VEHICLES_FIXED_COST_SECTION
1 1000
2 1000
3 2550
VEHICLES_UNIT_DISTANCE_COST_SECTION
1 100
2 100
3 150
DEPOT_SECTION
1
EOF
"""

SAMPLES = {
    "json": JSON,
    "dat": DAT,
    "vrp": VRP,
    "atsp": ATSP,
    "sttsp": STTSP,
    "dimacs": DIMACS,
    "gvrp": GVRP,
    "ctp": CTP,
    "golden": GOLDEN,
    "hfvrp": HFVRP,
}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads text or bytes from a file whose name says nothing of its format."""
    # The command line, run by an earlier test, keeps notices from reaching caplog.
    monkeypatch.setattr(logging.getLogger("ctpr"), "propagate", True)

    def read_content(content, **overrides):
        path = tmp_path / "sample.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ctpr.read(path, **overrides)

    return read_content


def costs(instance):
    return {(tail, head): cost for tail, head, cost in instance.arc_list()}


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)
