"""What the picture and the page share: the projection, the view, the colours and the arrows."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ctpr.instance import NodeId
from ctpr.maps.drives import Drive
from ctpr.maps.scene import Position, Scene
from ctpr.town.details import Line
from ctpr.town.geometry import Floats, lengths
from ctpr.town.messages.wording import compass, counted

EARTH_RADIUS = 6_378_137
STREET_METRES = 10  # wide enough to show both sides as one street
STREET, HOME, UNSERVED, BOUNDARY, INK = "#d9dce0", "#6b7280", "#e00000", "#a78bba", "#1f2937"
# No red, which is kept for homes that are not served, and no grey.
_TOURS = (
    *("#0072b2", "#e68a00", "#009e73", "#b8479b", "#6a3d9a", "#8c564b"),
    *("#17a9c4", "#8a9a00", "#1a237e", "#f06292", "#2e6b1f", "#b8860b"),
)
_MOST_TOLD_BY_COLOUR, _MOST_SHADED = 6, 5  # tours
_MOST_TRIPS_NAMED = 40


def colour(tour: int) -> str:
    return _TOURS[(tour - 1) % len(_TOURS)]


def scale_bar(longest: float) -> tuple[float, str]:
    """A round number of metres, and its label."""
    power = 10 ** math.floor(math.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    return metres, f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"


class Canvas:
    """Draws the earth in Web Mercator, as map tiles do, and anything else as it is."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.low, self.high = self._view()
        self.span = float((self.high - self.low).max())
        # Mercator stretches lengths by this much.
        self.units_per_metre = math.cosh((self.low[1] + self.high[1]) / 2 / EARTH_RADIUS) if self.on_earth else 1.0

    @property
    def on_earth(self) -> bool:
        return self.scene.ground.on_earth

    def xy(self, positions: ArrayLike) -> Floats:
        xy = np.asarray(positions, float).reshape(-1, 2)
        if not self.on_earth:
            return xy
        longitude, latitude = np.radians(xy).T
        return EARTH_RADIUS * np.column_stack([longitude, np.arcsinh(np.tan(latitude))])

    def shade(self, tour: int, trip: int) -> str:
        """The trips of a tour take turns among three shades, unless those could pass for other tours' colours."""
        paint = np.array([*bytes.fromhex(colour(tour)[1:])])
        turn = (trip - 1) % 3 if len(self.scene.drives) <= _MOST_SHADED else 0
        return "#" + bytes((paint, (paint + 255) * 0.5, paint * 0.55)[turn].astype(np.uint8)).hex()

    def joined(self, lines: Iterable[Line]) -> Floats:
        """Many lines as one, with gaps between them."""
        return self.xy([position for line in lines for position in (*line, (math.nan, math.nan))])

    def route(self, drive: Drive, links: bool, trip: int | None = None) -> Floats:
        return self.joined(s.line for s in drive.stretches if s.is_link == links and trip in (None, s.trip))

    def walks(self, drive: Drive) -> Floats:
        """A line from each home to its collection point. A split point belongs to its first tour."""
        points = (self.scene.points[stop.node] for stop in drive.stops)
        own = (point for point in points if point.visits[0][0] == drive.number)
        return self.joined([resident.position, point.position] for point in own for resident in point.residents)

    def arrows(self, drive: Drive, spacing: float) -> tuple[Floats, Floats]:
        """Positions about `spacing` apart along the tour, and the heading at each, clockwise from north."""
        line = self.route(drive, links=all(stretch.is_link for stretch in drive.stretches))
        steps = np.nan_to_num(np.diff(line, axis=0))
        along = np.append(0, np.cumsum(lengths(steps)))
        count = min(2000, max(2, round(along[-1] / spacing))) if along[-1] else 0
        marks = (np.arange(count) + 0.5) * along[-1] / max(1, count)
        at = np.searchsorted(along, marks) - 1
        share = np.clip((marks - along[at]) / (along[at + 1] - along[at]), 0.3, 0.7)  # clear of the stops
        return line[at] + share[:, None] * steps[at], np.degrees(np.arctan2(*steps[at].T))

    def badges(self, drive: Drive) -> Iterator[tuple[Floats, int | None]]:
        """Where to name the tour, or each of its trips: amid their stops. Nowhere if colours are enough to tell."""
        drives = self.scene.drives
        by_trip = len(drive.trips) > 1 and sum(len(other.trips) for other in drives) <= _MOST_TRIPS_NAMED
        for trip in drive.trips if by_trip else [None] * (len(drives) > _MOST_TOLD_BY_COLOUR):
            xy = self.xy([self.scene.points[stop.node].position for stop in drive.stops if trip in (None, stop.trip)])
            if len(xy):
                yield xy[lengths(xy - np.median(xy, axis=0)).argmin()], trip

    def diameters(self, loads: Iterable[float], largest: float) -> Floats:
        """Areas grow with the load."""
        most = max((point.load for point in self.scene.points.values()), default=0) or 1
        return largest * np.sqrt(0.15 + 0.85 * np.array(list(loads)) / most)

    def label(self, title: str, position: Position | None) -> str:
        """For the depot or a disposal site, with its bearing if it lies beyond the view."""
        if position is None or (((xy := self.xy(position)[0]) >= self.low).all() and (xy <= self.high).all()):
            return title
        east, north = xy - (self.low + self.high) / 2
        far = f"{math.hypot(east, north) / self.units_per_metre / 1000:.1f} km " if self.on_earth else ""
        return f"{title}, {far}to the {compass(east, north)}"

    def depot_label(self) -> str:
        return self.label(self.scene.depot_title, self.scene.depot)

    def site_label(self, node: NodeId) -> str:
        site, unloadings = self.scene.sites[node], counted(len(self.scene.unloadings_at(node)), "unloading")
        return self.label(site.title, site.position) + f": {unloadings}" * self.scene.has_plan

    def _view(self) -> tuple[Floats, Floats]:
        """Every home and every street collected from. A distant depot would shrink the town to a dot."""
        scene = self.scene
        shown = [resident.position for resident in scene.residents] + [home[:2] for home in scene.unserved]
        shown += [
            p
            for drive in scene.drives
            for part in drive.stretches
            if not (part.is_link and scene.ground.off_road)
            for p in part.line
        ]
        shown += [point.position for point in scene.points.values()]
        xy = self.xy(shown or list(scene.ground.position.values()))
        widest = 1.5 * np.ptp(xy, axis=0).max() if scene.ground.off_road else math.inf
        for yard in filter(None, [scene.depot, *(site.position for site in scene.sites.values())]):
            if np.ptp(with_yard := np.concatenate([xy, self.xy(yard)]), axis=0).max() <= widest:
                xy = with_yard
        margin = max(0.04 * np.ptp(xy, axis=0).max(), 30 if self.on_earth else 0) or 1
        return xy.min(axis=0) - margin, xy.max(axis=0) + margin
