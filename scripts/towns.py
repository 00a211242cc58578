"""The towns benchmark: build every extract and each municipality of Liechtenstein, then plan, check and audit each.

Usage: python scripts/towns.py [--heavy] [--output FOLDER] [TOWN ...]
Run it again to do only what is missing. docs/benchmarks.md holds its figures.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import click
from town_audit import Terms, audit

import ctpr
from ctpr.experiments.experiment import read_experiment
from ctpr.experiments.records import read_record
from ctpr.maps.exports import geojson
from ctpr.maps.scene import Scene
from ctpr.report.table import Cell, Heading, Table
from ctpr.support.files import write_atomically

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
COMMON = "--walk 100 --shift 240"
# The options of a light and a heavy truck, and what the audit holds each to.
TRUCKS = {
    False: ("--capacity 1550 --truck-weight 7.5", Terms()),
    True: ("--waste-per-person 9 --capacity 10000", Terms(24, (3.5, 2.5, 10), loading=0.5)),
}
SUITE = """name = "Towns"
methods = ["search"]
time_limit = { per_demand = 0.01, at_least = 1 }

[[instances]]
files = "built/*.json"
"""
COLUMNS = [
    Heading("town"),
    *(Heading(title, ",d") for title in ("homes", "not served", "candidates", "tours", "truck-days")),
    *(Heading(title, style) for step in ("build", "plan") for title, style in ((f"{step} s", ".1f"), ("MB", ".0f"))),
    Heading("points", ",d"),
    Heading("hours", ".2f"),
    Heading("longest h", ".2f"),
    Heading("audit"),
]


def build(name: str, truck: str, folder: Path) -> None:
    """Build in a process of its own, and record its wall time and peak memory."""
    file, *options = TOWNS[name]
    options += f"{COMMON} {truck}".split()
    command = [*CTPR, "build", str(DATA / file), *options, "--output", f"{folder}/built/{name}.json"]
    started = time.monotonic()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    if status:
        sys.exit(f"{name} did not build")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    write_atomically(folder / "built" / f"{name}.usage", json.dumps([time.monotonic() - started, megabytes]))


def row(name: str, terms: Terms, folder: Path) -> list[Cell]:
    instance = ctpr.read(built := folder / "built" / f"{name}.json")
    run = next(run for run in read_experiment(folder).runs if run.instance == name)
    record = read_record(folder, run, with_tours=True)
    town, result = instance.meta["town"], record.result
    if not (verdict := ctpr.check(instance, result)):
        sys.exit(f"{name}: {verdict}")
    scene = Scene(instance, result.plan)
    result.write(plan := folder / "plans" / f"{name}.json")
    write_atomically(drawing := plan.with_suffix(".geojson"), geojson(scene))
    for finding in (findings := audit(DATA / TOWNS[name][0], built, plan, drawing, terms)):
        click.echo(f"{name}: {finding}")
    return [
        name,
        len(town["homes"]),
        len(town["unserved"]),
        len({node for demand in instance.demands for node in demand.prefers}),
        len(scene.drives),
        scene.truck_days,
        *json.loads((folder / "built" / f"{name}.usage").read_text()),
        record.usage.get("wall_seconds"),
        record.usage.get("peak_memory_mb"),
        len(scene.points),
        scene.cost / 3600,
        max(drive.seconds for drive in scene.drives) / 3600,
        f"{len(findings)} FINDINGS" if findings else "clean",
    ]


@click.command(help=__doc__)
@click.argument("towns", nargs=-1, type=click.Choice(list(TOWNS)), metavar="[TOWN]...")
@click.option("--output", "folder", type=click.Path(path_type=Path), default="runs/towns")
@click.option("--heavy", is_flag=True, help="A truck of 24 t, in place of one of 7.5 t.")
def main(towns: tuple[str, ...], folder: Path, heavy: bool) -> None:
    (truck, terms), folder = TRUCKS[heavy], folder / ("heavy" if heavy else "light")
    names = towns or tuple(TOWNS)
    for name in names:
        if not (folder / "built" / f"{name}.usage").exists():
            build(name, truck, folder)
    write_atomically(suite := folder / "towns.toml", SUITE)
    chosen = [f"--instance={name}" for name in names]
    subprocess.run([*CTPR, "run", str(suite), "--output", str(folder), "--jobs", "1", *chosen], check=False)
    rows = [row(name, terms, folder) for name in names]
    click.echo("\n" + Table("towns", "Towns with a 100 m walk", COLUMNS, rows).text())
    sys.exit(any(cells[-1] != "clean" for cells in rows))


if __name__ == "__main__":
    main()
