"""What `ctpr build` records under `meta.town`, for maps and reports. Positions are longitude, latitude."""

from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from ctpr.errors import InputError
from ctpr.instance import Instance

CREDIT = "© OpenStreetMap contributors"

Line = list[tuple[float, float]]


class Home(NamedTuple):
    x: float
    y: float
    amount: float
    demand: int  # its place in the instance's demands


class Unserved(NamedTuple):
    x: float
    y: float
    amount: float
    reason: str


class Work(NamedTuple):
    """What turns a tour's cost into clock times."""

    loading: float  # seconds for each unit of amount
    unloading: float  # seconds
    start: int  # of the working day, in minutes after midnight
    day: float  # minutes


class TownDetails(BaseModel):
    """The first release did not write the keys that have defaults at the end."""

    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal["ctpr-town/1"] = "ctpr-town/1"
    credit: str = f"{CREDIT}, ODbL 1.0"
    walk: float
    unit: str  # of the amounts
    entry: list[int]  # the nodes at which the depot's links join the roads
    homes: list[Home]
    unserved: list[Unserved]
    walks: list[list[int]]  # by demand, the metres to each node on its list
    streets: dict[str, list[int]]  # the candidates on each named street
    bends: list[tuple[int, int, Line]]  # of the arcs that are not straight
    boundary: list[Line]
    work: Work | None = None
    house_numbers: dict[str, list[int]] = {}  # the candidates nearest to each
    sides: dict[str, list[int]] = {}  # the candidates on each side of the street, as in `right (north)`
    site_names: dict[str, list[int]] = {}  # the candidates at the planner's own sites
    whole_walks: list[list[int]] = []  # by home, the metres from the building to each node on its demand's list
    columns: list[str] = []  # of the records
    records: list[tuple[int, list[str]]] = []  # of the homes and then the unserved: its place in the source, its cells
    tolls: list[tuple[int, int, float]] = []  # the part of an arc's cost that keeps passing trucks out, and is no time
    keeps_left: bool = False
    walk_from: Literal["kerb", "door"] = "kerb"  # where the limit `walk` counts from
    container: float | None = None  # what one holds, if the planner has said


def town_details(instance: Instance) -> TownDetails | None:
    """None for an instance that `ctpr build` did not make."""
    stored = instance.meta.get("town")
    if not isinstance(stored, dict) or "format" not in stored:
        return None
    try:
        details = TownDetails.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"meta.town.{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    if (
        list(map(len, details.walks)) != [len(demand.prefers) for demand in instance.demands]
        or not all(0 <= home.demand < len(instance.demands) for home in details.homes)
        or not all(node in instance.position for node in details.entry)
        or (details.work and not _is_complete(details))
    ):
        raise InputError("meta.town no longer matches the nodes and demands; build the instance again, or remove it")
    return details


def _is_complete(details: TownDetails) -> bool:
    return (
        list(map(len, details.whole_walks)) == [len(details.walks[home.demand]) for home in details.homes]
        and len(details.records) == len(details.homes) + len(details.unserved)
        and all(len(cells) == len(details.columns) for _, cells in details.records)
    )
