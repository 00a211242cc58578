"""XML that libosmium would misread: merged extracts, history, JOSM's deletions, and what Overpass and OSMnx write."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse, tostring

import numpy as np

from ctpr.errors import InputError

_KINDS = ("node", "way", "relation")
_IRREGULAR = [
    re.compile(pattern)
    for pattern in (rb"action=.delete", rb"visible=.false", rb"<remark", rb"<action", rb"<nd [^>]*lat=", rb"\0")
]
_VERSION = re.compile(rb"<osm\b[^>]*\sversion=.0\.6")  # libosmium refuses any other
_UNNAMED_NODES = 2**50  # above every real id

Key = tuple[int, int]  # the kind of an object, and its id


def is_irregular(path: Path) -> bool:
    """A quick look at the bytes, since `write_regular` is several times slower than libosmium."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not _VERSION.search(data, 0, 4096) or any(pattern.search(data) for pattern in _IRREGULAR):
            return True
        for kind in _KINDS:
            found = re.finditer(rb"<%b(?:\s[^>]*?)??\sid=.(-?\d{1,18})" % kind.encode(), data)
            ids = np.fromiter((int(match[1]) for match in found), np.int64)
            if (np.diff(np.sort(ids)) == 0).any():
                return True
    return False


def write_regular(source: Path, target: Path) -> None:
    """Keep the latest version of each object, unless that is deleted. Of equal versions, keep the fullest."""
    latest: dict[Key, tuple[tuple[int, bool, int], bytes]] = {}
    unnamed: dict[tuple[str, str], int] = {}
    try:
        for element in _objects(source):
            for entry in [*_inline_objects(element, unnamed), element]:
                key = _KINDS.index(entry.tag), int(entry.attrib["id"])
                deleted = entry.get("action") == "delete" or entry.get("visible") == "false"
                rank = int(entry.get("version", 0)), deleted, len(entry) + ("lat" in entry.attrib)
                if key not in latest or rank >= latest[key][0]:
                    latest[key] = rank, b"" if deleted else tostring(entry, "utf-8")
    except InputError:
        raise
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"the file is damaged or cut short: {error}") from None
    with target.open("wb") as file:
        file.writelines([b'<osm version="0.6">', *(latest[key][1] for key in sorted(latest)), b"</osm>"])


def _objects(source: Path) -> Iterator[Element]:
    with source.open("rb") as file:
        for _, element in iterparse(file):
            if element.tag == "remark" and re.search("error|timed out|memory", remark := element.text or "", re.I):
                raise InputError(f"Overpass cut this reply short, so fetch it again. It remarks: {remark.strip():.300}")
            if element.tag == "action":
                raise InputError("it lists changes, not the map itself; use an extract")
            if element.tag in _KINDS:
                yield element
                element.clear()


def _inline_objects(element: Element, unnamed: dict[tuple[str, str], int]) -> Iterator[Element]:
    """Overpass's `out geom` puts positions inside ways, and the ways of a relation inside it, without node ids."""
    for part in [*element.findall("bounds"), *element.findall("center")]:
        element.remove(part)
    for member in element.findall("member"):
        if len(member):
            way = Element("way", id=member.attrib["ref"])
            way.extend(member)
            del member[:]
            yield from _inline_objects(way, unnamed)
            yield way
        elif "lat" in member.attrib:
            yield _node(member.attrib["ref"], member)
    for corner in element.findall("nd"):
        if "lat" in corner.attrib:
            if "ref" not in corner.attrib:
                position = corner.attrib["lat"], corner.attrib["lon"]
                corner.set("ref", str(unnamed.setdefault(position, _UNNAMED_NODES + len(unnamed))))
            yield _node(corner.attrib["ref"], corner)
        elif "ref" not in corner.attrib:  # clipped by a box
            corner.set("ref", str(_UNNAMED_NODES - 1))


def _node(number: str, placed: Element) -> Element:
    return Element("node", id=number, lat=placed.attrib["lat"], lon=placed.attrib["lon"])
