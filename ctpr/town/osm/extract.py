"""Reading OpenStreetMap files, in any order of their objects, and with ways clipped at the edge."""

import bz2
import gzip
import lzma
import math
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import osmium
import shapely
from osmium.filter import IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, NOTHING, RELATION, WAY

from ctpr.errors import InputError
from ctpr.town.osm.irregular_xml import is_irregular, write_regular
from ctpr.town.rules.conditions import Tags
from ctpr.town.rules.limits import NODE_KEYS

Position = tuple[float, float]  # longitude, latitude
Box = tuple[float, float, float, float]  # west, south, east, north

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_RESTRICTION_KEYS = [
    f"restriction{mode}{form}"
    for mode in ("", ":hgv", ":goods", ":motorcar", ":motor_vehicle", ":vehicle")
    for form in ("", ":conditional")
]
_KEEP_THE_LATEST = "keep only the latest with `osmium time-filter`, or save it as .osm"


class Way(NamedTuple):
    """An unbroken run of a way's nodes."""

    id: int
    tags: Tags
    nodes: list[int]
    positions: list[Position]


class Shape(NamedTuple):
    """A building, a plot of land or a boundary. `outline` is None if the file holds only a part of it."""

    id: str
    tags: Tags
    outline: shapely.Geometry | None


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: list[tuple[str, int, str]]  # n, w or r; the id; the role


@dataclass
class Extract:
    """What a town needs from the file. `extent` spans the roads of the whole file."""

    highways: list[Way] = field(default_factory=list)
    buildings: list[Shape] = field(default_factory=list)
    land: list[Shape] = field(default_factory=list)
    rails_and_rivers: list[Way] = field(default_factory=list)
    obstacles: dict[int, Tags] = field(default_factory=dict)  # nodes with a barrier, a limit, signals or the like
    restrictions: list[Relation] = field(default_factory=list)
    addresses: list[tuple[Position, Tags]] = field(default_factory=list)  # those that are nodes
    extent: Box | None = None
    driving_sides: set[str] = field(default_factory=set)  # as the boundaries in the file state them


@contextmanager
def open_osm(path: str | Path) -> Iterator["OsmFile"]:
    """The content decides the format, not the name. A compressed file is unpacked once, for all passes."""
    with tempfile.TemporaryDirectory(prefix="ctpr-") as folder:
        try:
            plain = Path(path).absolute()  # libosmium would download a name that looks like a URL
            if decompressor := _DECOMPRESSORS.get(_head(plain)[:2]):
                with decompressor(plain) as packed, (plain := Path(folder) / "unpacked").open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
            kind = _format(_head(plain))
            if kind == "osm" and is_irregular(plain):
                write_regular(plain, plain := Path(folder) / "regular")
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise InputError(f"cannot read: {getattr(error, 'strerror', None) or error}") from None
        yield OsmFile(osmium.io.File(str(plain), kind))


def _format(head: bytes) -> str:
    if b"OSMHeader" in head[:32]:
        return "pbf"
    text = head.replace(b"\0", b"")
    if b"<osmChange" in text:
        raise InputError("it lists changes, not the map itself; use an extract")
    if b"<osm" in text:
        return "osm"
    if b"Overpass" in text or b"OSM3S" in text:
        raise InputError("this reply of Overpass is JSON or an error page; ask it for [out:xml]")
    cause = "it is empty" if not head else "expected .osm.pbf or .osm, plain or as .gz, .bz2 or .xz"
    raise InputError(f"not an OpenStreetMap file: {cause}")


class _Repeats:
    """Notices the objects that a merged PBF file holds twice. XML is rid of them beforehand."""

    def __init__(self) -> None:
        self._versions: dict[int, int] = {}

    def is_new(self, entry: Any) -> bool:
        if (version := self._versions.get(entry.id)) is None:
            self._versions[entry.id] = entry.version
        elif version != entry.version:
            raise InputError(f"it holds several versions of {entry.type_str()}{entry.id}; {_KEEP_THE_LATEST}")
        return version is None


class OsmFile:
    def __init__(self, file: osmium.io.File) -> None:
        self._file = file
        with _reading(), osmium.io.Reader(file, NOTHING) as reader:
            if reader.header().has_multiple_object_versions:
                raise InputError(f"it holds the map's history; {_KEEP_THE_LATEST}")
        self._locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locator.ignore_errors()
        # One pass stores every node's position, and keeps the few nodes whose tags matter.
        keys = KeyFilter("barrier", "building", "addr:housenumber", "highway", "railway", "population", *NODE_KEYS)
        marked = filter(_Repeats().is_new, self._scan(NODE, self._locator, keys))
        self._marked = {n.id: (dict(n.tags), (n.lon, n.lat)) for n in marked if n.location.valid()}

    def boundaries(self) -> list[Shape]:
        """The named administrative areas. One without a population takes that of its centre, if that has its name."""
        filters = TagFilter(("boundary", "administrative")), KeyFilter("name")
        ways = filter(_Repeats().is_new, self._scan(WAY, *filters, self._locator))
        rings, relations = [self._ring(way) for way in ways if way.is_closed()], []
        for relation in self._relations(*filters):
            nodes = (self._marked[ref][0] for kind, ref, _ in relation.members if kind == "n" and ref in self._marked)
            centre = next((tags for tags in nodes if tags.get("name") == relation.tags["name"]), {})
            relations.append(relation._replace(tags={"population": centre.get("population", ""), **relation.tags}))
        return rings + self._multipolygons(relations)

    def extract(self, box: Box | None) -> Extract:
        """The roads, paths, buildings and land in or near `box`, or in the whole file."""
        west, south, east, north = box or (-math.inf, -math.inf, math.inf, math.inf)

        def wanted(position: Position | None) -> bool:
            return position is None or (west <= position[0] <= east and south <= position[1] <= north)

        found, repeats = Extract(), _Repeats()
        samples: list[Position] = []
        for way in self._scan(WAY, KeyFilter("highway", "building", "landuse", "railway", "waterway"), self._locator):
            if (count := len(way.nodes)) < 2:
                continue
            is_highway = "highway" in way.tags
            is_line = is_highway or not ("building" in way.tags or "landuse" in way.tags)
            probes = [self._position(way.nodes[at]) for at in ((0, count // 2, count - 1) if is_line else (0,))]
            if is_highway:
                samples += filter(None, probes)
            if not any(map(wanted, probes)) or not repeats.is_new(way):
                continue
            if is_line:
                (found.highways if is_highway else found.rails_and_rivers).extend(self._runs(way))
            else:
                (found.buildings if "building" in way.tags else found.land).append(self._ring(way))
        relations = self._relations(
            KeyFilter("type"), KeyFilter("building", "landuse", "driving_side", *_RESTRICTION_KEYS)
        )
        found.driving_sides = {entry.tags["driving_side"] for entry in relations if "driving_side" in entry.tags}
        found.restrictions = [entry for entry in relations if entry.tags["type"].startswith("restriction")]
        for shape in self._multipolygons([entry for entry in relations if entry.tags["type"] == "multipolygon"]):
            if "building" in shape.tags or "landuse" in shape.tags:
                (found.buildings if "building" in shape.tags else found.land).append(shape)
        for node, (tags, position) in self._marked.items():
            if wanted(position) and "addr:housenumber" in tags:
                found.addresses.append((position, tags))
            if wanted(position) and "building" in tags:
                found.buildings.append(Shape(f"n{node}", tags, shapely.Point(position)))
            if any(key in ("barrier", "highway", "railway") or key.startswith("max") for key in tags):
                found.obstacles[node] = tags
        found.extent = shapely.multipoints(samples).bounds if samples else None
        return found

    def _scan(self, kind: Any, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self._file, kind)
        for step in filters:
            processor.with_filter(step)
        with _reading():
            yield from processor

    def _relations(self, *filters: Any) -> list[Relation]:
        return [
            Relation(entry.id, dict(entry.tags), [(member.type, member.ref, member.role) for member in entry.members])
            for entry in filter(_Repeats().is_new, self._scan(RELATION, *filters))
        ]

    @cached_property
    def _unsaved(self) -> dict[int, Position]:
        """An editor gives new nodes negative ids, which libosmium's index does not hold."""
        return {node.id: (node.lon, node.lat) for node in self._scan(NODE) if node.id < 0 and node.location.valid()}

    def _position(self, node: Any) -> Position | None:
        location = node.location
        if location.valid():
            return location.lon, location.lat
        return self._unsaved.get(node.ref) if node.ref < 0 else None

    def _runs(self, way: Any) -> Iterator[Way]:
        """Never bridges a gap: the clipped part may lead anywhere."""
        tags, nodes = dict(way.tags), [(node.ref, self._position(node)) for node in way.nodes]
        for _, group in groupby(nodes, key=lambda node: node[1] is None):
            run = [(node, position) for node, position in group if position]
            if len(run) > 1:
                yield Way(way.id, tags, [node for node, _ in run], [position for _, position in run])

    def _ring(self, way: Any) -> Shape:
        """A building that is clipped still stands, so it keeps the corners that the file has."""
        corners = [position for position in map(self._position, way.nodes) if position]
        outline = None
        if len(corners) == len(way.nodes) > 3 and way.is_closed():
            outline = shapely.polygons(corners)
        elif corners and "building" in way.tags:
            outline = shapely.multipoints(corners).centroid
        return Shape(f"w{way.id}", dict(way.tags), outline)

    def _multipolygons(self, relations: list[Relation]) -> list[Shape]:
        rings = [{ref for kind, ref, _ in relation.members if kind == "w"} for relation in relations]
        members = set().union(*rings)
        lines = {}
        by_id = [IdFilter(members)] if min(members, default=0) > 0 else []
        for way in self._scan(WAY, *by_id, self._locator) if members else ():
            if way.id in members and len(way.nodes) > 1 and all(positions := list(map(self._position, way.nodes))):
                lines[way.id] = shapely.linestrings(positions)
        shapes = []
        for (relation, tags, _), ways in zip(relations, rings, strict=True):
            whole = ways and ways <= lines.keys()
            area = shapely.build_area(shapely.union_all([lines[way] for way in sorted(ways)])) if whole else None
            shapes.append(Shape(f"r{relation}", tags, None if area is None or area.is_empty else area))
        return shapes


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"the file is damaged or cut short: {error}") from None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)
