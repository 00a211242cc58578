"""A tour as solvers give it, where there are kinds of vehicle or disposal sites."""

from collections.abc import Iterable, Sequence

NO_SITE = -1


class Route(tuple[int, ...]):
    """The stops of a tour in order, with the number of its `kind` of vehicle.

    With disposal sites, `unloads` has for each visit the number of the site that follows it, or `NO_SITE`. Without
    them it is empty. A route of kind 0 without unloadings equals the plain tuple of its stops.
    """

    kind: int
    unloads: tuple[int, ...]

    def __new__(cls, stops: Iterable[int] = (), kind: int = 0, unloads: Iterable[int] = ()) -> "Route":
        route = super().__new__(cls, map(int, stops))
        vars(route).update(kind=int(kind), unloads=tuple(map(int, unloads)))
        return route

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a route is immutable")

    def __eq__(self, other: object) -> bool:
        terms = getattr(other, "kind", 0), getattr(other, "unloads", ())
        return tuple.__eq__(self, other) is True and (self.kind, self.unloads) == terms

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return tuple.__hash__(self)

    def __repr__(self) -> str:
        return f"Route({tuple(self)}, kind={self.kind}, unloads={self.unloads})"

    @property
    def trips(self) -> list[tuple[int, ...]]:
        """The stops between one unloading and the next."""
        ends = [at + 1 for at, site in enumerate(self.unloads[:-1]) if site != NO_SITE]
        return [self[first:end] for first, end in zip([0, *ends], [*ends, len(self)], strict=True)] if self else []

    @property
    def sites(self) -> list[int]:
        """Where each trip unloads."""
        return [site for site in self.unloads if site != NO_SITE]

    @staticmethod
    def of_trips(trips: Sequence[Sequence[int]], sites: Sequence[int], kind: int = 0) -> "Route":
        """Each trip unloads at its site, if there are `sites`. A trip without a stop is left out."""
        pairs = zip(trips, sites, strict=True) if len(sites) else ()
        unloads = [end for trip, site in pairs if len(trip) for end in (*[NO_SITE] * (len(trip) - 1), site)]
        return Route((stop for trip in trips for stop in trip), kind, unloads)


def as_route(stops: Iterable[int]) -> Route:
    return stops if isinstance(stops, Route) else Route(stops)


def frozen(stops: Iterable[int]) -> tuple[int, ...]:
    """A value that keeps all that the route says."""
    return stops if isinstance(stops, Route) else tuple(map(int, stops))
