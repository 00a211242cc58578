"""What do a nearer disposal site and a second size of truck save on the paper's networks?

Usage: python scripts/swiss_fleets.py FOLDER writes the instances that the suite `swiss-fleets` solves.
"""

import os
import sys
from pathlib import Path

import ctpr
from ctpr.readers.swiss import UNLOADING_SECONDS

HOUSEHOLDS, WALK, TRIPS = (15, 50, 100, 200, 600), 100, 6
NEAR_SITE = "transfer station"


def as_one_day(paper: ctpr.Instance) -> ctpr.Instance:
    """The paper's tours as one truck's trips. As there, unloading is part of the way to a site."""
    garage, plant = paper.meta["garage"], paper.depot
    arcs = [arc for arc in paper.arc_list() if arc[:2] != (plant, garage)]
    return paper.replace(
        depot=garage,
        arcs=[*arcs, (plant, garage, paper.meta["garage_link"])],
        demands=paper.demands[:-1],
        fleet=[ctpr.VehicleKind("small", paper.capacity, count=1)],
        disposal=[ctpr.DisposalSite(plant)],
        meta={"walk": paper.meta["walk"], "off_road": [garage, plant]},
    )


def with_near_site(day: ctpr.Instance) -> ctpr.Instance:
    """At the garage, which is nearer than the plant in all five towns. The way there is as long as the way out."""
    garage = day.nodes[day.position[day.depot]]
    links = [
        (stop, NEAR_SITE, seconds + UNLOADING_SECONDS) for tail, stop, seconds in day.arc_list() if tail == garage.id
    ]
    return day.replace(
        nodes=[*day.nodes, garage._replace(id=NEAR_SITE)],
        arcs=[*day.arc_list(), *links, (NEAR_SITE, garage.id, 0)],
        disposal=[*day.disposal, ctpr.DisposalSite(NEAR_SITE)],
        meta={**day.meta, "off_road": [*day.meta["off_road"], NEAR_SITE]},
    )


def with_large_truck(day: ctpr.Instance) -> ctpr.Instance:
    return day.replace(fleet=[*day.fleet, ctpr.VehicleKind("large", 2 * day.capacity, count=1)])


def variants(paper: ctpr.Instance) -> dict[str, ctpr.Instance]:
    day = as_one_day(paper)
    both = with_large_truck(with_near_site(day))
    return {"base": day, "near-site": with_near_site(day), "large-truck": with_large_truck(day), "both": both}


if __name__ == "__main__":
    data, folder = Path(os.environ.get("CTPR_DATA", "../shared/data")), Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for households in HOUSEHOLDS:
        for name, instance in variants(ctpr.read(data / "swiss" / f"{households}-{WALK}-{TRIPS}.dat")).items():
            ctpr.write(instance.replace(name=f"{households}-{name}"), folder / f"{households}-{name}.json")
