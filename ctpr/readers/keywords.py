"""The grammar that TSPLIB, VRPLIB and LKH share: `KEY : value` lines and `..._SECTION`s of numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from ctpr.errors import InputError, did_you_mean
from ctpr.readers.lines import Line, lines_of

MOST_NODES = 1_000_000

# Each may be one value for all vehicles, or a section with a row for each.
VEHICLE_KEYS = ("CAPACITY", "VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST")
_VALUES = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "GVRP_SETS", *VEHICLE_KEYS),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_DATA_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_SECTIONS = (
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "EDGE_DATA_SECTION"),
    *("DEMAND_SECTION", "DEPOT_SECTION", "REQUIRED_NODES_SECTION", "GVRP_SET_SECTION", "INTRA_CLUSTER_DISTANCE"),
    *("SERVICE_TIME_SECTION", *(f"{key}_SECTION" for key in VEHICLE_KEYS)),
)
_TYPES = ("TSP", "ATSP", "STTSP", "CVRP", "ACVRP", "SDVRP", "VRP", "DVRP", "DCVRP", "GVRP", "HFVRP", "HVRP")

# Patterns for the keys and the TYPEs of other problems.
_UNMODELLED = {
    "time windows": r"TIME_WINDOWS?(_SECTION)?|RELEASE_TIME_SECTION|\w*TW",
    "a limit on routes other than DISTANCE": r"(VEHICLES_)?(MAX_)?(DISTANCE|DURATION)(_SECTION)?",
    "several depots": r"VEHICLES_(RELOAD_)?DEPOT_SECTION|MDC?VRP",
    "pickups and deliveries": r"(PICKUP|BACKHAUL|LINEHAUL)\w*|(1-|M-)?PD\w+|VRPB|VRP[SM]PD",
    "vehicles that differ in more than capacity and costs": r"VEHICLES_(?!FIXED_COST|UNIT_DIST)\w+",
    "optional customers": r"PRIZES?_SECTION|\w*GROUP_SECTION|\w*SET_SECTION|\w*_SETS|PC(TSP|VRP)|A?GTSP|AGVRP|OP",
    "fixed edges": r"FIXED_EDGES(_SECTION)?",
    "precedences": r"SOP",
    "open routes": r"OVRP",
    "an exact number of tours": r"SALESMEN|MTSP",
}
_KEY_LINE = re.compile(r"(?!(?:nan|inf|infinity)\b)([a-z][\w-]*)\s*[:=]?\s*(.*)", re.IGNORECASE)


@dataclass
class Keywords:
    """Each key's line, holding its value, and each section's rows. `closed` says that the file had its EOF."""

    values: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    closed: bool = False
    notes: list[str] = field(default_factory=list)

    def line(self, key: str) -> Line:
        if key not in self.values:
            raise InputError(f"{key} is missing{self.cut_off_hint}")
        return self.values[key]

    def rows(self, section: str) -> list[Line]:
        self.line(section)
        return self.sections[section]

    def choice(self, key: str, allowed: Collection[str]) -> str:
        line = self.line(key)
        word = line.text.upper().partition("(")[0].strip()  # some files add a remark in brackets
        if word not in allowed:
            _refuse_unmodelled(line, word, f"{key} {word:.60}")
            hint = did_you_mean(word, allowed)
            raise line.error(f"{key} {line.text!r:.60} is not supported{hint}; these are: {', '.join(allowed)}")
        return word

    @property
    def kind(self) -> str | None:
        return self.choice("TYPE", _TYPES) if "TYPE" in self.values else None

    @property
    def cut_off_hint(self) -> str:
        return "" if self.closed else "; is the file cut off?"

    def dimension(self, most: int = MOST_NODES) -> int:
        line = self.line("DIMENSION")
        return line.whole(line.text, "DIMENSION", 1, most)


def has_keywords(text: str) -> bool:
    pattern = r"^[^\S\n]*+((name|type|comment|dimension)[^\S\n]*+[:=]|dimension[^\S\n]++\d|\w+_section\b)"
    return re.search(pattern, text[:100_000], re.IGNORECASE | re.MULTILINE) is not None


def parse_keywords(text: str) -> Keywords:
    found = Keywords()
    rows: list[Line] | None = None
    for line in lines_of(text):
        if found.closed:
            found.notes.append(f"what follows EOF, from line {line.at}, is not read")
            break
        if match := _KEY_LINE.fullmatch(line.text):
            rows = _add_key(found, match[1], Line(line.at, match[2]))
        elif rows is None:
            raise line.error(f"{line.text!r:.60} is neither a key nor part of a section")
        else:
            rows.append(line)
    if rows and rows[-1].text != "-1" and text[-1].isdigit():
        found.notes.append(f"line {rows[-1].at} ends without a line break or EOF; check that it is not cut off")
    return found


def _add_key(found: Keywords, spelt: str, value: Line) -> list[Line] | None:
    """Record a key; if it opens a section, return the list for its rows."""
    key = spelt.upper()
    if key == "EOF":
        found.closed = True
        return None
    if key not in _VALUES and key not in _SECTIONS:
        _refuse_unmodelled(value, key, f"{key:.60}")
        raise value.error(f"unknown key {spelt!r:.60}{did_you_mean(key, _VALUES + _SECTIONS)}")
    if key in found.values and key != "COMMENT":
        raise value.error(f"{key} is given twice")
    found.values[key] = value
    if key == "DIMENSION":
        found.dimension()
    elif key == "TYPE":
        found.choice(key, _TYPES)
    elif key in _SECTIONS:
        return found.sections.setdefault(key, [value] if value.text else [])
    return None


def _refuse_unmodelled(line: Line, word: str, shown: str) -> None:
    for feature, pattern in _UNMODELLED.items():
        if re.fullmatch(pattern, word[:100]):
            raise line.error(f"{shown} asks for {feature}, which ctpr does not model")
