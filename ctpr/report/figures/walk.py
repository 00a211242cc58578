"""The rungs against walking distance. Across networks, such a plot would show the networks and not the walk."""

import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ctpr.errors import InputError
from ctpr.experiments.experiment import Case, Experiment, read_instance
from ctpr.instance import Instance
from ctpr.problem.points import POINT_KEYS
from ctpr.report.figures.canvas import (
    CUT_SHORT,
    Chart,
    legend_above,
    numbered_look,
    panels,
    short,
    stretch_near_the_whole,
)
from ctpr.report.ladder import Ladder, Step
from ctpr.report.stages import LP, ROOT
from ctpr.report.study import grouped, present

_MOST_PANELS = 6


def walk_charts(experiment: Experiment, whole: Ladder) -> Iterator[Chart]:
    ladder = whole.at(LP, ROOT)
    if not (series := list(islice(walk_series(experiment, ladder), _MOST_PANELS))):
        return
    figure, grid = panels(math.ceil(len(series) / 3), min(3, len(series)), height=2.8, sharey=True)
    looks = {rung: numbered_look(at) for at, rung in enumerate(ladder.steps)}
    for axes, cases in zip(grid.flat, series, strict=False):
        for rung, own in ladder.steps.items():
            _curve(axes, {case.walk or 0: own.get(case.name) for case in cases}, looks[rung])
        axes.set_title(f"{short(cases[0].name, 26)}\nand {len(cases) - 1} more like it", loc="left", fontsize=9)
        axes.set_xlabel("walking distance")
        axes.set_ylabel("bound / best plan" if axes.get_subplotspec().is_first_col() else "")
        if len(cases) <= 6:
            axes.set_xticks(present(case.walk for case in cases))
    for axes in grid.flat[len(series) :]:
        axes.set_visible(False)
    names = {case.name for cases in series for case in cases}
    shares = present(step.share for own in ladder.steps.values() for name, step in own.items() if name in names)
    stretch_near_the_whole(grid[0, 0], "y", min(shares))
    legend_above(figure, [(rung.name, Line2D([], [], **look)) for rung, look in looks.items()])
    caption = (
        "Relaxations and roots against walking distance. Within a panel, the roads, the demand and the number of tours "
        "stay the same. Hollow triangles are bounds that were cut short. Equal bounds hide one another."
    )
    yield Chart("walk", caption, figure)


def walk_series(experiment: Experiment, ladder: Ladder) -> Iterator[list[Case]]:
    """Instances that differ only in their walk. Those with several tours and most converged rungs come first."""

    def steps(case: Case) -> list[Step]:
        return [
            own[case.name] for own in ladder.steps.values() if case.name in own and own[case.name].share is not None
        ]

    def interest(cases: list[Case]) -> tuple[bool, float]:
        return cases[0].tours > 1, sum(step.converged for case in cases for step in steps(case)) / len(cases)

    candidates = (case for case in experiment.cases.values() if case.walk is not None and steps(case))
    alike = grouped(candidates, lambda case: (case.nodes, case.tours, case.name.endswith("-nosplits")))
    for cases in sorted((cases for cases in alike.values() if len(cases) > 1), key=interest, reverse=True):
        for same in grouped(_readable(experiment, cases), lambda pair: _town_and_fleet(pair[1])).values():
            same.sort(key=lambda pair: pair[0].walk or 0)
            # A Swiss file links the depot to each candidate stop, so a longer walk adds arcs.
            is_one_network = all(_arcs(near) <= _arcs(far) for (_, near), (_, far) in pairwise(same))
            if len({case.walk for case, _ in same}) == len(same) > 1 and is_one_network:
                yield [case for case, _ in same]


def _readable(experiment: Experiment, cases: list[Case]) -> Iterator[tuple[Case, Instance]]:
    for case in cases:
        with suppress(InputError):
            yield case, read_instance(experiment.folder, case)


def _town_and_fleet(instance: Instance) -> Hashable:
    demands = tuple((demand.node, demand.amount) for demand in instance.demands)
    fleet = instance.capacity, instance.vehicles, instance.max_stops, instance.max_duration, instance.stop_duration
    points = tuple(getattr(instance, key) for key in POINT_KEYS)
    # Costs that come from one rate differ with the lists, and yet the instances are alike.
    costs = repr(instance.meta.get("walk_cost") or [demand.costs for demand in instance.demands])
    return instance.nodes, instance.depot, demands, instance.stop_cost, fleet, points, costs


def _arcs(instance: Instance) -> set[tuple[int, int, float]]:
    return set(
        zip(instance.arcs.tails.tolist(), instance.arcs.heads.tolist(), instance.arcs.costs.tolist(), strict=True)
    )


def _curve(axes: Axes, steps: dict[float, Step | None], look: dict[str, Any]) -> None:
    def shares(converged: bool) -> list[float]:
        return [
            (step.share or math.nan) if step and step.converged == converged else math.nan for step in steps.values()
        ]

    axes.plot(list(steps), shares(True), **look)
    axes.plot(list(steps), shares(False), **look | CUT_SHORT)
