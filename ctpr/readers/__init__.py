"""Reading instances. A file is recognised by its content, never by its name."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ctpr.errors import InputError, located
from ctpr.instance import Instance
from ctpr.problem.fleet import DisposalSite, VehicleKind
from ctpr.readers.covering_tours import is_covering_tour, read_covering_tour
from ctpr.readers.dimacs import is_dimacs, read_dimacs
from ctpr.readers.draft import Draft, Overrides
from ctpr.readers.golden import is_golden, read_golden
from ctpr.readers.keywords import has_keywords
from ctpr.readers.lines import lines_of
from ctpr.readers.native import read_native
from ctpr.readers.swiss import is_swiss, read_swiss
from ctpr.readers.tsplib import read_tsplib
from ctpr.support.text import read_text

__all__ = ["read"]


def read(
    path: str | os.PathLike[str],
    *,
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
    point_share: float | None = None,
    ring_star: float | None = None,
    rounding: str | None = None,
    fleet: Iterable[VehicleKind | Mapping[str, Any]] | None = None,
    disposal: Iterable[DisposalSite | Mapping[str, Any]] | None = None,
    loading_duration: float | None = None,
) -> Instance:
    """Read an instance. Its format is recognised by its content.

    The formats are ctpr-instance/1 and /2, the paper's .dat, TSPLIB, VRPLIB, LKH's .sttsp, and the files of split
    deliveries (DIMACS), of the generalised VRP, of covering tours and of Golden's and Taillard's mixed fleets.

    `vehicles`, `capacity`, `stop_cost` and the limits on a tour replace what the file states. Where it states no
    capacity, `vehicles` also sets one. Where it has no lists, each demand accepts the nodes within `walk`, nearest
    first. `rounding`, "nearest" or "none", replaces the format's own rounding of distances between coordinates.

    `point_cost`, `point_capacity` and `max_points` replace the file's too, and leave out the garage of a .dat file.
    `point_share` sets the point capacity to that share of all demand, or to what the demands' first choices need if
    that is more. `ring_star` is the alpha with which a TSP becomes a ring-star problem.

    `fleet`, `disposal` and `loading_duration` are as in `Instance`, and replace the file's. A `fleet` also replaces its
    vehicles and capacity.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes the path of a file, not {path!r:.60}")
    with located(path):
        limits, points = (max_stops, max_duration, stop_duration), (point_cost, point_capacity, max_points)
        derived, trips = (point_share, ring_star, rounding), (fleet, disposal, loading_duration)
        overrides = Overrides(vehicles, capacity, stop_cost, walk, *limits, *points, *derived, *trips)
        stem = Path(Path(path).name.removesuffix(".gz")).stem
        return _draft(read_text(path), overrides).finish(overrides, stem, path)


def _draft(text: str, overrides: Overrides) -> Draft:
    first = next(lines_of(text), None)
    if first is None:
        raise InputError("the file is empty")
    if first.text.startswith(("{", "[")):
        return read_native(text, overrides)
    if is_dimacs(first):
        return read_dimacs(text, overrides)
    if is_golden(text):
        return read_golden(text, overrides)
    if is_swiss(text):
        return read_swiss(text)
    if is_covering_tour(text):
        return read_covering_tour(text)
    if has_keywords(text):
        return read_tsplib(text, overrides)
    if re.search(r"READY\s+TIME\s+DUE\s+DATE", text[:10_000], re.IGNORECASE):
        raise InputError("this is Solomon's format for time windows, which ctpr does not model")
    if first.text.startswith(("<?xml", "<osm")):
        raise InputError("this is XML, not an instance; `ctpr build` makes an instance from an OpenStreetMap file")
    raise first.error(
        f"{first.text!r:.60} begins no known format: ctpr-instance/1, the paper's .dat, TSPLIB, VRPLIB, "
        "LKH's .sttsp, DIMACS split delivery, generalised VRP, covering tours or Golden's mixed fleets"
    )
