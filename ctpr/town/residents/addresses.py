"""Addresses in OpenStreetMap, and the house by which a driver finds a stop."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ctpr.town.geometry import Floats, Plane
from ctpr.town.osm.extract import Extract
from ctpr.town.rules.conditions import Tags

_IN_SIGHT = 80  # metres
_ROUND_THE_CORNER = 25  # metres that count against a house with another street in its address


class Address(NamedTuple):
    street: str
    number: str
    postcode: str
    city: str


def address(tags: Tags) -> Address:
    street = tags.get("addr:street") or tags.get("addr:place", "")
    return Address(street, *(tags.get(f"addr:{part}", "") for part in ("housenumber", "postcode", "city")))


class Houses:
    """Everything that has a house number."""

    def __init__(self, extract: Extract, plane: Plane) -> None:
        buildings = [shape for shape in extract.buildings if shape.outline and "addr:housenumber" in shape.tags]
        centres = shapely.get_coordinates(shapely.centroid(np.array([shape.outline for shape in buildings], object)))
        self._tree = KDTree(plane.metres([*centres.tolist(), *(position for position, _ in extract.addresses)]))
        self._addresses = [address(shape.tags) for shape in buildings] + [address(t) for _, t in extract.addresses]

    def nearest(self, xy: Floats, streets: list[str]) -> list[str]:
        """For each place on a street: a bare number, a street and number if the house is on another, or nothing."""
        labels = []
        for street, *row in zip(streets, *self._tree.query(xy, 6, distance_upper_bound=_IN_SIGHT), strict=True):
            choices = []
            for metres, at in zip(*row, strict=True):
                if metres < np.inf:
                    other, number, *_ = self._addresses[at]
                    own = not other or _letters(other) in map(_letters, street.split(";"))
                    choices.append((metres, number) if own else (metres + _ROUND_THE_CORNER, f"{other} {number}"))
            labels.append(min(choices, default=(0, ""))[1])
        return labels


def _letters(name: str) -> str:
    """Mappers spell one street with and without spaces, hyphens and the sharp s."""
    return "".join(filter(str.isalnum, name.casefold()))
