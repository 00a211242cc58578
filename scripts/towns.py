"""The towns benchmark: build every extract and each municipality of Liechtenstein, then plan, check and audit each.

Usage: python scripts/towns.py [--heavy | --fleet] [--revise] [--output FOLDER] [TOWN ...]
Run it again to do only what is missing. docs/benchmarks.md holds its figures.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import click
from audit.terms import Place, Terms
from audit.walks import moved_homes
from town_audit import audit

import ctpr
from ctpr.experiments.experiment import read_experiment
from ctpr.experiments.records import read_record
from ctpr.maps.scene import Scene
from ctpr.problem.reach import served_alone
from ctpr.report.table import Cell, Heading, Table
from ctpr.support.files import write_atomically
from ctpr.town.geometry import globe_metres

DATA = Path(os.environ.get("CTPR_DATA") or Path(__file__).parents[2] / "shared" / "data") / "osm"
CTPR = [sys.executable, "-m", "ctpr"]
COUNTRY = "liechtenstein-latest.osm.pbf"
MUNICIPALITIES = "Balzers Eschen Gamprin Mauren Planken Ruggell Schaan Schellenberg Triesen Triesenberg Vaduz"
TOWNS = {
    "Laufamholz": ["Laufamholzstrasse.osm.xml"],
    "Harsdorf": ["harsdorf.osm.pbf"],
    "Kirchfeld": ["karlsruhe-kirchfeld.osm.pbf"],
    "Krems": ["krems.osm.gz"],
    "Lauf": ["lauf-200115.osm.pbf"],
    **{name: [COUNTRY, "--place", name] for name in MUNICIPALITIES.split()},
    "Liechtenstein": [COUNTRY],
}
# Invented places for the garage and the disposal site, on or near each file's roads.
YARDS: dict[str, tuple[Place, Place]] = {
    "Laufamholzstrasse.osm.xml": ((49.4659, 11.1566), (49.44, 11.06)),
    "harsdorf.osm.pbf": ((50.0074, 11.5892), (49.96, 11.6)),
    "karlsruhe-kirchfeld.osm.pbf": ((49.046, 8.3903), (49.0368, 8.3933)),
    "krems.osm.gz": ((48.406, 15.6095), (48.3998, 15.6617)),
    "lauf-200115.osm.pbf": ((49.5007, 11.2606), (49.511, 11.296)),
    COUNTRY: ((47.172, 9.505), (47.177, 9.484)),
}
FLEET = Path(__file__).parents[1] / "instances" / "towns-fleet.csv"
WALK = 100
NEAR = 3 * WALK  # a new point is within a walk of a home of the old one, and draws homes within a walk of itself
# The options of each way to collect, and what the audit holds it to.
TRUCKS = {
    "light": ("--shift 240 --capacity 1550 --truck-weight 7.5", Terms(capacity=1550)),
    "heavy": (
        "--shift 240 --waste-per-person 9 --capacity 10000",
        Terms(24, (3.5, 2.5, 10), loading=0.5, capacity=10000),
    ),
    "fleet": ("--waste-per-person 9 --point-cost 30 --container 110", Terms(loading=0.5, container=110)),
}
SUITE = """name = "Towns"
methods = ["search"]
time_limit = { per_demand = 0.01, at_least = 1 }

[[instances]]
files = "built/*.json"
"""
COLUMNS = [
    Heading("town"),
    *(Heading(title, ",d") for title in ("homes", "not served", "candidates", "tours", "trips", "truck-days")),
    *(Heading(title, style) for step in ("build", "plan") for title, style in ((f"{step} s", ".1f"), ("MB", ".0f"))),
    Heading("sheets s", ".1f"),
    Heading("points", ",d"),
    Heading("for one kind only", ",d"),
    Heading("hours", ".2f"),
    Heading("longest h", ".2f"),
    Heading("homes moved", ",d"),
    Heading("farthest m", ".0f"),
    Heading("audit"),
]


def measured(*arguments: object) -> tuple[float, float]:
    """Run a command in a process of its own, for its wall time and peak memory."""
    command, started = [*CTPR, *map(str, arguments)], time.monotonic()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.monotonic() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


class Town:
    def __init__(self, name: str, trucks: str, folder: Path) -> None:
        (file, *place), (options, self.terms) = TOWNS[name], TRUCKS[trucks]
        self.name, self.folder, self.extract, self.fleet = (
            name,
            folder,
            DATA / file,
            FLEET if trucks == "fleet" else None,
        )
        self.options = [self.extract, *place, "--walk", WALK, *options.split()]
        if self.fleet:
            garage, plant = YARDS[file]
            self.options += ["--fleet", FLEET, "--depot", "{},{}".format(*garage), "--disposal", "{},{}".format(*plant)]
            self.terms = self.terms._replace(garage=garage, disposal=(plant,))
        self.built, self.plan = folder / "built" / f"{name}.json", folder / "plans" / f"{name}.json"

    def build(self) -> None:
        if not (usage := self.built.with_suffix(".usage")).exists():
            write_atomically(usage, json.dumps(measured("build", *self.options, "--output", self.built)))

    def audited(self, built: Path, plan: Path, **more: Any) -> tuple[float, list[str]]:
        """The seconds for the maps and sheets, and the findings."""
        drawing, gpx, points = (plan.with_suffix(ending) for ending in (".geojson", ".gpx", ".points.csv"))
        outputs = "--output", drawing, "--output", gpx, "--points", points, "--sheets", plan.with_suffix(".html")
        seconds, _ = measured("map", built, plan, *outputs)
        return seconds, audit(self.extract, built, plan, drawing, self.terms, self.fleet, points, gpx, **more)

    def revised(self, scene: Scene) -> tuple[list[Cell], list[str]]:
        """Forbid the point with the most homes. Gives how many move and how far from it, and the findings."""
        lon, lat = max(scene.points.values(), key=lambda point: len(point.residents)).position
        veto, built, plan = (self.folder / "revised" / f"{self.name}{end}" for end in (".csv", ".built.json", ".json"))
        write_atomically(veto, f"lat,lon\n{lat},{lon}\n")
        measured("build", *self.options, "--forbid", veto, "--output", built)
        measured("revise", self.built, self.plan, built, "--output", plan, "--quiet")
        _, findings = self.audited(built, plan, revised=(self.plan.with_suffix(".geojson"), lat, lon, NEAR))
        moved = moved_homes(*(json.loads(f.with_suffix(".geojson").read_text())["features"] for f in (self.plan, plan)))
        return [len(moved), float(globe_metres(moved, (lon, lat)).max())], [f"revised: {text}" for text in findings]

    def row(self, revise: bool) -> list[Cell]:
        instance = ctpr.read(self.built)
        run = next(run for run in read_experiment(self.folder).runs if run.instance == self.name)
        record = read_record(self.folder, run, with_tours=True)
        record.result.write(self.plan)
        seconds, findings = self.audited(self.built, self.plan)
        town, scene, reached = instance.meta["town"], Scene(instance, record.result.plan), served_alone(instance)
        moves, further = self.revised(scene) if revise else ([None, None], [])
        for finding in (findings := findings + further):
            click.echo(f"{self.name}: {finding}")
        return [
            self.name,
            len(town["homes"]),
            len(town["unserved"]),
            len({node for demand in instance.demands for node in demand.prefers}),
            len(scene.drives),
            sum(len(drive.unloadings) for drive in scene.drives) or None,
            scene.truck_days,
            *json.loads(self.built.with_suffix(".usage").read_text()),
            record.usage.get("wall_seconds"),
            record.usage.get("peak_memory_mb"),
            seconds,
            len(scene.points),
            sum(not reached[:, instance.position[node]].all() for node in scene.points) if self.fleet else None,
            scene.cost / 3600,
            max(drive.seconds for drive in scene.drives) / 3600,
            *moves,
            f"{len(findings)} FINDINGS" if findings else "clean",
        ]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(TOWNS)), metavar="[TOWN]...")
@click.option("--output", "folder", type=click.Path(path_type=Path), default="runs/towns")
@click.option("--heavy", "trucks", flag_value="heavy", help="A truck of 24 t, in place of one of 7.5 t.")
@click.option("--fleet", "trucks", flag_value="fleet", help="Trucks of 6 and 26 t, a garage and a disposal site.")
@click.option("--revise", is_flag=True, help="Also forbid the point with the most homes, and revise the plan.")
def main(names: tuple[str, ...], folder: Path, trucks: str | None, revise: bool) -> None:
    folder /= (trucks := trucks or "light")
    towns = [Town(name, trucks, folder) for name in names or TOWNS]
    for town in towns:
        town.build()
    write_atomically(suite := folder / "towns.toml", SUITE)
    chosen = [f"--instance={town.name}" for town in towns]
    subprocess.run([*CTPR, "run", str(suite), "--output", str(folder), "--jobs", "1", *chosen], check=False)
    rows = [town.row(revise) for town in towns]
    click.echo("\n" + Table("towns", f"Towns with a {WALK} m walk", COLUMNS, rows).without_empty_columns().text())
    sys.exit(any(cells[-1] != "clean" for cells in rows))


if __name__ == "__main__":
    main()
