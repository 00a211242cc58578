"""Writing `ctpr-instance/1`."""

import json
import os

from ctpr.instance import LIMIT_KEYS, Instance
from ctpr.support.files import write_atomically

INSTANCE_FORMAT = "ctpr-instance/1"


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write `instance` as `ctpr-instance/1`, which is JSON with one node, arc or demand a line."""
    head = {
        "format": INSTANCE_FORMAT,
        "name": instance.name,
        "depot": instance.depot,
        "vehicles": instance.vehicles,
        "capacity": _short(instance.capacity),
        "stop_cost": _short(instance.stop_cost),
        **{key: _short(float(limit)) for key in LIMIT_KEYS if (limit := getattr(instance, key)) is not None},
        **({"crs": instance.crs} if instance.crs else {}),
        **({"meta": instance.meta} if instance.meta else {}),
    }
    tables = {
        "nodes": ({"id": n.id} if n.x is None else n._asdict() for n in instance.nodes),
        "arcs": ([tail, head, _short(cost)] for tail, head, cost in instance.arc_list()),
        "demands": ({**demand._asdict(), "amount": _short(demand.amount)} for demand in instance.demands),
    }
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    entries += [f'"{key}": [\n  ' + ",\n  ".join(map(json.dumps, rows)) + "\n ]" for key, rows in tables.items()]
    write_atomically(path, "{\n " + ",\n ".join(entries) + "\n}\n")


def _short(number: float) -> float:
    return int(number) if number.is_integer() else number
