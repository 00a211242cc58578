"""Writes what tests/released/ holds of a release: its names, and small files that it stored.

    python scripts/record_release.py CHECKOUT tests/released/COMMIT

Run it with the Python of the release's own checkout, after putting a `suite.toml` and a `town.osm` into the folder.
"""

import csv
import inspect
import json
import pickle
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import click

import ctpr
from ctpr.cli import main
from ctpr.cuts import Cut, RankOneCut
from ctpr.network import Network
from ctpr.running.registry import load_method, method_names
from decomposition import Branching, Column, Priced, row


def options_of(group: click.Command) -> set[str]:
    if not isinstance(group, click.Group):
        return {flag for option in group.params for flag in option.opts + option.secondary_opts if flag[0] == "-"}
    commands = {name: group.get_command(click.Context(group), name) for name in group.list_commands(None)}
    return {f"{name} {flag}" for name, command in commands.items() for flag in options_of(command)}


def parameters_of(name: str) -> list[str]:
    try:
        return list(inspect.signature(resolve_name(name)).parameters)
    except ValueError:  # an exception
        return []


def command(folder: Path, line: str) -> None:
    subprocess.run([sys.executable, "-m", "ctpr", *line.split()], cwd=folder, check=True)


def store_files(folder: Path) -> None:
    instance = ctpr.generators.sparse(nodes=10, walk=30, vehicles=3, seed=2).replace(name="instance", max_stops=4)
    ctpr.write(instance, folder / "instance.json")
    command(folder, "solve instance.json --output result.json --quiet")
    command(folder, "build town.osm --walk 50 --output town.json")
    command(folder, "solve town.json --method search --time-limit 1 --output town.result.json --quiet")
    command(folder, "run suite.toml --output run --jobs 1 --report")
    result = ctpr.read_result(folder / "result.json")
    values = [instance, result, result.plan, ctpr.check(instance, result.plan), Network(instance), ctpr.InputError("x")]
    values += [Cut([1, 2], {3: -1}, at_least=0), RankOneCut({0: 0.5, 1: 0.5, 2: 0.5}), ctpr.Outcome([[1]], 2.0)]
    values += [Priced([Column((1,), (0,), (1.0,))], -1.0), Branching.on(row.fleet(), 1.5)]
    (folder / "values.pickle").write_bytes(pickle.dumps(values))


def store_programs(checkout: Path, folder: Path) -> None:
    (folder / "manual").mkdir()
    for page in ("usage", "paper", "add-a-cut", "branch-price"):
        programs = re.findall(r"```python\n(.*?)```", (checkout / "docs" / f"{page}.md").read_text(), re.DOTALL)
        (folder / "manual" / f"{page}.txt").write_text("\n".join(programs))
    for path in (checkout / "examples").rglob("*.py"):
        shutil.copy(path, folder / "manual" / f"{path.stem}.txt")


def store_names(checkout: Path, folder: Path) -> None:
    sections = runpy.run_path(str(checkout / "scripts/api_reference.py"))["SURFACE"].values()
    names = {name: members.split() for section in sections for name, members in section.items()}
    tables = sorted((folder / "run").rglob("*.csv"))
    surface = {
        "options": sorted(options_of(main)),
        "settings": {name: sorted(load_method(name).settings) for name in method_names()},
        "columns": {str(path.relative_to(folder / "run")): next(csv.reader(path.open())) for path in tables},
        "parameters": {name: parameters_of(name) if "*" in own or not own else [] for name, own in names.items()},
        "members": {name: sorted(set(own) - {"*"}) for name, own in names.items() if set(own) - {"*"}},
    }
    lines = (f' "{key}": {json.dumps(value)}' for key, value in surface.items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for path in (folder / "run").iterdir():  # the report can be made again
        if path.name not in ("experiment.json", "instances", "results"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


if __name__ == "__main__":
    release, target = (Path(argument).resolve() for argument in sys.argv[1:])
    store_files(target)
    store_programs(release, target)
    store_names(release, target)
