"""Writing `ctpr-instance/1` and `/2`."""

import json
import os
from typing import Any

from ctpr.instance import LIMIT_KEYS, Instance
from ctpr.problem.points import POINT_NUMBERS
from ctpr.support.files import write_atomically

INSTANCE_FORMAT, WIDER_FORMAT = "ctpr-instance/1", "ctpr-instance/2"
_TABLES = ("points", "point_rules", "fleet", "disposal")


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write `instance` as JSON with one node, arc or demand a line: `ctpr-instance/1`, or `/2` if it needs that."""
    head = {
        "format": WIDER_FORMAT if instance.point_keys or instance.fleet_keys else INSTANCE_FORMAT,
        "name": instance.name,
        "depot": instance.depot,
        **({} if instance.fleet else {"vehicles": instance.vehicles, "capacity": _short(instance.capacity)}),
        "stop_cost": _short(instance.stop_cost),
        **{key: _short(float(limit)) for key in LIMIT_KEYS if (limit := getattr(instance, key)) is not None},
        **{key: _short(getattr(instance, key)) for key in POINT_NUMBERS if key in instance.point_keys},
        **({"loading_duration": _short(instance.loading_duration)} if instance.loading_duration else {}),
        **({"crs": instance.crs} if instance.crs else {}),
        **({"meta": instance.meta} if instance.meta else {}),
    }
    tables = {
        "nodes": ({"id": n.id} if n.x is None else n._asdict() for n in instance.nodes),
        "arcs": ([tail, head, _short(cost)] for tail, head, cost in instance.arc_list()),
        "demands": map(_row, instance.demands),
        **{key: map(_row, records) for key in _TABLES if (records := getattr(instance, key))},
    }
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    entries += [f'"{key}": [\n  ' + ",\n  ".join(map(json.dumps, rows)) + "\n ]" for key, rows in tables.items()]
    write_atomically(path, "{\n " + ",\n ".join(entries) + "\n}\n")


def _row(record: Any) -> dict[str, Any]:
    return {key: _short(value) for key, value in record._asdict().items() if value not in (None, ())}


def _short(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_short(entry) for entry in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
