"""Which homes have another collection point than before."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ctpr.errors import InputError
from ctpr.instance import Instance, NodeId
from ctpr.plan import Plan
from ctpr.town.details import TownDetails, town_details
from ctpr.town.messages.wording import counted
from ctpr.town.plans.positions import matches, position_of


class Edition:
    """A town as it was built once, and a plan for it. `served` has each home's point if it has one."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan, self.town = instance, plan, required_details(instance)
        tours = [tour for tour in plan.tours if tour.stops]
        if not tours:
            raise InputError("it holds no plan")
        candidates = {node for demand in instance.demands for node in demand.prefers}
        sites = {None, *(site.node for site in instance.disposal)}
        if any(v.node not in candidates or v.unload_at not in sites for tour in tours for v in tour.stops):
            raise InputError(f"it is no plan for {instance.name}; give the instance that it was made for, before it")
        self.tour_of = {node: at for at, tour in reversed(list(enumerate(tours, 1))) for node, _ in tour.stops}
        stops = [next((node for node in demand.prefers if node in self.tour_of), None) for demand in instance.demands]
        self.served = [stops[home.demand] for home in self.town.homes]
        self.streets: dict[NodeId, str] = {node: name for name, nodes in self.town.streets.items() for node in nodes}

    def about(self, node: NodeId | None) -> list[Any]:
        if node is None:
            return [None] * 4
        return [self.streets.get(node, ""), *position_of(self.instance, node)[::-1], self.tour_of[node]]


class Move(NamedTuple):
    home: int  # its place among the new town's homes
    before: NodeId | None
    after: NodeId | None
    is_moved: bool  # else only its tour is another


def required_details(instance: Instance) -> TownDetails:
    if (town := town_details(instance)) is None:
        raise InputError("only a town from ctpr build can be revised")
    return town


def same_homes(town: TownDetails, other: TownDetails) -> list[int | None]:
    """For each home of a town, its place among those of the other."""
    return matches([home[:2] for home in town.homes], [home[:2] for home in other.homes])


def moves(old: Edition, new: Edition) -> Iterator[Move]:
    """For each home of both editions whose point or tour has changed."""
    stayed = _stayed(old, new)
    for at, same in enumerate(same_homes(new.town, old.town)):
        if same is not None:
            before, after = old.served[same], new.served[at]
            if before is None or after is None or stayed.get(before) != after:
                yield Move(at, before, after, True)
            elif old.tour_of[before] != new.tour_of[after]:
                yield Move(at, before, after, False)


def summary(old: Edition, new: Edition) -> str:
    changes, kept, homes = list(moves(old, new)), len(_stayed(old, new)), len(new.town.homes)
    moved = sum(move.is_moved for move in changes)
    lines = [
        f"Points: {kept:,} kept, {len(old.tour_of) - kept:,} closed, {len(new.tour_of) - kept:,} new.",
        f"Homes: {moved:,} of {homes:,} have another point, and {len(changes) - moved:,} more another tour.",
    ]
    added, lost = same_homes(new.town, old.town).count(None), same_homes(old.town, new.town).count(None)
    if added or lost:
        lines.append(f"Newly served: {counted(added, 'home')}. No longer served: {counted(lost, 'home')}.")
    return "\n".join(lines)


def move_rows(old: Edition, new: Edition) -> list[list[Any]]:
    """With the columns of the households file, for letters to the homes."""
    about = [f"{when}_{name}" for when in ("old", "new") for name in ("street", "latitude", "longitude", "tour")]
    rows: list[list[Any]] = [[*new.town.columns, "home_latitude", "home_longitude", "changed", *about]]
    for at, before, after, is_moved in moves(old, new):
        record, home = new.town.records[at][1] if new.town.records else [], new.town.homes[at]
        rows.append([*record, home.y, home.x, "point" if is_moved else "tour", *old.about(before), *new.about(after)])
    return rows


def _stayed(old: Edition, new: Edition) -> dict[NodeId, NodeId]:
    """The new node of each old point that is still open."""
    before, after = ([position_of(own.instance, node) for node in own.tour_of] for own in (old, new))
    nodes = list(new.tour_of)
    return {node: nodes[at] for node, at in zip(old.tour_of, matches(before, after), strict=True) if at is not None}
