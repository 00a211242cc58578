"""The command-line options that `build`, `map` and `savings` share. Only click is imported, for a quick --help."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from ctpr.errors import InputError

if TYPE_CHECKING:
    from ctpr.town.operation.service import Service
    from ctpr.town.survey import Town

LONGEST_WALK = 2000  # metres; lists grow with its square
_SHORTEST_WALK = 5
OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


class Number(click.FloatRange):
    """A finite number within bounds."""

    name = "number"

    def __init__(self, least: float, most: float = 1e12, above: bool = False) -> None:
        super().__init__(least, most, min_open=above)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if isinstance(value, str) and re.fullmatch(r"[\d.]+(,[\d.]+)+", value):
            self.fail(f"write {value!r} with a decimal point, and no mark between thousands.", param, ctx)
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return f"{'above' if self.min_open else 'from'} {self.min:g}" + f" to {self.max:g}" * (self.max != 1e12)


class Degrees(Number):
    def __init__(self) -> None:
        super().__init__(-180, 180)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from ctpr.town.layers.numbers import refuse_minutes

        try:
            refuse_minutes(value)
        except InputError as error:
            self.fail(f"{error}.", param, ctx)
        return super().convert(value, param, ctx)


class WalkingDistance(Number):
    def __init__(self) -> None:
        super().__init__(0, LONGEST_WALK)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if 0 < (metres := super().convert(value, param, ctx)) < _SHORTEST_WALK:
            slip = f"--walk {metres:g} is as good as door to door. It counts metres, with no mark between thousands"
            click.echo(f"Warning: {slip}.", err=True)
        return metres


class TimeOfDay(click.ParamType):
    """Gives minutes after midnight."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        if not (match := re.fullmatch(r"([01]?\d|2[0-3])(?:[:.]([0-5]\d))?", value.strip())):
            self.fail(f"expected a time such as 06:30, not {value!r}.", param, ctx)
        return 60 * int(match[1]) + int(match[2] or 0)


class Several(click.ParamType):
    """Values separated by commas: exactly `count` of them, or else any number, sorted and without repeats."""

    name = "list"

    def __init__(self, each: click.ParamType, count: int | None = None) -> None:
        self._each, self._count = each, count

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        parts = value.split(",")
        if self._count not in (None, len(parts)):
            self.fail(f"expected {param and param.metavar}, with decimal points, not {value!r}.", param, ctx)
        if not self._count and any(re.fullmatch(r"0\d\d", part) for part in parts[1:]):
            self.fail(f"commas separate the values in {value!r}; write a thousand as 1000.", param, ctx)
        values = [self._each.convert(part.strip(), param, ctx) for part in parts]
        return tuple(values if self._count else sorted(set(values)))


_POSITIVE = Number(0, above=True)
_SITE_FILES = ("forbid", "require", "sites")
_REPEATED = (*_SITE_FILES, "open", "disposal")
_CHOICES: dict[str, tuple[Any, str, str]] = {
    "place": (str, "NAME", "Serve the municipality with this boundary (default: the whole file)."),
    "bbox": (Several(Degrees(), 4), "SOUTH,WEST,NORTH,EAST", "Serve this box."),
    "polygon": (str, "FILE", "Serve the polygons in this file."),
    "depot": (Several(Degrees(), 2), "LAT,LON", "Where tours start and end (default: the main entry to the town)."),
    "disposal": (Several(Degrees(), 2), "LAT,LON", "Where trucks unload, several times a day (default: at the depot)."),
    "fleet": (str, "FILE.csv", "The kinds of truck: name, capacity, and count, costs, shift, weight and size."),
    "households": (str, "FILE", "CSV, xlsx, GeoJSON or GeoPackage with inhabitants or amount; replaces the estimate."),
    "farthest": (Number(0, LONGEST_WALK, True), "METRES", "A home farther from a road is not served (default 200)."),
    "forbid": (str, "FILE", "Points, lines or areas where no stop may be."),
    "require": (str, "FILE", "Points that must be served."),
    "sites": (str, "FILE", "The only candidates, such as today's collection points."),
    "open": (str, "NAME", "A track or private road that the truck may use; also as a way's id, w123."),
    "drive_on": (click.Choice(["right", "left"]), "right|left", "Default: what the file's country says, or right."),
    "crs": (str, "CODE", "Reference system of the files that state none, such as EPSG:2056."),
}
_SERVICE: dict[str, tuple[Any, str, str]] = {
    "capacity": (_POSITIVE, "Q", "Load of a tour; without --vehicles, sets their number."),
    "walk_from": (click.Choice(["kerb", "door"]), "kerb|door", "Where --walk starts to count (default kerb)."),
    "waste_per_person": (_POSITIVE, "KG", "Count amounts in kg (default: in inhabitants)."),
    "truck_weight": (Number(0.1, 1000), "TONNES", "When full (default: from the load, and at least 7.5)."),
    "truck_size": (Several(Number(0.5, 30), 3), "HEIGHT,WIDTH,LENGTH", "In metres (default: from the weight)."),
    "shift": (Number(1, 24 * 60), "MINUTES", "The longest tour, with loading and unloading; chooses enough tours."),
    "start": (TimeOfDay(), "HH:MM", "When the working day begins (default 07:00)."),
    "speed_model": (click.Choice(["road", "paper"]), "road|paper", "How long driving takes (default road)."),
    "collecting_speed": (Number(0.01, 100), "M/S", "Speed between near stops (default 2)."),
    "depot_speed": (Number(0.01, 100), "M/S", "Speed of the depot's and other long drives (default: each road's)."),
    "stop_cost": (Number(0), "SECONDS", "Time for each stop (default 5)."),
    "loading_time": (Number(0), "SECONDS", "Time for each unit of amount (default 0.5 a kg, 3 an inhabitant)."),
    "unloading_time": (Number(0), "SECONDS", "Time for each unloading (default 600)."),
    "turning_time": (Number(0, 3600), "SECONDS", "Time to turn round (default 30)."),
    "buffer": (Number(0, 1), "SHARE", "Spare capacity of the whole fleet (default 0.05)."),
    "fill": (Number(0.01, 1), "SHARE", "How much of --capacity a tour may use (default 1)."),
    "point_cost": (Number(0), "SECONDS", "What each collection point costs, as time of the truck (default 0)."),
    "point_capacity": (_POSITIVE, "AMOUNT", "The most that homes may bring to one point."),
    "max_points": (click.IntRange(1), "N", "The most collection points."),
    "container": (_POSITIVE, "AMOUNT", "What one container holds (default: a point's capacity, or 1,100 litres)."),
}


def town_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for name, (kind, metavar, text) in reversed((_CHOICES | _SERVICE).items()):
        flag = f"--{name.replace('_', '-')}"
        once = _only_one if name in _CHOICES and name not in _REPEATED else None
        command = click.option(flag, type=kind, metavar=metavar, help=text, multiple=name in _CHOICES, callback=once)(
            command
        )
    return command


def _only_one(ctx: click.Context, param: click.Parameter, values: tuple[Any, ...]) -> Any:
    """Click would keep the last, but whoever names two depots or two places means both."""
    if len(set(values)) > 1:
        raise click.BadParameter(f"it is given {len(values)} times, but a plan takes only one.")
    return values[0] if values else None


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, ())}


def input_files(options: dict[str, Any]) -> list[str | None]:
    return [
        options["households"],
        options["polygon"],
        options["fleet"],
        *(path for name in _SITE_FILES for path in options[name]),
    ]


def tiles_option(command: Callable[..., Any]) -> Callable[..., Any]:
    text = "Background, with {z}, {x} and {y} (default: OpenStreetMap's, for a page on a web server)."
    return click.option("--tiles", default=OSM_TILES, metavar="URL|none", callback=_tiles, help=text)(command)


def _tiles(ctx: click.Context, param: click.Parameter, address: str) -> str | None:
    if address == "none":
        return None
    if not address.startswith(("https://", "http://")) or not all(part in address for part in ("{z}", "{x}", "{y}")):
        raise click.BadParameter(f"expected none, or an address such as {OSM_TILES}")
    return address


def surveyed(path: str, options: dict[str, Any], vehicles: int | None) -> tuple["Town", "Service"]:
    """Read the town that `options` describe."""
    from ctpr.town.operation.service import Service
    from ctpr.town.survey import Choices, survey

    where, how = (given_options({key: options[key] for key in keys}) for keys in (_CHOICES, _SERVICE))
    if "depot" in where:
        where["depot"] = where["depot"][::-1]
    where["disposal"] = [position[::-1] for position in dict.fromkeys(where.get("disposal", ()))]
    if "bbox" in where:
        latitudes, longitudes = sorted(where["bbox"][::2]), sorted(where["bbox"][1::2])
        if latitudes[0] == latitudes[1] or longitudes[0] == longitudes[1]:
            raise click.BadParameter("the box has no area.", param_hint="'--bbox'")
        where["bbox"] = longitudes[0], latitudes[0], longitudes[1], latitudes[1]
    service = Service(vehicles=vehicles, **how)
    return survey(path, Choices(**where), service), service
