"""Small OpenStreetMap files, drawn in metres, and the command line to run on them."""

import csv
import runpy
import sys
from pathlib import Path
from xml.sax.saxutils import quoteattr

from click.testing import CliRunner

import ctpr
from ctpr.cli import main
from ctpr.network import Network
from ctpr.town.geometry import Plane

VILLAGE = Path(__file__).parents[2] / "instances" / "village.osm"
CASES = Path(__file__).parents[1] / "cases" / "town"
PAPER = "--speed-model", "paper"
PLANE = Plane((9.5, 47.0))


def _audit():
    """The script's names. It finds its parts beside itself, where another `towns` would hide this module."""
    sys.path.append(scripts := str(Path(__file__).parents[2] / "scripts"))
    try:
        return runpy.run_path(f"{scripts}/town_audit.py")
    finally:
        sys.path.remove(scripts)


AUDIT = _audit()


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def lat_lon(x, y):
    return "{:.6f},{:.6f}".format(*PLANE.degrees((x, y))[0][::-1])


def place(instance, node):
    """A node's position, rounded to half a metre."""
    return tuple((2 * PLANE.metres(instance.nodes[instance.position[node]][1:])[0]).round() / 2)


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def leg(instance, start, end):
    """The seconds from the stop at one position to that at another."""
    network = Network(instance)
    stop_at = {place(instance, node): stop for node, stop in network.stop_of.items()}
    return network.distances()[stop_at[start], stop_at[end]]


class Sketch:
    """Ways that share a position share a node. In the name of a tag, __ stands for a colon."""

    def __init__(self, folder):
        self.path = folder / "sketch.osm"
        self.nodes, self.node_tags, self.clipped, self.ways, self.relations = {}, {}, set(), [], []

    def node(self, at, **tags):
        self.node_tags.setdefault(at, {}).update(tags)
        return self.nodes.setdefault(at, len(self.nodes) + 1)

    def way(self, *line, **tags):
        refs = "".join(f'<nd ref="{self.node(at)}"/>' for at in line)
        self.ways.append(f'<way id="{len(self.ways) + 1}">{refs}{_tags(tags)}</way>')
        return len(self.ways)

    def road(self, *line, highway="residential", **tags):
        return self.way(*line, highway=highway, **tags)

    def box(self, west, south, east, north, **tags):
        return self.way((west, south), (east, south), (east, north), (west, north), (west, south), **tags)

    def house(self, x, y, side=10, building="yes", **tags):
        return self.box(x - side / 2, y - side / 2, x + side / 2, y + side / 2, building=building, **tags)

    def relation(self, *ways, **tags):
        members = "".join(f'<member type="way" ref="{way}" role=""/>' for way in ways)
        self.relations.append(f'<relation id="{len(self.relations) + 1}">{members}{_tags(tags)}</relation>')

    def restriction(self, source, via, target, **tags):
        """`via` is a position, or a list of ways."""
        between = [("way", way) for way in via] if isinstance(via, list) else [("node", self.node(via))]
        parts = [("way", source, "from"), *((*part, "via") for part in between), ("way", target, "to")]
        members = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*part) for part in parts)
        tags = {"type": "restriction"} | tags
        self.relations.append(f'<relation id="{len(self.relations) + 1}">{members}{_tags(tags)}</relation>')

    def places(self, name, *positions):
        """A CSV file of points, which are called A, B, ..."""
        lines = (f"{chr(65 + at)},{lat_lon(*position)}" for at, position in enumerate(positions))
        (path := self.path.with_name(name)).write_text("\n".join(["name,lat,lon", *lines]))
        return path

    def boundary(self, name, *box, level=8, **tags):
        self.relation(self.box(*box), type="boundary", boundary="administrative", admin_level=level, name=name, **tags)

    def save(self, ways_first=False):
        nodes = [
            '<node id="{}" lat="{}" lon="{}">{}</node>'.format(
                number, *lat_lon(*at).split(","), _tags(self.node_tags[at])
            )
            for at, number in self.nodes.items()
            if at not in self.clipped
        ]
        objects = [*self.ways, *self.relations, *nodes] if ways_first else [*nodes, *self.ways, *self.relations]
        self.path.write_text("\n".join(['<osm version="0.6">', *objects, "</osm>"]), encoding="utf-8")
        return self.path

    def attempt(self, *options, walk=0, file=None):
        return run("build", file or self.save(), "--walk", walk, "--output", self.path.with_suffix(".json"), *options)

    def build(self, *options, **more):
        """The instance. What the command printed is kept in `said`."""
        outcome = self.attempt(*options, **more)
        assert outcome.exit_code == 0, outcome.output
        self.said = outcome.output
        return ctpr.read(self.path.with_suffix(".json"))

    def plan(self, *options):
        """Solve what was built last, and map it with these options. Returns the result."""
        built, plan = self.path.with_suffix(".json"), self.path.with_name("plan.json")
        result = ctpr.solve(ctpr.read(built), "search", settings={"iterations": 2000})
        result.write(plan)
        outcome = run("map", built, plan, "--output", self.path.with_name("stops.csv"), *options)
        assert outcome.exit_code == 0, outcome.output
        self.said, self.stops = outcome.output, rows(self.path.with_name("stops.csv"))
        return result

    def refusal(self, *options, **more):
        outcome = self.attempt(*options, **more)
        assert outcome.exit_code == 2, outcome.output
        return outcome.stderr


def _tags(tags):
    return "".join(f'<tag k="{key.replace("__", ":")}" v={quoteattr(str(value))}/>' for key, value in tags.items())
