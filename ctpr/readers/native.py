"""Reading `ctpr-instance/1` and `/2`."""

import re
from collections.abc import Iterator
from typing import Any

from ctpr.errors import InputError, did_you_mean, located
from ctpr.files.instance_file import INSTANCE_FORMAT, WIDER_FORMAT
from ctpr.instance import LARGEST_NUMBER, LIMIT_KEYS, Demand, Node
from ctpr.problem.fleet import FLEET_KEYS, DisposalSite, VehicleKind
from ctpr.problem.points import POINT_KEYS, CollectionPoint, PointRule
from ctpr.problem.records import required_fields
from ctpr.readers.draft import Draft, Overrides
from ctpr.support.json_text import parse_json, with_known_keys

_KEYS = (
    *("format", "name", "depot", "vehicles", "capacity", "stop_cost", *LIMIT_KEYS),
    *("crs", "meta", "nodes", "arcs", "demands"),
)
_RECORDS: dict[str, Any] = {
    "points": CollectionPoint,
    "point_rules": PointRule,
    "fleet": VehicleKind,
    "disposal": DisposalSite,
}
_WIDER_KEYS = (*POINT_KEYS, *FLEET_KEYS)
_KINDS = dict.fromkeys(("nodes", "arcs", "demands", *_RECORDS), list) | {"meta": dict, "name": str, "crs": str}
_NO_LIST: Any = None
_KIND_NAMES = {list: "a list", dict: "an object", str: "a string"}
_UNMODELLED = re.compile(r"window|^tw_|depots|pickup|backhaul")
_LIKE_A_LIMIT = re.compile(r"service_?time|max.*(dur|dist|len|time|stop|visit)|(route|tour).*limit|stop_dur|^shift$")


def read_native(text: str, overrides: Overrides) -> Draft:
    parsed = parse_json(text, _whole_if_possible)
    is_wider = _format_of(parsed) == WIDER_FORMAT
    keys, unused = _KEYS + _WIDER_KEYS * is_wider, set[str]()
    entries = _entries(parsed, keys, ("depot", "nodes", "arcs", "demands"), unused)
    for key, kind in _KINDS.items():
        if key in keys and key in entries and not isinstance(entries[key], kind):
            raise InputError(f"{key} must be {_KIND_NAMES[kind]}, not {entries[key]!r:.60}")
    if "capacity" not in entries and not (entries.get("fleet") or overrides.sets_fleet):
        hint = f'; a fleet needs "format": "{WIDER_FORMAT}"' * ("fleet" in unused)
        raise InputError(f"'capacity' is missing; state it, or give --capacity or --vehicles{hint}")
    nodes = _rows(entries, "nodes", ("id", "x", "y"), ("id",), unused)
    needed = ("node", "amount", "prefers") if overrides.walk is None else ("node", "amount")
    demands = _rows(entries, "demands", ("node", "amount", "prefers") + ("costs",) * is_wider, needed, unused)
    stated = {key: entries[key] for key in keys if key in entries and key not in ("format", "nodes", "demands")}
    for table in (table for table in _RECORDS if table in stated):
        stated[table] = list(_rows(entries, table, _RECORDS[table]._fields, required_fields(_RECORDS[table]), unused))
    draft = Draft(
        nodes=[Node(row["id"], row.get("x"), row.get("y")) for row in nodes],
        demands=[Demand(row["node"], row["amount"], row.get("prefers", _NO_LIST), row.get("costs")) for row in demands],
        **stated,
    )
    if wider := [key for key in (*_WIDER_KEYS, "costs") if key in unused and not is_wider]:
        draft.notes.append(f'these keys need "format": "{WIDER_FORMAT}", and are not used: {", ".join(wider)}')
    if unused := unused.difference(wider):
        draft.notes.append(f"these keys mean nothing here, and are not used: {', '.join(sorted(unused)):.200}")
    return draft


def _whole_if_possible(spelt: str) -> float:
    """Data frames write the id 12 as 12.0."""
    number = float(spelt)
    return int(number) if number.is_integer() and abs(number) <= LARGEST_NUMBER else number


def _format_of(parsed: object) -> str:
    stated = with_known_keys(parsed, ["format"]).get("format") if isinstance(parsed, dict) else None
    if stated is None:
        raise InputError(f'not an instance: it lacks "format": "{INSTANCE_FORMAT}"')
    spelt = str(stated).strip().lower()
    if spelt.startswith("ctpr-result/"):
        raise InputError("this is a result, not an instance")
    if spelt not in (INSTANCE_FORMAT, WIDER_FORMAT):
        hint = "; a newer ctpr may read it" if spelt.startswith("ctpr-instance/") else ""
        hint = hint or did_you_mean(spelt, [INSTANCE_FORMAT])
        raise InputError(f"the format is {stated!r:.60}, not {INSTANCE_FORMAT} or /2{hint}")
    return spelt


def _entries(given: object, known: tuple[str, ...], needed: tuple[str, ...], unused: set[str]) -> dict[str, Any]:
    """An object without its nulls. Keys that are not `known` are added to `unused`."""
    entries = {key: value for key, value in with_known_keys(given, known).items() if value is not None}
    for key in entries:
        if key not in known:
            if _UNMODELLED.search(key[:100]):
                raise InputError(f"{key!r:.60} is a feature that ctpr does not model")
            if _LIKE_A_LIMIT.search(key[:100]):
                limits = ", ".join(LIMIT_KEYS)
                raise InputError(f"{key!r:.60} is a feature that ctpr does not model; a whole instance takes {limits}")
            unused.add(key)
    for key in needed:
        if key not in entries:
            raise InputError(f"{key!r} is missing" + "; state it, or derive lists with --walk" * (key == "prefers"))
    return entries


def _rows(
    entries: dict[str, Any], table: str, known: tuple[str, ...], needed: tuple[str, ...], unused: set[str]
) -> Iterator[dict[str, Any]]:
    for at, given in enumerate(entries[table]):
        with located(f"{table}[{at}]"):
            row = _entries(given, known, needed, unused)
            if not isinstance(row.get("prefers", []), list):
                raise InputError(f"prefers must be a list of nodes, not {row['prefers']!r:.60}")
        yield {key: row[key] for key in known if key in row}
