"""Section 6.4 of the paper: solve door to door and with each walking distance, and compare."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ctpr.checker import check
from ctpr.experiments.planning import Planner, check_options
from ctpr.experiments.records import read_record
from ctpr.experiments.runner import count_workers
from ctpr.experiments.session import pending, run_here
from ctpr.experiments.suite import Suite
from ctpr.generators import sparse
from ctpr.instance import Instance
from ctpr.maps.exports import gpx, point_list
from ctpr.maps.page import page
from ctpr.maps.picture import picture
from ctpr.maps.scene import Scene
from ctpr.problem.fleet import DisposalSite, VehicleKind
from ctpr.readers import read
from ctpr.result import Result
from ctpr.savings.scenarios import Scenario
from ctpr.solving import solve
from ctpr.support.files import write_atomically

PLANS, PLOTLY = "plans", "plotly.min.js"
_DEFAULT_LIMIT = {"per_demand": 0.05, "at_least": 3, "at_most": 300}  # seconds
WALKING_SPEED = 4  # km/h


@dataclass(frozen=True)
class ScenarioResult:
    """One scenario's outcome. Without a plan, `problem` says why, and the figures are None."""

    scenario: Scenario
    problem: str = ""
    seconds: float | None = None
    points: int | None = None
    mean_walk: float | None = None
    longest_walk: float | None = None
    base_seconds: float | None = None
    whole_walks: Sequence[int] = ()  # by home, in metres from the building
    largest_load: float | None = None
    unit: str = ""
    tours_driven: int | None = None
    truck_days: int | None = None
    walk_from: str = "kerb"  # where the mean and the longest walk count from, and the scenario's limit
    containers: int | None = None
    kilometres: float | None = None
    truck_cost: float | None = None  # in money
    point_cost: float | None = None
    gap: float | None = None  # proven, as a share of the instance's cost
    has_point_terms: bool = False

    @property
    def hours(self) -> float | None:
        return None if self.seconds is None else self.seconds / 3600

    @property
    def total_cost(self) -> float | None:
        return None if self.truck_cost is None else self.truck_cost + (self.point_cost or 0)

    @property
    def kilometres_walked(self) -> float | None:
        """Each home goes once from its door to its point, and back."""
        return 2 * sum(self.whole_walks) / 1000 if self.whole_walks else None

    @property
    def hours_walked(self) -> float | None:
        return None if self.kilometres_walked is None else self.kilometres_walked / WALKING_SPEED

    @property
    def longest_whole_walk(self) -> int | None:
        return max(self.whole_walks, default=None)

    @property
    def homes_beyond_walk(self) -> int | None:
        return self.homes_beyond(self.scenario.walk) if self.whole_walks and not self.scenario.sites else None

    def homes_beyond(self, walk: float) -> int:
        return sum(metres > walk for metres in self.whole_walks)

    @property
    def seconds_saved(self) -> float | None:
        return None if self.seconds is None or self.base_seconds is None else self.base_seconds - self.seconds

    @property
    def percent_saved(self) -> float | None:
        saved = self.seconds_saved
        return None if saved is None or not self.base_seconds else 100 * saved / self.base_seconds


def solve_all(
    scenarios: Sequence[Scenario], folder: Path, method: str, time_limit: float | None, seed: int, jobs: int | None
) -> list[Result]:
    """The scenarios run as a suite, so they run side by side, and a second call does only what is missing."""
    suite = {
        "name": "savings",
        "instances": [{"files": [str(scenario.file.absolute()) for scenario in scenarios]}],
        "methods": [method],
        "seeds": [seed],
        "time_limit": time_limit or _DEFAULT_LIMIT,
    }
    planner = Planner(Suite.model_validate(suite), folder, folder / "runs")
    experiment = planner.experiment
    check_options(todo := pending(experiment, experiment.runs))
    planner.save()
    if todo and not (_rehearse(method, read(scenarios[-1].file)) and run_here(experiment, todo, count_workers(jobs))):
        raise KeyboardInterrupt
    return [read_record(experiment.folder, run, with_tours=True).result for run in experiment.runs]


def _rehearse(method: str, like: Instance) -> bool:
    """Compile the method's kernels here, once and announced, rather than silently in every worker."""
    small = sparse(nodes=12, share=0.5, walk=40, vehicles=2, seed=1)
    if like.fleet:
        kinds = [VehicleKind(kind.name, small.capacity) for kind in like.fleet]
        small = small.replace(fleet=kinds, disposal=[DisposalSite(small.depot)] * bool(like.disposal))
    cases = [small, *[small.replace(point_cost=1)] * bool(like.point_keys)]
    return not any(solve(case, method, time_limit=0.1).interrupted for case in cases)


def assess(scenario: Scenario, result: Result, folder: Path, tiles: str | None, hour_cost: float) -> ScenarioResult:
    """Check the plan, and write it and its maps."""
    if result.plan is None:
        return ScenarioResult(scenario, result.message or "no plan was found; try a longer --time-limit")
    instance = read(scenario.file)
    if not (verdict := check(instance, result)):
        return ScenarioResult(scenario, f"the plan fails the check: {verdict.violations[0]}")
    scene, stem = Scene(instance, result.plan), folder / PLANS / scenario.file.stem
    result.write(f"{stem}.result.json")
    write_atomically(f"{stem}.html", page(scene, tiles, library=PLOTLY))
    write_atomically(f"{stem}.png", picture(scene))
    if scene.work:
        write_atomically(f"{stem}.gpx", gpx(scene))
        write_atomically(f"{stem}.points.csv", point_list(scene))
    mean, longest = scene.walking() or (None, None)
    work = scene.whole_walks, scene.largest_load, scene.unit, len(scene.drives), scene.truck_days, scene.walk_from
    return replace(
        ScenarioResult(scenario, "", scene.cost, len(scene.points), mean, longest, None, *work),
        containers=None if scenario.is_base else scene.containers,
        kilometres=None if (metres := scene.metres) is None else metres / 1000,
        truck_cost=hour_cost * sum(drive.expense for drive in scene.drives) / 3600,
        point_cost=hour_cost * verdict.cost_parts["points"] / 3600,
        gap=result.gap,
        has_point_terms=bool(instance.point_keys),
    )


def compared(findings: Sequence[ScenarioResult]) -> list[ScenarioResult]:
    """Give each finding the time of door-to-door collection with the same fleet."""
    bases = {finding.scenario[:2]: finding.seconds for finding in findings if finding.scenario.is_base}
    return [replace(finding, base_seconds=bases[finding.scenario[:2]]) for finding in findings]


def walks_from(findings: Sequence[ScenarioResult]) -> str:
    """A scenario without a plan does not tell."""
    return "door" if any(finding.walk_from == "door" for finding in findings) else "kerb"


def mean_saving(findings: Sequence[ScenarioResult]) -> float | None:
    savings = [f.percent_saved for f in findings if f.scenario.walk and f.percent_saved is not None]
    return sum(savings) / len(savings) if savings else None
