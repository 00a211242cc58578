"""TSPLIB, VRPLIB, LKH's Steiner TSP files, and the generalised VRP of Bektaş, Erdoğan and Røpke (2011)."""

from itertools import islice

import numpy as np

from ctpr.errors import InputError
from ctpr.instance import LARGEST_NUMBER, MOST_TOURS, Node, NodeId
from ctpr.readers import matrices
from ctpr.readers.draft import Draft, Overrides
from ctpr.readers.keywords import MOST_NODES, VEHICLE_KEYS, Keywords, parse_keywords
from ctpr.readers.lines import Line, numbers_of, words_of
from ctpr.readers.matrices import Matrix
from ctpr.readers.vehicles import as_kinds

_NODE_TABLES = ("NODE_COORD_SECTION", "DEMAND_SECTION", "DISPLAY_DATA_SECTION", "SERVICE_TIME_SECTION")
_AXES = ("x", "y", "z")
_CLUSTER_KEYS = ("GVRP_SETS", "GVRP_SET_SECTION", "INTRA_CLUSTER_DISTANCE")
_LEAST_HUNDREDTHS = 10  # unit costs that are all below this were hardly meant as hundredths
_Demands = list[tuple[int, float, list[int] | None]]


def read_tsplib(text: str, overrides: Overrides) -> Draft:
    file = parse_keywords(text)
    is_graph = file.kind == "STTSP" or (file.kind is None and "EDGE_DATA_SECTION" in file.sections)
    ids = _ids(file, MOST_NODES if is_graph else matrices.MOST_MATRIX_NODES)
    has_clusters = file.kind == "GVRP" or any(key in file.values for key in _CLUSTER_KEYS)
    formula = "EUC_2D" if has_clusters else None
    if not (is_graph or has_clusters) or "EDGE_WEIGHT_TYPE" in file.values:
        formula = file.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *matrices.FORMULAS])
    _refuse_unused_sections(file, is_graph, formula)
    points = _points(file, ids, formula)
    depot, demands = _depot_and_clusters(file, ids) if has_clusters else _depot_and_demands(file, ids, is_graph)
    nodes, crs = _nodes(ids, points, formula)
    draft = Draft(nodes, [], demands, depot, crs=crs)
    draft.notes += file.notes
    if is_graph:
        draft.arcs = _edges(file, ids)
    elif formula == "EXPLICIT":
        matrix = _explicit(file, len(ids))
        draft.arcs = matrices.complete_graph(matrix)
        draft.notes += matrices.triangle_notes(matrix, ids.start)
    else:
        if formula == "EUC_2D" and _is_mixed(file):  # their published costs are not rounded
            formula = "EXACT_2D"
        matrix, notes = matrices.between_points(str(formula), points, overrides.rounding, ids.start)
        draft.arcs, draft.has_formula = matrices.complete_graph(matrix), True
        draft.notes += notes
    # Files with clusters carry the NAME of the CVRP that they were made from, which several of them share.
    if (line := file.values.get("NAME")) and not has_clusters:
        draft.name = line.text.strip('"')
    _read_limits(file, draft)
    if _is_mixed(file):
        _read_mixed_fleet(file, draft)
    else:
        _read_fleet(file, draft, overrides)
    if "SERVICE_TIME_SECTION" in file.sections:
        times = _table(file, "SERVICE_TIME_SECTION", ids, "service time")[:, 0].tolist()
        draft.durations = dict(zip(ids, times, strict=True))
        if draft.durations[depot]:
            draft.notes.append("the depot's service time counts only where a tour collects there")
    return draft


def _read_limits(file: Keywords, draft: Draft) -> None:
    if "DISTANCE" in file.values or file.kind in ("DVRP", "DCVRP"):
        limit = file.line("DISTANCE")
        draft.max_duration = limit.number(limit.text, "DISTANCE") or None  # some writers put 0 for no limit
    if line := file.values.get("SERVICE_TIME"):
        draft.stop_duration = line.number(line.text, "SERVICE_TIME") or None
    if draft.max_duration and not draft.stop_duration:
        draft.stop_duration = 0  # DISTANCE does not count a stop cost that the user adds


def _read_fleet(file: Keywords, draft: Draft, overrides: Overrides) -> None:
    if line := file.values.get("VEHICLES"):
        draft.vehicles = line.whole(line.text, "VEHICLES", 1)
    if line := file.values.get("CAPACITY"):
        draft.capacity = line.number(line.text, "CAPACITY")
    elif "DEMAND_SECTION" in file.sections and not (draft.vehicles or overrides.sets_fleet):
        raise InputError("CAPACITY is missing; state it, or give --capacity or --vehicles")


def _is_mixed(file: Keywords) -> bool:
    return file.kind in ("HFVRP", "HVRP") or any(key.startswith(("VEHICLES_", "CAPACITY_")) for key in file.values)


def _read_mixed_fleet(file: Keywords, draft: Draft) -> None:
    """Both costs are in hundredths, as in the files of Pessoa, Sadykov and Uchoa (2018) that PyVRP distributes."""
    line = file.line("VEHICLES")
    vehicles = range(1, line.whole(line.text, "VEHICLES", 1, MOST_TOURS) + 1)
    capacities, fixed, factors = (_by_vehicle(file, key, vehicles) for key in VEHICLE_KEYS)
    if capacities is None:
        raise InputError(f"CAPACITY_SECTION is missing{file.cut_off_hint}")
    if (factors is None and fixed is not None) or (factors is not None and factors.max() < _LEAST_HUNDREDTHS):
        draft.notes.append(
            "the vehicles' costs are read as hundredths: 100 is a fixed cost of 1, or 1 for each unit driven"
        )
    fixed = np.zeros(len(vehicles)) if fixed is None else fixed / 100
    factors = np.ones(len(vehicles)) if factors is None else factors / 100
    draft.fleet, draft.meta = as_kinds(list(zip(capacities.tolist(), fixed.tolist(), factors.tolist(), strict=True)))


def _by_vehicle(file: Keywords, key: str, vehicles: range) -> Matrix | None:
    section, line = f"{key}_SECTION", file.values.get(key)
    if section not in file.sections:
        return None if line is None else np.full(len(vehicles), line.number(line.text, key))
    if line:
        raise line.error(f"{key} is given beside {section}; keep one of them")
    return _table(file, section, vehicles, "capacity" if key == "CAPACITY" else "cost", noun="vehicle")[:, 0]


def _ids(file: Keywords, most: int) -> range:
    """Nodes count from 1, but some writers count from 0."""
    rows = next((file.sections[name] for name in _NODE_TABLES if name in file.sections), [])
    first = 0 if any(line.text.split()[0] == "0" for line in rows) else 1
    return range(first, first + file.dimension(most))


def _refuse_unused_sections(file: Keywords, is_graph: bool, formula: str | None) -> None:
    used = {
        "EDGE_DATA_SECTION": is_graph,
        "REQUIRED_NODES_SECTION": is_graph,
        "EDGE_WEIGHT_SECTION": formula == "EXPLICIT" and not is_graph,
    }
    for section, is_used in used.items():
        if section in file.sections and not is_used:
            needs = "EDGE_WEIGHT_TYPE EXPLICIT, outside" if section == "EDGE_WEIGHT_SECTION" else "a file of"
            raise file.line(section).error(f"{section} is read only with {needs} TYPE STTSP")


def _node(line: Line, word: str, ids: range, noun: str = "node") -> int:
    if (node := line.whole(word, f"a {noun}")) not in ids:
        raise line.error(f"unknown {noun} {node}: the {noun}s are {ids.start} to {ids[-1]}")
    return node


def _table(file: Keywords, section: str, ids: range, *columns: str, noun: str = "node") -> Matrix:
    """A section with one row for each node, in any order."""
    rows: dict[int, list[float]] = {}
    for line in file.rows(section):
        word, *values = line.fields(noun, *columns)
        if (node := _node(line, word, ids, noun)) in rows:
            raise line.error(f"{noun} {node} is listed twice in {section}")
        rows[node] = [line.number(v, name, signed=name in _AXES) for v, name in zip(values, columns, strict=True)]
    if len(rows) < len(ids):
        missing = next(node for node in ids if node not in rows)
        cause = f"{section} lists {len(rows)} of {len(ids)} {noun}s, and not {noun} {missing}{file.cut_off_hint}"
        raise file.line(section).error(cause)
    return np.array([rows[node] for node in ids])


def _node_list(file: Keywords, section: str, ids: range) -> list[int]:
    """A section of nodes, closed by -1."""
    words = list(words_of(file.rows(section)))
    if words and words[-1][1] == "-1":
        words.pop()
    elif not file.closed and section == next(reversed(file.values)) and section != "DEPOT_SECTION":
        raise file.line(section).error(f"the file is cut off: {section} ends without -1 or EOF")
    if not words:
        raise file.line(section).error(f"{section} is empty{file.cut_off_hint}")
    return list(dict.fromkeys(_node(line, word, ids) for line, word in words))


def _points(file: Keywords, ids: range, formula: str | None) -> Matrix:
    """A row of coordinates for each node; no rows if the file has none and needs none."""
    if formula in matrices.FORMULAS or "NODE_COORD_SECTION" in file.sections:
        stated = file.values["NODE_COORD_TYPE"].text.upper() if "NODE_COORD_TYPE" in file.values else ""
        is_3d = str(formula).endswith("3D") if formula in matrices.FORMULAS else stated == "THREED_COORDS"
        return _table(file, "NODE_COORD_SECTION", ids, *("xyz" if is_3d else "xy"))
    if "DISPLAY_DATA_SECTION" in file.sections:
        return _table(file, "DISPLAY_DATA_SECTION", ids, "x", "y")
    return np.empty((0, 2))


def _nodes(ids: range, points: Matrix, formula: str | None) -> tuple[list[Node], str | None]:
    """The nodes, and the reference system of their coordinates."""
    if not len(points):
        return [Node(node) for node in ids], None
    crs = None
    if formula == "GEO" and np.all(np.abs(matrices.degrees(points)) <= [90, 180]):
        points, crs = matrices.degrees(points)[:, ::-1], "EPSG:4326"
    return [Node(node, x, y) for node, (x, y) in zip(ids, points[:, :2].tolist(), strict=True)], crs


def _depot_and_demands(file: Keywords, ids: range, is_graph: bool) -> tuple[int, _Demands]:
    """Without a DEMAND_SECTION, each node to visit has a demand of 1."""
    has_demands = "DEMAND_SECTION" in file.sections or "VRP" in (file.kind or "")
    to_visit = _node_list(file, "REQUIRED_NODES_SECTION", ids) if is_graph else ids
    amounts = _table(file, "DEMAND_SECTION", ids, "demand")[:, 0] if has_demands else np.ones(len(ids))
    depot = to_visit[0]
    if "DEPOT_SECTION" in file.sections or (has_demands and not file.closed):
        depot = _depot(file, ids)
    demands = {node: float(amounts[node - ids.start]) for node in to_visit}
    if not (has_demands and demands.get(depot)):
        demands.pop(depot, None)
    return depot, [(node, amount, None) for node, amount in demands.items()]


def _depot(file: Keywords, ids: range) -> int:
    depot, *others = _node_list(file, "DEPOT_SECTION", ids)
    if others:
        raise file.line("DEPOT_SECTION").error("DEPOT_SECTION lists several depots, which ctpr does not model")
    return depot


def _depot_and_clusters(file: Keywords, ids: range) -> tuple[int, _Demands]:
    """Each cluster is a demand that accepts any of its nodes. DEMAND_SECTION numbers the clusters, not the nodes."""
    count = file.line("GVRP_SETS")
    numbers = range(1, count.whole(count.text, "GVRP_SETS", 1, len(ids)) + 1)
    members: dict[int, list[int]] = {}
    for line in file.rows("GVRP_SET_SECTION"):
        first, *words = line.text.split()
        if len(words) < 2 or words[-1] != "-1":
            raise line.error(f"expected a cluster, its nodes and -1, but found {line.text!r:.60}")
        if (cluster := line.whole(first, "a cluster", 1, len(numbers))) in members:
            raise line.error(f"cluster {cluster} is listed twice in GVRP_SET_SECTION")
        members[cluster] = [_node(line, word, ids) for word in words[:-1]]
    if len(members) < len(numbers):
        cause = f"GVRP_SET_SECTION lists {len(members)} of {len(numbers)} clusters{file.cut_off_hint}"
        raise file.line("GVRP_SET_SECTION").error(cause)
    amounts = _table(file, "DEMAND_SECTION", numbers, "demand", noun="cluster")[:, 0].tolist()
    depot = _depot(file, ids) if "DEPOT_SECTION" in file.sections else ids.start
    return depot, [(members[number][0], amounts[number - 1], members[number]) for number in numbers]


def _explicit(file: Keywords, size: int) -> Matrix:
    section = "EDGE_WEIGHT_SECTION"
    layout = file.choice("EDGE_WEIGHT_FORMAT", matrices.LAYOUTS)
    entries, expected = numbers_of(file.rows(section), "a weight"), matrices.entries_in(layout, size)
    if len(entries) != expected:
        hint = file.cut_off_hint * (len(entries) < expected)
        cause = f"{section} has {len(entries)} numbers, but {layout} of DIMENSION {size} takes {expected}{hint}"
        raise file.line(section).error(cause)
    matrix = matrices.unfolded(layout, size, entries)
    if not (valid := (matrix >= 0) & (matrix <= LARGEST_NUMBER)).all():
        order = matrices.unfolded(layout, size, np.arange(expected, dtype=np.float64))
        line, word = next(islice(words_of(file.rows(section)), int(order[~valid].min()), None))
        line.number(word, "a weight")  # raises, with the cause
    return matrix


def _edges(file: Keywords, ids: range) -> list[tuple[NodeId, NodeId, float]]:
    if "EDGE_DATA_FORMAT" in file.values:
        file.choice("EDGE_DATA_FORMAT", ["EDGE_LIST"])
    rows = file.rows("EDGE_DATA_SECTION")
    if rows and set(rows[-1].text.split()) == {"-1"}:
        rows = rows[:-1]
    elif not file.closed and next(reversed(file.values)) == "EDGE_DATA_SECTION":
        raise file.line("EDGE_DATA_SECTION").error("the file is cut off: EDGE_DATA_SECTION ends without -1 or EOF")
    arcs: list[tuple[NodeId, NodeId, float]] = []
    for line in rows:
        first, second, length = line.fields("node", "node", "length")
        one, other, cost = _node(line, first, ids), _node(line, second, ids), line.number(length, "the length")
        arcs += [(one, other, cost), (other, one, cost)]
    return arcs
