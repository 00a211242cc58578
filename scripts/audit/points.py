"""What the homes bring to each point, against what is collected, allowed and listed."""

import csv
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from audit.days import Town
from audit.terms import Terms


def bad_points(town: Town, tours: list[dict], terms: Terms, point_list: Path | None) -> Iterator[str]:
    collected = Counter[int]()
    for stop in (stop for tour in tours for stop in tour["stops"]):
        collected[stop["node"]] += stop["quantity"]
    demands = town.instance["demands"]
    chosen = [next((node for node in demand["prefers"] if node in collected), None) for demand in demands]
    homes, brought = Counter(chosen[demand] for *_, demand in town.details["homes"]), Counter[int | None]()
    for *_, amount, demand in town.details["homes"]:
        brought[chosen[demand]] += amount
    for at in set(range(len(demands))) - {demand for *_, demand in town.details["homes"]}:  # the required sites
        brought[chosen[at]] += demands[at]["amount"]
    if None in chosen:
        yield f"{homes[None]} homes, or a required site, have no point"
    if len(collected) > terms.max_points:
        yield f"{len(collected)} points are more than the budget"
    own = {point["node"]: point["capacity"] for point in town.instance.get("points", ()) if "capacity" in point}
    expected = {}
    for node, quantity in collected.items():
        amount, capacity, (lat, lon) = brought[node], own.get(node, terms.point_capacity), town.place[node]
        if not math.isclose(quantity, amount, rel_tol=1e-6, abs_tol=1e-9):
            yield f"point at {lat},{lon}: {amount:g} is brought, but {quantity:g} collected"
        if amount > capacity * (1 + 1e-8):
            yield f"point at {lat},{lon}: overflows"
        expected[lat, lon] = homes[node], amount, terms.container or capacity
    yield from _bad_list(point_list, expected) if point_list else ()


def _bad_list(path: Path, expected: dict[tuple[float, float], tuple[int, float, float]]) -> Iterator[str]:
    """`expected` has each point's homes, its amount, and what a container there holds, if that is known."""
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    listed = {(float(row["latitude"]), float(row["longitude"])): row for row in rows}
    if listed.keys() != expected.keys():
        yield "the list of points has other points than the plan"
    for lat, lon in listed.keys() & expected.keys():
        row, (homes, amount, size) = listed[lat, lon], expected[lat, lon]
        if int(row["households"]) != homes or not math.isclose(float(row["amount"]), amount, abs_tol=1e-6):
            yield f"point at {lat},{lon}: is listed with other households, or another amount"
        if size < math.inf and int(row["containers"]) != math.ceil(amount / size - 1e-8):
            yield f"point at {lat},{lon}: is listed with {row['containers']} containers for {amount:g}"
