"""Audits a town's plan against the OpenStreetMap extract, with no code of ctpr.

Usage: python scripts/town_audit.py EXTRACT INSTANCE.json RESULT.json MAP.geojson [OPTIONS]
It traces each drawn tour on the extract's own ways, and reads their tags afresh. The exit status is 1 on any finding.

It looks for a tour that passes the depot, outlasts the shift, breaks a limit, a ban, a one-way rule or a turn
restriction, turns round on a main road, or passes through a street for destination traffic. It looks for stops on a
roundabout, a fast road or one closed to walkers, in a junction, on rails or on the far side, and for walks across a
railway, a river or a motorway.
"""

import json
import math
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import osmium
import shapely
from osmium.filter import EmptyTagFilter
from scipy.spatial import KDTree

FOOTPATHS = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform", "construction", "proposed"}
MODES = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")
CLOSED = {"no", "private", "agricultural", "forestry", "customers", "permit"}
SOLID = {"bollard", "block", "cycle_barrier", "chain", "stile", "turnstile", "kissing_gate", "fence", "wall"}
MAIN = {f"{kind}{link}" for kind in ("motorway", "trunk", "primary", "secondary", "tertiary") for link in ("", "_link")}
STREETS = MAIN | {"unclassified", "residential", "living_street"}
AT_A_NODE, BESIDE = 0.15, 5  # metres; tours are drawn along the kerb, and with small bends left out

Tags = dict[str, str]


class Terms(NamedTuple):
    """What the plan must keep to. The working day starts at 07:00."""

    weight: float = 7.5
    size: tuple[float, float, float] = (3.2, 2.3, 7)
    shift: float = 240  # minutes
    loading: float = 3  # seconds for each unit of amount
    left: bool = False  # traffic keeps left


class Step(NamedTuple):
    tail: int
    head: int
    way: int
    forward: bool


class RoadMap:
    def __init__(self, path: Path, latitude: float) -> None:
        self.scale = np.array([math.cos(math.radians(latitude)), 1]) * 111_200
        self.xy: dict[int, np.ndarray] = {}
        self.steps: dict[int, list[Step]] = defaultdict(list)
        self.way_tags: dict[int, Tags] = {}
        self.node_tags: dict[int, Tags] = {}
        self.restrictions: list[tuple[int, Tags, dict[str, list[int]]]] = []
        self.divides: list[shapely.LineString] = []  # railways, rivers and motorways on the ground
        self.paths: list[shapely.LineString] = []  # all other ways, whoever may use them
        file = osmium.io.File(str(path), "osm") if path.suffix == ".xml" else str(path)
        for entry in osmium.FileProcessor(file).with_locations().with_filter(EmptyTagFilter()):
            if entry.is_way():
                self._add_for_walkers(entry)
            if entry.is_node():
                self.node_tags[entry.id] = dict(entry.tags)
            elif entry.is_way() and entry.tags.get("highway", "path") not in FOOTPATHS:
                self._add(entry)
            elif entry.is_relation() and entry.tags.get("type", "").startswith("restriction"):
                roles = defaultdict(list)
                for member in entry.members:
                    roles[f"{member.role} {member.type}"].append(member.ref)
                self.restrictions.append((entry.id, dict(entry.tags), roles))
        self._nodes, self._tree = list(self.xy), KDTree(list(self.xy.values()))

    def _add(self, way: osmium.osm.Way) -> None:
        self.way_tags[way.id] = dict(way.tags)
        placed = {n.ref: self.scale * (n.lon, n.lat) for n in way.nodes if n.location.valid()}
        self.xy |= placed
        for tail, head in pairwise(node.ref for node in way.nodes):
            if tail != head and tail in placed and head in placed:
                self.steps[tail].append(Step(tail, head, way.id, True))
                self.steps[head].append(Step(head, tail, way.id, False))

    def _add_for_walkers(self, way: osmium.osm.Way) -> None:
        tags = way.tags
        divides = tags.get("railway") == "rail" or tags.get("waterway") == "river" or tags.get("highway") == "motorway"
        on_the_ground = all(tags.get(key, "no") == "no" for key in ("bridge", "tunnel", "covered"))
        for placed, nodes in groupby(way.nodes if divides or "highway" in tags else (), lambda n: n.location.valid()):
            if placed and len(line := [(node.lon, node.lat) for node in nodes]) > 1 and (on_the_ground or not divides):
                (self.divides if divides else self.paths).append(shapely.linestrings(self.scale * line))

    def trace(self, line: np.ndarray) -> list[Step] | None:
        """The steps under a line that starts and ends at the depot, or None if it leaves the roads."""
        metres, nearest = self._tree.query(line)
        marks = np.flatnonzero(metres < AT_A_NODE).tolist()
        node = {at: self._nodes[nearest[at]] for at in marks}
        if not marks:
            return None
        lead_in = self._follow(node[marks[0]], line[1 : marks[0] + 1][::-1], None)
        parts = [lead_in and [Step(head, tail, way, not along) for tail, head, way, along in lead_in[::-1]]]
        parts += [self._follow(node[a], line[a : b + 1], node[b]) for a, b in pairwise(marks)]
        parts.append(self._follow(node[marks[-1]], line[marks[-1] : -1], None))
        return None if None in parts else [step for part in parts for step in part or ()]

    def line(self, steps: list[Step]) -> shapely.LineString:
        return shapely.linestrings([self.xy[steps[0].tail], *(self.xy[step.head] for step in steps)])

    def _follow(self, start: int, xy: np.ndarray, end: int | None) -> list[Step] | None:
        """The walk from `start` that keeps closest to the line. Without `end`, the line ends between two nodes."""
        if len(xy) < 2 or (start == end and len(xy) == 2):
            return []
        line, found = shapely.linestrings(xy), []
        stack = [[step] for step in self.steps[start]]
        while stack:
            last = (walk := stack.pop())[-1]
            if last.head == end or (end is None and shapely.dwithin(self.line([last]), shapely.Point(xy[-1]), BESIDE)):
                found.append(walk)
            if last.head != end and shapely.dwithin(line, shapely.Point(self.xy[last.head]), BESIDE):
                seen = {step.head for step in walk} | ({start} if len(walk) == 1 or start != end else set())
                stack += [[*walk, step] for step in self.steps[last.head] if step.head not in seen]
        fits = []
        for walk in found:
            if (misfit := shapely.distance(traced := self.line(walk), shapely.points(xy)).max()) <= BESIDE:
                # A loop fits as well in both directions, so see where each line is after a quarter of its length.
                early = shapely.distance(*shapely.line_interpolate_point([line, traced], 0.25, normalized=True))
                fits.append((round(misfit, 1), early * (start == end), traced.length, walk))
        return min(fits)[-1] if fits else None


def number(text: str) -> float:
    """Of a limit in tonnes, metres or km/h. Other units are taken for 0, so that they show up as findings."""
    if not (match := re.match(r"(\d+(?:[.,]\d+)?) ?(.*)", text)):
        return 0 if text == "below_default" else math.inf
    return float(match[1].replace(",", ".")) * (match[2] in ("", "t", "m"))


def conditional_ban(text: str, terms: Terms) -> bool:
    """Whether a rule `no @ ...` may hold on a weekday between 07:00 and the end of the shift."""
    for condition in re.findall(r"\bno ?@ ?([^@]*)", text):
        spans = [
            [60 * int(h) + int(m) for h, m in (s[:2], s[2:])] for s in re.findall(r"(\d+):(\d+)-(\d+):(\d+)", condition)
        ]
        work = range(420, 420 + int(terms.shift))
        hours = not spans or any((a <= t < b) if a < b else not b <= t < a for a, b in spans for t in work)
        if hours and not re.fullmatch(r"\(?((Sa|Su|PH)[,\- ]*)+\)?", condition.strip()):
            return True
    return False


def broken_limits(tags: Tags, direction: str, terms: Terms) -> Iterator[str]:
    height, width, length = terms.size
    needs = {"weight": terms.weight, "axleload": terms.weight / 3, "height": height, "width": width, "length": length}
    for key, value in tags.items():
        form = re.fullmatch(rf"max(?:gc)?({'|'.join(needs)})(?:rating)?(?::(?:hgv|goods|physical|{direction}))*", key)
        exempt = re.search("none ?@[^@]*(destination|delivery)", tags.get(f"{key}:conditional", ""))
        if form and number(value) < needs[form[1]] and not exempt:
            yield f"{key}={value}"
    if 0 < number(tags.get("width", "")) < width and "highway" in tags and "barrier" not in tags:
        yield f"width={tags['width']}"
    if tags.get("smoothness") in ("horrible", "very_horrible", "impassable"):
        yield f"smoothness={tags['smoothness']}"


def closed_to_trucks(tags: Tags, terms: Terms) -> Iterator[str]:
    for mode in MODES:
        if conditional_ban(rule := tags.get(f"{mode}:conditional", ""), terms):
            yield f"{mode}:conditional={rule}"
        if mode in tags:
            if set(tags[mode].split(";")) <= CLOSED and not re.search("@[ (]*(destination|delivery)", rule):
                yield f"{mode}={tags[mode]}"
            return
    if tags.get("barrier") in SOLID:
        yield f"barrier={tags['barrier']}"


def broken_signs(roads: RoadMap, steps: list[Step], terms: Terms) -> Iterator[str]:
    for way, forward in {step[2:] for step in steps}:
        tags = roads.way_tags[way]
        implied = tags.get("junction") == "roundabout" or tags["highway"] == "motorway"
        if tags.get("oneway:hgv", tags.get("oneway", "yes" * implied)) in (
            ("-1",) if forward else ("yes", "true", "1")
        ):
            yield f"way {way}: against the one-way rule"
        faults = *broken_limits(tags, "forward" if forward else "backward", terms), *closed_to_trucks(tags, terms)
        yield from (f"way {way}: {fault}" for fault in faults)
    for node in {before.head for before, after in pairwise(steps) if before.tail != after.head}:
        tags = roads.node_tags.get(node, {})
        faults = (
            *broken_limits(tags, "forward|backward", terms),
            *closed_to_trucks(tags if "barrier" in tags else {}, terms),
        )
        yield from (f"node {node}: {fault}" for fault in faults)


def is_local(tags: Tags) -> bool:
    return next((tags[mode] for mode in MODES if mode in tags), "") in ("destination", "delivery")


def through_steps(roads: RoadMap, node: int, terms: Terms) -> Iterator[Step]:
    """The steps from a node that are surely open to any passing truck."""
    at_node = roads.node_tags.get(node, {})
    for step in () if "barrier" in at_node or any(broken_limits(at_node, "forward", terms)) else roads.steps[node]:
        tags = roads.way_tags[step.way]
        plain = not is_local(tags) and "area" not in tags and not any(key.endswith(":conditional") for key in tags)
        if tags["highway"] in STREETS and plain and not any(broken_signs(roads, [step], terms)):
            yield step


def bad_reversals(roads: RoadMap, steps: list[Step], terms: Terms) -> Iterator[str]:
    for before, after in pairwise(steps):
        if math.dist(roads.xy[before.tail], roads.xy[before.head]) < 2 * AT_A_NODE:
            continue  # the trace cannot tell two nodes at one place apart
        if before.tail == after.head and any(roads.way_tags[s.way]["highway"] in MAIN for s in roads.steps[after.tail]):
            onward = (step for step in through_steps(roads, after.tail, terms) if step.head != after.head)
            if any(not any(broken_turns(roads, [before, step])) for step in onward):
                yield f"node {after.tail}: turns round on a main road"


def short_cuts(roads: RoadMap, steps: list[Step], stops: np.ndarray, terms: Terms) -> Iterator[str]:
    """Drives without a stop through streets for destination traffic, where others lead round. Not the depot's own."""
    runs = [(local, list(run)) for local, run in groupby(steps, lambda step: is_local(roads.way_tags[step.way]))]
    for local, run in runs[1:-1]:
        if local and not shapely.dwithin(roads.line(run), shapely.points(stops), BESIDE).any():
            seen, todo = set(), [run[0].tail]
            while todo:
                heads = {step.head for step in through_steps(roads, todo.pop(), terms)} - seen
                seen |= heads
                todo += heads
            if run[-1].head in seen - {run[0].tail}:
                yield f"way {run[0].way}: passes through a street for destination traffic"


def broken_turns(roads: RoadMap, steps: list[Step]) -> Iterator[str]:
    ways = [way for way, _ in groupby(step[2:] for step in steps)]
    for relation, tags, roles in roads.restrictions:
        rule = tags.get("restriction:hgv") or tags.get("restriction") or tags.get("restriction:conditional", "")
        if "hgv" in tags.get("except", "") or tags["type"] not in ("restriction", "restriction:hgv"):
            continue
        # For each time that the tour comes by way of `from` and `via`: whether it goes on by `to`.
        taken = [
            b.way in roles["to w"] and (a.way != b.way or (a.tail == b.head) == ("u_turn" in rule))
            for a, b in pairwise(steps)
            if a.head in roles["via n"] and a.way in roles["from w"]
        ]
        if count := len(roles["via w"]):
            for at in range(len(ways) - count - 1):
                first, *via, last = (way for way, _ in ways[at : at + count + 2])
                if first in roles["from w"] and set(via) == set(roles["via w"]):
                    taken.append(last in roles["to w"])
        if (rule.startswith("no_") and any(taken)) or (rule.startswith("only_") and not all(taken)):
            yield f"relation {relation}: {rule}"


def bad_stops(roads: RoadMap, steps: list[Step], stops: np.ndarray) -> Iterator[str]:
    """A stop is 2.5 m from the middle of its road, or on it."""
    lines = [roads.line([step]) for step in steps]
    for stop in shapely.points(stops):
        metres = shapely.distance(lines, stop)
        misfit = np.minimum(metres, np.abs(metres - 2.5))
        for way in {steps[at].way for at in np.flatnonzero(misfit <= misfit.min() + 0.1)}:
            tags = roads.way_tags[way]
            fast = tags["highway"].startswith("motorway") or tags.get("motorroad") == "yes"
            fast |= 80 <= number(tags.get("maxspeed", "0")) < math.inf
            zones = (tags.get(key, "") for key in ("maxspeed:type", "source:maxspeed", "zone:traffic"))
            fast |= "rural" in tags.get("maxspeed", "".join(zones) * (tags["highway"] in MAIN))
            if fast or tags.get("junction") == "roundabout" or tags.get("foot") == "no":
                yield f"way {way}: a stop on a roundabout, a fast road or where nobody may walk"


def stops_in_the_way(roads: RoadMap, steps: list[Step], stops: np.ndarray, terms: Terms) -> Iterator[str]:
    for node in {step.head for step in steps}:
        metres = np.hypot(*(stops - roads.xy[node]).T).min()
        if metres < 12 and roads.node_tags.get(node, {}).get("railway") == "level_crossing":
            yield f"node {node}: a stop on a level crossing"
        if metres < 7 and len({step.head for step in through_steps(roads, node, terms)}) > 2:
            yield f"node {node}: a stop in a junction"


def far_sides(roads: RoadMap, steps: list[Step], stops: np.ndarray, line: np.ndarray, terms: Terms) -> Iterator[str]:
    """A stop at a kerb must lie on the truck's own side, as its drawn `line` passes it."""
    lines = [roads.line([step]) for step in steps]
    tails, heads = (np.array([roads.xy[step[end]] for step in steps]) for end in (0, 1))
    for stop in stops:
        metres, ahead, aside = shapely.distance(lines, shapely.Point(stop)), heads - tails, stop - tails
        on_the_left = ahead[:, 0] * aside[:, 1] > ahead[:, 1] * aside[:, 0]
        at = 1 + np.hypot(*(line[1:-1] - stop).T).argmin()
        onward = ahead @ (line[at + 1] - line[at - 1]) > 0
        if metres.min() > 1 and not (on_the_left == terms.left)[onward & (metres < 3)].any():
            yield f"way {steps[metres.argmin()].way}: a stop on the far side of the street"


def impossible_walks(roads: RoadMap, features: list[dict]) -> Iterator[str]:
    """No walk is shorter than the straight line, or than the way by a crossing or an end of what lies across it."""
    divides = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(roads.divides)))
    divide_tree, path_tree = shapely.STRtree(divides), shapely.STRtree(roads.paths)
    gaps = {}
    for walk in (feature for feature in features if feature["properties"]["kind"] == "walk"):
        home, stop = ends = roads.scale * walk["geometry"]["coordinates"]
        least = math.dist(home, stop)
        for at in divide_tree.query(line := shapely.linestrings(ends), "intersects"):
            if at not in gaps:
                crossed = shapely.intersection(divides[at], path_tree.geometries[path_tree.query(divides[at])])
                gaps[at] = shapely.get_coordinates([*crossed, divides[at].boundary])
            if len(gaps[at]) and shapely.get_num_geometries(line.intersection(divides[at])) % 2:
                least = max(least, (np.hypot(*(gaps[at] - home).T) + np.hypot(*(gaps[at] - stop).T)).min())
        if (metres := walk["properties"]["whole_metres"]) < 0.99 * least - BESIDE:
            lon, lat = walk["geometry"]["coordinates"][0]
            yield f"home at {lat},{lon}: said to walk {metres} m, but must walk at least {least:.0f} m"


def broken_promises(town: dict, features: list[dict]) -> Iterator[str]:
    """Under a limit from the door, only a home that has no candidate within it may walk farther."""
    walks = (feature["properties"]["whole_metres"] for feature in features if feature["properties"]["kind"] == "walk")
    if town.get("walk_from") == "door" and town["walk"]:
        for (lon, lat, *_), listed, metres in zip(town["homes"], town["whole_walks"], walks, strict=True):
            if metres > max(town["walk"], min(listed)):
                yield f"home at {lat},{lon}: walks {metres} m from the door"


def audit(extract: Path, instance_file: Path, result_file: Path, geojson: Path, terms: Terms) -> list[str]:
    instance, result, drawing = (json.loads(path.read_text()) for path in (instance_file, result_file, geojson))
    costs = {(tail, head): cost for tail, head, cost in instance["arcs"]}
    roads, findings = RoadMap(extract, instance["nodes"][0]["y"]), []
    shapes = defaultdict(list)
    for feature in drawing["features"]:
        shapes[feature["properties"]["kind"], feature["properties"].get("tour")].append(
            feature["geometry"]["coordinates"]
        )
    for place, tour in enumerate((tour for tour in result["tours"] if tour["stops"]), 1):
        found = ["passes the depot"] * (instance["depot"] in tour["path"][1:-1])
        standing = sum(instance["stop_cost"] + terms.loading * stop["quantity"] for stop in tour["stops"])
        if (seconds := standing + sum(costs[arc] for arc in pairwise(tour["path"]))) > 60 * terms.shift + 0.01:
            found.append(f"outlasts the shift: {seconds / 60:.0f} min")
        if (steps := roads.trace(line := roads.scale * shapes["tour", place][0])) is None:
            found.append("leaves the roads")
        elif steps:
            stops = roads.scale * shapes["stop", place]
            found += [*broken_signs(roads, steps, terms), *broken_turns(roads, steps), *bad_stops(roads, steps, stops)]
            found += [*bad_reversals(roads, steps, terms), *short_cuts(roads, steps, stops, terms)]
            found += [*stops_in_the_way(roads, steps, stops, terms), *far_sides(roads, steps, stops, line, terms)]
        findings += [f"tour {place}: {finding}" for finding in sorted(set(found))]
    features = drawing["features"]
    return [*findings, *impossible_walks(roads, features), *broken_promises(instance["meta"]["town"], features)]


@click.command(help=__doc__)
@click.argument("files", nargs=4, type=click.Path(exists=True, path_type=Path))
@click.option("--weight", default=Terms().weight, metavar="TONNES")
@click.option("--size", default=Terms().size, type=(float, float, float), metavar="HEIGHT WIDTH LENGTH")
@click.option("--shift", default=Terms().shift, metavar="MINUTES")
@click.option("--loading", default=Terms().loading, type=float, metavar="SECONDS", help="For each unit of amount.")
@click.option("--left", is_flag=True, help="Traffic keeps left.")
def main(files: tuple[Path, Path, Path, Path], **terms: float) -> None:
    findings = audit(*files, Terms(**terms))
    click.echo("\n".join(findings) or "Nothing found.")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
