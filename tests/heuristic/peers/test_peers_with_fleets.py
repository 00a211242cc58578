from dataclasses import replace
from itertools import count, zip_longest

import pytest
import pyvrp
from tiny import assert_proves
from with_fleets import WORKED, best_plan, optimum, random_fleet_case

import ctpr
from ctpr.problem.route import NO_SITE, as_route
from heuristic.peers import PYVRP, with_pyvrp
from heuristic.peers.pyvrp_model import PyvrpModel


class Iterations:
    """Stands in for PyVRP's clock, so that a busy machine changes nothing."""

    def __init__(self, task):
        self._polls = count()

    @property
    def expired(self):
        return next(self._polls) > 700


@pytest.fixture(autouse=True)
def counted_iterations(monkeypatch):
    monkeypatch.setattr(with_pyvrp, "limited_clock", Iterations)


def routing_case(seed):
    """No choice of stops, and of the keys on points only their durations."""
    case = random_fleet_case(seed)
    demands = [(demand.node, demand.amount, demand.prefers[:1]) for demand in case.demands]
    stops = {listed[0] for *_, listed in demands}
    points = [{"node": point.node, "duration": point.duration} for point in case.points if point.node in stops]
    plain = {"point_cost": 0, "point_capacity": None, "max_points": None, "point_rules": ()}
    return case.replace(demands=demands, points=points, **plain)


def without_max_stops(case):
    return case.replace(
        max_stops=None, **({"fleet": [k._replace(max_stops=None) for k in case.fleet]} if case.fleet else {})
    )


def case_for_vrpsolver(seed):
    case = without_max_stops(routing_case(seed))
    unit = case.meta["unit"]
    fleet = [
        kind._replace(name=kind.name or "van", capacity=round(kind.capacity / unit) + 2, closed_arcs=())
        for kind in case.kinds
    ]
    demands = [demand._replace(amount=round(demand.amount / unit) or 1) for demand in case.demands]
    return case.replace(
        demands=demands, fleet=fleet, disposal=(), points=(), loading_duration=case.loading_duration * unit
    )


def case_for_pyvrp(seed):
    case = routing_case(seed)
    return without_max_stops(case) if case.disposal else case


def through_pyvrp(task):
    """Puts the start into PyVRP's terms, and has PyVRP judge it."""
    model = PyvrpModel(task)
    data, tours = model.problem_data(), []
    for route in map(as_route, task.start):
        steps = []
        for stop, site in zip_longest(route, route.unloads, fillvalue=NO_SITE):
            steps.append(pyvrp.Activity(pyvrp.ActivityType.CLIENT, model.stops.index(stop)))
            steps += [pyvrp.Activity(pyvrp.ActivityType.DEPOT, site + 1)] * (site != NO_SITE)
        tours.append(pyvrp.Route(data, steps, model.kinds.index(route.kind)))
    solution = pyvrp.Solution(data, tours)
    cost = (solution.distance_cost() + solution.fixed_vehicle_cost()) / model.cost_scale
    return ctpr.Outcome(model.routes(solution), statistics={"cost": cost, "fits": solution.is_feasible()})


def test_a_best_plan_fits_pyvrps_model_at_its_cost():
    solved = [(case, *best_plan(case, False)) for case in map(case_for_pyvrp, range(120))]
    solved = [entry for entry in solved if entry[2]]
    assert len(solved) > 50
    for case, best, plan in solved:
        result = ctpr.solve(case, replace(PYVRP, solve=through_pyvrp), splits=False, warm_start=plan)
        assert result.statistics == {"cost": pytest.approx(best, rel=1e-4, abs=1e-3), "fits": True}, case.name
        assert result.cost == pytest.approx(best)


def test_pyvrp_finds_a_plan_where_there_is_one_and_mostly_the_best():
    pairs = [(ctpr.solve(c, "pyvrp", splits=False).cost, optimum(c, False)) for c in map(case_for_pyvrp, range(30))]
    assert all((cost is None) == (best is None) for cost, best in pairs)
    assert sum(cost != pytest.approx(best) for cost, best in pairs) <= 2


@pytest.mark.parametrize("name", ["two-trips-share-a-stop", "loading-fills-the-shift", "a-lane-for-the-small"])
def test_pyvrp_splits_by_pieces(name):
    instance, best, _ = WORKED[name]
    assert ctpr.solve(instance, "pyvrp").cost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_vrpsolver_proves_the_optimum(seed):
    pytest.importorskip("VRPSolverEasy")
    case = case_for_vrpsolver(seed)
    assert_proves(ctpr.solve(case, "vrpsolver", splits=False, warm_start="none"), optimum(case, False))


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_vrpsolver_beats_a_start_that_is_worse_by_a_fraction(scale):
    pytest.importorskip("VRPSolverEasy")
    instance = WORKED["one-large-is-cheaper"][0]
    small, large = instance.fleet
    arcs = [(tail, head, scale * cost) for tail, head, cost in instance.arc_list()]
    instance = instance.replace(arcs=arcs, fleet=[small, large._replace(fixed_cost=37.999 * scale)])
    start = ctpr.Plan(tuple(ctpr.Tour((ctpr.Visit(node, 2),), vehicle="small") for node in (1, 2, 3)))
    result = ctpr.solve(instance, "vrpsolver", splits=False, warm_start=start)
    assert result.status == "optimal" and result.cost == pytest.approx(59.999 * scale, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("peer", "instance", "cause"),
    [
        ("pyvrp", WORKED["unloading-at-the-garage"][0].replace(max_stops=3), "max_stops only without disposal"),
        ("vrpsolver", WORKED["unloading-at-the-garage"][0], "cannot honour disposal"),
        ("vrpsolver", WORKED["a-kind-with-few-stops"][0], "cannot honour max_stops"),
        ("vrpsolver", WORKED["a-lane-for-the-small"][0], "closed_arcs, which the kind 'large' sets"),
        ("hygese", WORKED["one-large-is-cheaper"][0], "cannot honour fleet"),
    ],
)
def test_a_peer_refuses_the_rest_by_name(peer, instance, cause):
    if peer == "vrpsolver":
        pytest.importorskip("VRPSolverEasy")
    with pytest.raises(ctpr.InputError, match=cause):
        ctpr.solve(instance, peer, splits=False, warm_start="none")
