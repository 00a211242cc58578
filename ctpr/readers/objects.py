"""Instances from and to NetworkX graphs, and from distance matrices."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from ctpr.errors import InputError, did_you_mean
from ctpr.instance import LIMIT_KEYS, Instance, Node, NodeId
from ctpr.problem.fleet import DisposalSite, VehicleKind
from ctpr.problem.points import POINT_NUMBERS, CollectionPoint
from ctpr.readers.draft import Draft, Overrides
from ctpr.readers.labelled import MatrixNodes, demand_rows, node_id, number_array
from ctpr.readers.matrices import MOST_MATRIX_NODES, complete_graph, triangle_notes
from ctpr.support.arguments import require_number

if TYPE_CHECKING:
    import networkx as nx

Demands = Mapping[Any, float] | Iterable[tuple[Any, ...]]

_GRAPH_KEYS = ("vehicles", "capacity", "stop_cost", "name", "meta")
_NUMBERS = (*LIMIT_KEYS, *POINT_NUMBERS, "loading_duration")
_TABLES = ("fleet", "disposal")
_FROM_GRAPHML = "GraphML files often store numbers as text"


def from_networkx(
    graph: "nx.Graph",
    *,
    depot: Hashable | None = None,
    demands: Demands | None = None,
    weight: str | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    stop_cost: float | None = None,
    walk: float | None = None,
    max_stops: int | None = None,
    max_duration: float | None = None,
    stop_duration: float | None = None,
    point_cost: float | None = None,
    point_capacity: float | None = None,
    max_points: int | None = None,
    fleet: Iterable[VehicleKind | Mapping[str, Any]] | None = None,
    disposal: Iterable[DisposalSite | Mapping[str, Any]] | None = None,
    loading_duration: float | None = None,
) -> Instance:
    """An instance on any kind of graph. An undirected edge is a two-way street.

    `demands` maps nodes to amounts, or lists (node, amount), (node, amount, prefers) or those and costs. `weight`
    names the edges' cost: by default "weight", or else OSMnx's "length". What is not given comes from the attributes
    that `to_networkx` sets, and demands also from the nodes' attribute "demand". The rest is as in `ctpr.read`.
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a NetworkX graph, not {graph!r:.60}")
    numbers = (max_stops, max_duration, stop_duration, point_cost, point_capacity, max_points)
    keys: dict[str, Any] = {"fleet": fleet, "disposal": disposal, "loading_duration": loading_duration}
    overrides = Overrides(vehicles, capacity, stop_cost, walk, *numbers, **keys)
    if (depot := graph.graph.get("depot") if depot is None else depot) is None:
        raise InputError("the graph names no depot: give depot=NODE")
    if demands is None:
        demands = graph.graph.get("demands", nx.get_node_attributes(graph, "demand") or None)
    if demands is None:
        raise InputError("the graph has no demands: give demands={node: amount}")
    draft = Draft(
        nodes=[_node(node, data) for node, data in graph.nodes(data=True)],
        arcs=list(_arcs(graph, weight)),
        demands=demand_rows(demands),
        depot=node_id(depot),
        crs=_crs(graph.graph.get("crs")),
        **{key: graph.graph[key] for key in (*_GRAPH_KEYS, *_NUMBERS) if key in graph.graph},
        **{key: graph.graph[key] for key in _TABLES if isinstance(graph.graph.get(key), list | tuple)},
        points=_points(graph.graph.get("points")),
        point_rules=graph.graph.get("point_rules", ()),
    )
    _require_no_numbers_as_text(draft)
    return draft.finish(_with_node_ids(overrides, node_id), "graph")


def to_networkx(instance: Instance) -> "nx.DiGraph":
    """The roads, with "weight" on arcs and "x" and "y" on nodes. All else is in the graph's own attributes."""
    import networkx as nx

    graph = nx.DiGraph(**{key: getattr(instance, key) for key in (*_GRAPH_KEYS, "depot", "demands", "crs")})
    graph.graph["meta"] = dict(instance.meta)
    graph.graph |= {key: value for key in LIMIT_KEYS if (value := getattr(instance, key)) is not None}
    graph.graph |= _point_attributes(instance) | _fleet_attributes(instance)
    if instance.fleet:
        del graph.graph["vehicles"], graph.graph["capacity"]
    graph.add_nodes_from((node.id, {} if node.x is None else {"x": node.x, "y": node.y}) for node in instance.nodes)
    graph.add_weighted_edges_from(instance.arc_list())
    return graph


def from_matrix(
    distances: ArrayLike,
    demands: Demands | ArrayLike | None = None,
    *,
    depot: Hashable = 0,
    coordinates: ArrayLike | None = None,
    name: str = "matrix",
    vehicles: int | None = None,
    capacity: float | None = None,
    stop_cost: float | None = None,
    walk: float | None = None,
    max_stops: int | None = None,
    max_duration: float | None = None,
    stop_duration: float | None = None,
    point_cost: float | None = None,
    point_capacity: float | None = None,
    max_points: int | None = None,
    fleet: Iterable[VehicleKind | Mapping[str, Any]] | None = None,
    disposal: Iterable[DisposalSite | Mapping[str, Any]] | None = None,
    loading_duration: float | None = None,
) -> Instance:
    """On the nodes 0 to n - 1, `distances[i, j]` is the cost from i to j: infinite or masked for no arc.

    The labels of a DataFrame replace these numbers, and a Series or DataFrame of demands or coordinates is matched by
    its own. `demands` is as in `from_networkx`, or one amount for each node, where the depot's 0 is no demand. By
    default every node but the depot has a demand of 1. The rest is as in `ctpr.read`.
    """
    numbers = (max_stops, max_duration, stop_duration, point_cost, point_capacity, max_points)
    keys: dict[str, Any] = {"fleet": fleet, "disposal": disposal, "loading_duration": loading_duration}
    overrides = Overrides(vehicles, capacity, stop_cost, walk, *numbers, **keys)
    if issparse(distances):
        raise InputError("distances must be dense; for a sparse matrix, use from_networkx")
    matrix = number_array(distances, "distances", missing=np.inf)
    size = len(matrix) if matrix.ndim else 0
    if matrix.shape != (size, size) or not 0 < size <= MOST_MATRIX_NODES:
        raise InputError(f"distances must be square, with 1 to {MOST_MATRIX_NODES:,} rows, not of shape {matrix.shape}")
    labels = MatrixNodes(distances, size)
    matrix, start = matrix[:, labels.columns], labels.depot(depot)
    points = [()] * size if coordinates is None else labels.points(coordinates)
    nodes = [Node(node, *point) for node, point in zip(labels.ids, points, strict=True)]
    draft = Draft(nodes, complete_graph(matrix), labels.demands(demands, start), start, notes=labels.notes)
    for note in triangle_notes(np.where(np.eye(size, dtype=bool) | (matrix < 0), 0, matrix), first_id=0):
        draft.notes.append(note + "; these numbers count the rows from 0" * (labels.ids != list(range(size))))
    return draft.finish(_with_node_ids(overrides, labels.named), name)


def _point_attributes(instance: Instance) -> dict[str, Any]:
    """As plain data, so that nothing is lost where the graph is saved as JSON."""
    attributes = {key: getattr(instance, key) for key in POINT_NUMBERS if key in instance.point_keys}
    for key in (key for key in ("points", "point_rules") if key in instance.point_keys):
        attributes[key] = [record._asdict() for record in getattr(instance, key)]
    if "costs" in instance.point_keys:
        attributes["demands"] = [(*demand, demand.costs) for demand in instance.demands]
    return attributes


def _fleet_attributes(instance: Instance) -> dict[str, Any]:
    stated = {key: getattr(instance, key) for key in instance.fleet_keys}
    return stated | {key: [record._asdict() for record in stated[key]] for key in _TABLES if key in stated}


def _with_node_ids(overrides: Overrides, id_of: Callable[[Any], NodeId]) -> Overrides:
    """Sites and closed arcs name nodes by their labels, as the depot does. `Instance` refuses a wrong shape."""

    def ends(pair: Any) -> Any:
        return [id_of(end) for end in pair] if isinstance(pair, list | tuple | np.ndarray) else pair

    def closed(given: Any) -> Any:
        if isinstance(given, str | dict) or not isinstance(given, Iterable):
            return given
        return [ends(pair) for pair in (sorted(given, key=repr) if isinstance(given, set | frozenset) else given)]

    fleet = overrides.fleet and [kind._replace(closed_arcs=closed(kind.closed_arcs)) for kind in overrides.fleet]
    sites = overrides.disposal and [site._replace(node=id_of(site.node)) for site in overrides.disposal]
    return replace(overrides, fleet=fleet, disposal=sites)


def _points(given: Any) -> Iterable[Any]:
    """Other programs keep coordinates under this name."""
    is_ours = isinstance(given, list | tuple) and any(isinstance(entry, CollectionPoint | Mapping) for entry in given)
    return given if is_ours else ()


def _node(node: Hashable, data: Mapping[str, Any]) -> Node:
    if "x" not in data and np.shape(data.get("pos", ())) == (2,):
        return Node(node_id(node), *data["pos"])
    return Node(node_id(node), data.get("x"), data.get("y"))


def _arcs(graph: "nx.Graph", weight: str | None) -> Iterator[tuple[NodeId, NodeId, float]]:
    if weight is None:
        weight = "weight" if any("weight" in data for *_, data in graph.edges(data=True)) else "length"
    for tail, head, data in graph.edges(data=True):
        edge = f"the edge from {tail!r} to {head!r}"
        if weight not in data:
            hint = did_you_mean(weight, map(str, data))
            raise InputError(f"{edge} has no {weight!r}{hint}; weight=NAME names the attribute that holds the cost")
        _require_no_text(data[weight], f"{edge}: {weight}")
        cost = require_number(data[weight], f"{edge}: {weight}")
        yield node_id(tail), node_id(head), cost
        if not graph.is_directed():
            yield node_id(head), node_id(tail), cost


def _require_no_numbers_as_text(draft: Draft) -> None:
    nodes = [node for node in draft.nodes if isinstance(node, Node)]
    for node in nodes:
        for name, value in (("x", node.x), ("y", node.y)):
            _require_no_text(value, f"node {node.id!r}: {name}")
    for at, amount, _ in draft.demands:
        _require_no_text(amount, f"the demand at node {at!r}")
    for key in ("vehicles", "capacity", "stop_cost", *_NUMBERS):
        _require_no_text(getattr(draft, key), f"the graph's {key}")
    ids = {node.id for node in nodes}
    for named in (draft.depot, *(at for at, *_ in draft.demands)):
        if named not in ids and str(named) in ids:
            raise InputError(
                f"unknown node {named!r}, but the graph has the text {str(named)!r}. {_FROM_GRAPHML}: "
                "load it with osmnx.load_graphml, or networkx.read_graphml(path, node_type=int)"
            )


def _require_no_text(value: object, what: str) -> None:
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*", value):
        raise InputError(
            f"{what} is the text {value!r:.60}, not a number. {_FROM_GRAPHML}: "
            "convert the attribute with float(), or load the file with osmnx.load_graphml"
        )


def _crs(given: object) -> str | None:
    """OSMnx writes "epsg:4326", or keeps a pyproj object."""
    if given is None:
        return None
    return str(given).upper() if str(given).lower().startswith("epsg:") else str(given)
