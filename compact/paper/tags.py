"""What each column and row of the paper's models stands for."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from compact.paper.formulation import Formulation
from ctpr.exact.last_lp import Tag

_Axis = Sequence[dict[str, Any]]  # for each index, what it sets in a tag


def tags_of(m: Formulation) -> tuple[list[Tag], list[Tag]]:
    """Of the columns and the rows. Those that a plug-in added are numbered."""
    axes = _axes(m)
    columns, rows = (list(_tags(blocks, axes)) for blocks in m.model.blocks())
    return columns, rows


def _tags(blocks: Sequence[tuple[str, tuple[int, ...]]], axes_of: dict[str, tuple[str, list[_Axis]]]) -> Iterator[Tag]:
    others = 0
    for name, shape in blocks:
        kind, axes = axes_of.get(name, (None, []))
        if kind and tuple(map(len, axes)) == shape:
            for parts in product(*axes):
                yield Tag(kind, **{key: value for part in parts for key, value in part.items()})
        else:
            yield from (Tag(name, number=others + at + 1) for at in range(int(np.prod(shape))))
            others += int(np.prod(shape))


def _axes(m: Formulation) -> dict[str, tuple[str, list[_Axis]]]:
    """By block. Without a vehicle index, vehicle 0 stands for all."""
    network = m.network
    vehicles: _Axis = [{"vehicle": k} for k in range(len(m.x))]
    nodes: _Axis = [{"nodes": (node,)} for node in range(m.num_nodes)]
    arcs: _Axis = [{"nodes": arc} for arc in zip(m.tails.tolist(), m.heads.tolist(), strict=True)]
    depot_and_stops, stops = nodes[: network.num_stops + 1], nodes[1 : network.num_stops + 1]
    axes: dict[str, list[_Axis]] = {
        "x": [vehicles, arcs],
        "y": [vehicles, depot_and_stops],
        "s": [depot_and_stops],
        "serve_once": [[{"demand": demand} for demand in range(network.num_demands)]],
        "capacity": [vehicles],
        "degree": [vehicles, nodes],
        **{name: [vehicles, stops] for name in ("stop", "open_if_visited")},
        **{name: [stops] for name in ("no_splits", "closed_unless_visited", "point_capacity")},
        **{name: [] for name in ("split_count", "fleet")},
    }
    for commodity in m.commodities:
        own = {"q": depot_and_stops, "f": arcs, "flow": nodes, "collect_at_stop": stops, "carry": arcs}
        axes |= {commodity.name + name: [vehicles, axis] for name, axis in own.items()}
        axes[f"{commodity.name}collect"] = [stops]
    for name in (resource.name for resource in m.resources):
        axes |= {name: [arcs], f"max_{name}": [vehicles], f"{name}_flow": [nodes]}
        axes[f"{name}_ends"] = [[{"number": 1}, {"number": 2}], arcs]
    named = {name: (name, own_axes) for name, own_axes in axes.items()}
    for demand, listed in enumerate(network.lists):
        offers: _Axis = [{"demand": demand, "nodes": (stop,)} for stop in listed]
        named[f"z_{demand}"] = "z", [offers]
        named[f"first_open_{demand}"] = "first_open", [vehicles if m.splits else [{}], offers]
    return named
