"""Single days of the periodic waste collections of Taverna and Tilk (PVRP-IF), from their GeoJSON files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from ctpr.errors import InputError, located
from ctpr.instance import Instance, Node
from ctpr.problem.fleet import DisposalSite
from ctpr.readers.draft import Draft, Overrides
from ctpr.readers.matrices import complete_graph, triangle_notes
from ctpr.support.json_text import parse_json
from ctpr.support.text import read_text


class _Place(BaseModel):
    id: int
    type: Literal["depot", "customer", "intermediateFacility"]
    demand: float
    service: float


class _Point(BaseModel):
    coordinates: tuple[float, float]


class _Feature(BaseModel):
    properties: _Place
    geometry: _Point


class _Fleet(BaseModel):
    vehicles: int = Field(alias="numVehicles")
    capacity: float = Field(alias="maxCapacity")
    max_duration: float = Field(alias="maxDuration")


class _File(BaseModel):
    info: _Fleet
    features: list[_Feature]
    duration: list[list[float]]  # by the places' ids


def read_day(path: Path, customers: Sequence[int], name: str) -> Instance:
    """The day that serves `customers`. Cost is travel alone, and service counts only towards a tour's duration."""
    with located(path):
        file = _valid_file(path)
        places = [feature.properties for feature in file.features]
        for customer in customers:
            if not 0 <= customer < len(places) or places[customer].type != "customer":
                raise InputError(f"it has no customer {customer}")
            if customers.count(customer) > 1:
                raise InputError(f"customer {customer} is listed twice")
        depots = [place.id for place in places if place.type == "depot"]
        sites = [DisposalSite(place.id, 0, place.service) for place in places if place.type == "intermediateFacility"]
        if len(depots) != 1 or not sites:
            raise InputError(f"it needs one depot and an intermediateFacility, but has {len(depots)} and {len(sites)}")
        # The day's vehicles must not drive through the customers of other days.
        kept = sorted({*depots, *customers, *(int(site.node) for site in sites)})
        matrix = np.array(file.duration)[np.ix_(kept, kept)]

        draft = Draft(
            nodes=[Node(at, *file.features[at].geometry.coordinates) for at in kept],
            arcs=complete_graph(matrix),
            demands=[(at, places[at].demand, None) for at in customers],
            depot=depots[0],
            crs="EPSG:4326",
            stop_duration=0,
            durations={at: places[at].service for at in customers},
            disposal=sites,
            notes=[f"{note}; these numbers count the day's nodes from 0" for note in triangle_notes(matrix, 0)],
            **file.info.model_dump(),
        )
        return draft.finish(Overrides(), name)


def _valid_file(path: Path) -> _File:
    try:
        file = _File.model_validate(parse_json(read_text(path)))
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"not a PVRP-IF file: {'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
    file.features.sort(key=lambda feature: feature.properties.id)
    size = len(file.features)
    if [feature.properties.id for feature in file.features] != list(range(size)):
        raise InputError(f"the ids of its {size} features must be 0 to {size - 1}")
    if len(file.duration) != size or any(len(row) != size for row in file.duration):
        raise InputError(f"duration must have {size} rows of {size} numbers, one for each feature")
    return file
