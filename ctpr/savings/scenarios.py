"""The instances that a savings study compares: from a town, or from a family of Swiss files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ctpr.errors import InputError
from ctpr.files.instance_file import write
from ctpr.town.build import build
from ctpr.town.messages.obstacles import require_long_enough
from ctpr.town.messages.slips import likely_slips
from ctpr.town.messages.summary import describe_service, describe_town
from ctpr.town.operation.service import Service
from ctpr.town.survey import Town

_DEFAULT_WALKS = (50, 100, 150)
_SWISS_NAME = re.compile(r"(.+)-(\d+)-(\d+)\.dat")


class Scenario(NamedTuple):
    """Walk 0 is door to door, and the base for the others of the same network and fleet."""

    network: str
    tours: int  # 0 where the kinds of truck have their own counts, or none
    walk: float
    file: Path
    sites: bool = False  # every home goes to the nearest of the planner's sites, however far; `walk` is then 0

    @property
    def is_base(self) -> bool:
        return not self.walk and not self.sites

    @property
    def label(self) -> str:
        return "your sites" if self.sites else f"{self.walk:g} m" if self.walk else "door to door"

    @property
    def title(self) -> str:
        """A Swiss network is named after its number of households."""
        return f"{self.network} households" if self.file.suffix == ".dat" and self.network.isdigit() else self.network


def town_scenarios(
    town: Town, service: Service, walks: Sequence[float] | None, fleets: Sequence[int] | None, folder: Path
) -> tuple[list[Scenario], list[str]]:
    """Write the instances into `folder`, and say what they rest on. All serve the same homes."""
    if walks and not any(walks) and not town.sites:
        raise InputError("there is nothing to compare: --walk needs a distance above 0")
    free = replace(town, sites=[])
    today = [(replace(town, required=[*town.required, *town.sites]), 0.0)] if town.sites else []
    counts: Sequence[int | None] = fleets or ()
    # Door to door, each home keeps its own bin.
    at_homes = replace(service, point_cost=0, point_capacity=None, max_points=None)
    scenarios, stem, slips = [], re.sub(r"\W+", "_", town.name)[:40].strip("_") or "town", []
    for vehicles in counts or [None]:
        kinds = [kind._replace(count=vehicles or kind.count) for kind in town.kinds]
        base, fleet = build(replace(free, kinds=kinds), 0, replace(at_homes, vehicles=vehicles))
        require_long_enough(base)
        slips += likely_slips(town, service, base, fleet)
        # A fleet that can go from door to door within the shift can do so with any walk.
        same = replace(service, vehicles=fleet.vehicles, capacity=fleet.capacity, fill=1) if fleet else service
        tours = fleet.vehicles if fleet else vehicles or 0
        for variant, walk in [(free, 0.0), *today, *((free, walk) for walk in walks or _DEFAULT_WALKS if walk)]:
            file = folder / (
                f"{stem}-{'sites' if variant.sites else f'{walk:g}'}" + f"-{tours}" * bool(tours) + ".json"
            )
            scenarios.append(Scenario(town.name, tours, walk, file, bool(variant.sites)))
            terms = replace(same, max_points=None) if variant.sites else same
            write(base if scenarios[-1].is_base else build(replace(variant, kinds=kinds), walk, terms)[0], file)
    return scenarios, [*describe_town(town, base), *describe_service(town, service), *dict.fromkeys(slips)]


def are_swiss(sources: Sequence[str]) -> bool:
    return all(source.endswith(".dat") or Path(source).is_dir() for source in sources)


def swiss_scenarios(sources: Sequence[str], walks: Sequence[float], fleets: Sequence[int]) -> list[Scenario]:
    """A folder stands for all its files, and a single file for all of its network. Bases are found beside them."""
    found = [scenario for source in sources for scenario in _family(Path(source), whole=len(sources) == 1)]
    for option, wanted, field in (("--walk", walks, "walk"), ("--vehicles", fleets, "tours")):
        present = sorted({getattr(scenario, field) for scenario in found})
        for missing in sorted(set(wanted) - {0, *present})[:1]:
            raise InputError(f"{option} {missing:g}: the files have only {', '.join(map(str, present))}")
        found = [scenario for scenario in found if not wanted or getattr(scenario, field) in wanted]
    chosen = {scenario[:3]: scenario for scenario in found if scenario.walk}
    if not chosen:
        raise InputError("there is nothing to compare: no file has a walking distance above 0")
    for network, tours, _, file, _ in list(chosen.values()):
        given = (scenario.file for scenario in found if scenario[:3] == (network, tours, 0))
        if not (base := next(given, file.with_name(f"{network}-0-{tours}.dat"))).is_file():
            raise InputError(f"{file}: its door-to-door base {base.name} is missing")
        chosen[network, tours, 0] = Scenario(network, tours, 0, base)
    return sorted(chosen.values(), key=lambda scenario: (len(scenario.network), scenario))


def _family(path: Path, whole: bool) -> list[Scenario]:
    if path.is_dir():
        if not (family := list(filter(None, map(_scenario, path.iterdir())))):
            raise InputError(f"{path}: no file in this folder is named like 100-50-2.dat (network, walk, tours)")
        return family
    if not path.is_file():
        raise InputError(f"{path}: cannot read: No such file or directory")
    if (scenario := _scenario(path)) is None:
        raise InputError(f"{path}: the name must give network, walk and tours, as in 100-50-2.dat")
    return (
        [other for other in _family(path.parent, whole) if other.network == scenario.network] if whole else [scenario]
    )


def _scenario(path: Path) -> Scenario | None:
    match = _SWISS_NAME.fullmatch(path.name)
    return Scenario(match[1], int(match[3]), int(match[2]), path) if match else None
