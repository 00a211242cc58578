"""What a run found, and its file formats `ctpr-result/1` and `/2`."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, StrictInt, StrictStr, ValidationError

from ctpr.errors import InputError, located
from ctpr.plan import Plan, Tour, Visit
from ctpr.support.files import write_atomically
from ctpr.support.json_text import parse_json, with_known_keys
from ctpr.support.notebook import html_facts, html_table
from ctpr.support.text import read_text

RESULT_FORMAT, WIDER_FORMAT = "ctpr-result/1", "ctpr-result/2"
_MAIN_KEYS = ("format", "status", "cost", "lower_bound", "tours")
_MOST_SHOWN = 20  # tours, and stops of each, in a notebook

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Result:
    """What a run found: the `tours` of its best plan, their `cost`, and a `lower_bound` on the cost of every plan.

    `status` is "optimal" if the two agree to a relative 1e-6, "feasible" for any other plan, "infeasible" if it is
    proven that there is none, and "unknown" otherwise. `message` says why a plan or a bound is missing or was cut
    short.

    `cost_parts` divides the cost into "travel", "stops" for the visits, "points" for the open stops, and "demands".
    A fleet adds "vehicles" for its fixed costs, and disposal sites add "unloading".

    `seed`, `options` and `versions` tell how to repeat the run. `history` holds (seconds, cost, bound) at each
    improvement, and `statistics` the method's own counters.
    """

    instance: str
    method: str
    status: Status
    cost: float | None
    lower_bound: float | None
    seconds: float
    tours: tuple[Tour, ...] = field(default=(), repr=False)
    message: str = ""
    interrupted: bool = False
    seed: int | None = None
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    history: tuple[tuple[float, float | None, float | None], ...] = field(default=(), repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)
    cost_parts: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def plan(self) -> Plan | None:
        return None if self.cost is None and not self.tours else Plan(self.tours)

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost, or None if either is missing."""
        if self.cost is None or self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    def __str__(self) -> str:
        parts = [f"{self.instance}: {self.status}", *(f"{name} {value}" for name, value in self._figures().items())]
        if self.cost is not None:
            counts = {"tour": len(self.tours), "stop": sum(len(tour.stops) for tour in self.tours)}
            if trips := sum(visit.unload_at is not None for tour in self.tours for visit in tour.stops):
                counts = {"tour": counts["tour"], "trip": trips, "stop": counts["stop"]}
            parts += [f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
        return "\n".join(filter(None, [", ".join([*parts, self._effort()]), self._parts(), self.message]))

    def _repr_html_(self) -> str:
        facts = self._figures() | {
            "of which": self._parts() or None,
            "time": self._effort(),
            "message": self.message or None,
        }
        rows: list[tuple[object, ...]] = [
            (_title(number, tour), len(tour.stops), float(tour.load), _shortened(tour.stops))
            for number, tour in enumerate(self.tours[:_MOST_SHOWN], 1)
        ]
        if len(self.tours) > _MOST_SHOWN:
            rows.append((f"and {len(self.tours) - _MOST_SHOWN} more", "", "", ""))
        tours = html_table(("tour", "stops", "load", "at nodes"), rows) if rows else ""
        return html_facts(f"{self.instance}: {self.status}", facts) + tours

    def _figures(self) -> dict[str, str]:
        figures = (("cost", self.cost, ".2f"), ("bound", self.lower_bound, ".2f"), ("gap", self.gap, ".2%"))
        return {name: format(value, style) for name, value, style in figures if value is not None}

    def _parts(self) -> str:
        """Nothing where only travel and stops cost."""
        if not any(cost for name, cost in self.cost_parts.items() if name not in ("travel", "stops")):
            return ""
        return " + ".join(f"{name} {cost:.2f}" for name, cost in self.cost_parts.items() if cost)

    def _effort(self) -> str:
        return f"{self.seconds:.1f} s by {self.method}{' (interrupted)' * self.interrupted}"

    def to_dict(self) -> dict[str, Any]:
        entries = {"format": RESULT_FORMAT} | {entry.name: getattr(self, entry.name) for entry in fields(self)}
        entries["tours"] = [_stored(tour) for tour in self.tours]
        if any(tour.vehicle is not None or any(v.unload_at is not None for v in tour.stops) for tour in self.tours):
            entries["format"] = WIDER_FORMAT
        if not self.cost_parts:
            del entries["cost_parts"]
        return entries

    def write(self, path: str | os.PathLike[str]) -> None:
        """Store it as `ctpr-result/1`, or `/2` if the plan needs that. A reader never sees half a file."""
        entries = (f'"{key}": {json.dumps(_plain(value))}' for key, value in self.to_dict().items())
        write_atomically(path, "{\n " + ",\n ".join(entries) + "\n}\n")

    @staticmethod
    def from_dict(entries: object) -> "Result":
        entries = with_known_keys(entries, _MAIN_KEYS) if isinstance(entries, dict) else {}
        if entries.get("format") not in (RESULT_FORMAT, WIDER_FORMAT):
            raise InputError(f'not a result: it lacks "format": "{RESULT_FORMAT}"')
        try:
            stored = _StoredResult.model_validate(entries)
        except ValidationError as error:
            first = error.errors()[0]
            steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"] if step != "int")
            raise InputError(f"{''.join(steps).lstrip('.')}: {first['msg']}") from None
        tours = tuple(
            Tour(tuple(Visit(**dict(visit)) for visit in tour.stops), tuple(tour.path or ()), tour.vehicle)
            for tour in stored.tours or ()
        )
        return Result(**{**dict(stored), "tours": tours})


def read_result(path: str | os.PathLike[str]) -> Result:
    """Read a `ctpr-result/1` or `/2` file."""
    with located(path):
        return Result.from_dict(parse_json(read_text(path)))


def _stored(tour: Tour) -> dict[str, Any]:
    kind = {} if tour.vehicle is None else {"vehicle": tour.vehicle}
    return kind | {"stops": [visit._asdict() for visit in tour.stops], "path": list(tour.path)}


def _title(number: int, tour: Tour) -> object:
    return number if tour.vehicle is None else f"{number}, {tour.vehicle}"


def _shortened(visits: tuple[Visit, ...]) -> str:
    shown = (f"{v.node}" + f" (unloads at {v.unload_at})" * (v.unload_at is not None) for v in visits[:_MOST_SHOWN])
    return ", ".join(shown) + ", ..." * (len(visits) > _MOST_SHOWN)


def _plain(value: Any) -> Any:
    """Strict JSON data. Methods may put NumPy values or infinities in their statistics; none should lose a result."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


_Finite = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class _StoredVisit(BaseModel):
    node: StrictInt | StrictStr
    quantity: _Finite
    unload_at: StrictInt | StrictStr | None = None


class _StoredTour(BaseModel):
    stops: list[_StoredVisit]
    path: list[StrictInt | StrictStr] | None = None
    vehicle: StrictStr | None = None


class _StoredResult(BaseModel):
    instance: str = ""
    method: str = ""
    status: Status = "feasible"
    cost: _Finite | None = None
    lower_bound: _Finite | None = None
    seconds: _Finite = 0.0
    tours: list[_StoredTour] | None = None
    message: str = ""
    interrupted: bool = False
    seed: int | None = None
    options: dict[str, Any] = {}
    versions: dict[str, str] = {}
    history: tuple[tuple[float, float | None, float | None], ...] = ()
    statistics: dict[str, Any] = {}
    cost_parts: dict[str, _Finite] = {}
