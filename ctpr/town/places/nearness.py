"""Whether the positions in the planner's file lie in the town, and if not, the likely slip."""

import numpy as np
import shapely

from ctpr.errors import InputError
from ctpr.town.geometry import Flags, Floats, Plane, globe_metres
from ctpr.town.layers import GeoLayer

_SAME_TOWN = 20_000  # metres beyond the file's roads


def require_near(layer: GeoLayer, plane: Plane, roads: Floats, every_row: bool) -> None:
    """`roads` are positions in metres."""
    centre = plane.degrees(np.median(roads, axis=0))[0]
    radius = _SAME_TOWN + float(np.hypot(*np.ptp(roads, axis=0)))
    xy = shapely.get_coordinates(shapely.centroid(layer.drawn))
    degrees = layer.degrees(xy)
    far = globe_metres(degrees, centre) > radius
    for at in np.flatnonzero(far & (globe_metres(layer.degrees(xy[:, ::-1]), centre) <= radius))[:1]:
        where = "" if far.all() else f"{layer.labels[at]}: "
        axes = "latitude and longitude" if layer.crs.is_geographic else "east and north"
        raise InputError(f"{where}{axes} are swapped; the town is at latitude {centre[1]:.2f}")
    if layer.crs.is_geographic and may_be_minutes(degrees, plane, roads):
        raise InputError("the positions lie outside the town, but in it if read as degrees.minutes; write decimals")
    if far.all() or (every_row and far.any()):
        at = int(far.argmax())
        cure = "is --crs right?" if not layer.crs.is_geographic else "to leave out such rows, choose an area"
        raise InputError(
            f"{layer.labels[at]}: {degrees[at, 1]:g},{degrees[at, 0]:g} is far from the town, which is at "
            f"{centre[1]:.3f},{centre[0]:.3f}; {cure}"
        )


def may_be_minutes(degrees: Floats, plane: Plane, roads: Floats) -> bool:
    """Whether none lies among the roads, but all would if 47.105 meant 47 degrees and 10.5 minutes."""

    def among_roads(positions: Floats) -> Flags:
        xy = plane.metres(positions)
        return ((xy >= roads.min(axis=0) - 500) & (xy <= roads.max(axis=0) + 500)).all(axis=1)

    fraction, whole = np.modf(degrees)
    return not among_roads(degrees).any() and bool(among_roads(whole + fraction / 0.6).all())
