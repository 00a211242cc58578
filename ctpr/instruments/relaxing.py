"""`ctpr.relax`: from a method's last LP to its solution in the instance's own ids."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ctpr.cuts.columns import RankOneCut
from ctpr.errors import InputError
from ctpr.exact.last_lp import LastLp, LinearCut, StepSolution
from ctpr.instance import Instance
from ctpr.instruments.asking import Answer, ask
from ctpr.instruments.names import Names
from ctpr.instruments.roads import paths_of
from ctpr.instruments.solution import MasterTour, Offer, RelaxedSolution, TightCut
from ctpr.network import Network
from ctpr.tolerance import GAP_TOLERANCE, NOISE, ZERO

Key = TypeVar("Key", bound=Hashable)


def relax(instance: Instance, method: str, stop_at: str = "root", **options: Any) -> RelaxedSolution:
    """Run `solve` as far as `stop_at`, "lp" or "root", and give the solution of the last LP there.

    `method` is "rn", "cg", "branch-cut" or "branch-price", and `options` are the other keywords of `solve`. The run is
    the same as that of `solve`.
    """
    if stop_at not in ("lp", "root"):
        raise InputError(f"stop_at must be lp or root, not {stop_at!r:.60}")
    answer = result, network, lp = ask(instance, method, stop_at=stop_at, **options)
    is_complete = bool(result.statistics.get(f"{stop_at}_converged", result.status in ("optimal", "infeasible")))
    if lp is None or (solution := lp.solution) is None:
        return RelaxedSolution(result, None, is_complete, tuple(_notes(answer, None, is_complete)), answer)
    value, ids, names = float(lp.program.cost @ solution.primal), network.ids, Names(network)
    columns, rows, paths = names.of(lp.columns), names.of(lp.rows), paths_of(network, solution.flows)
    on_roads = ((road, flow) for arc, flow in solution.flows.items() for road in pairwise(paths[arc]))
    tours = (
        MasterTour(
            columns[at],
            float(solution.primal[at]),
            float(lp.program.cost[at]),
            tuple(ids[stop] for stop in tour.stops),
            _by_offer(network, tour.shares.items()),
        )
        for at, tour in lp.tours.items()
        if solution.primal[at] > ZERO
    )
    return RelaxedSolution(
        result,
        value,
        is_complete,
        tuple(_notes(answer, value, is_complete)),
        answer,
        on_legs=lp.on_legs,
        opened=_summed((ids[stop], solution.opened[stop]) for stop in network.stops),
        flows=_by_arc(network, solution.flows.items()),
        road_flows=_by_arc(network, on_roads),
        shares=None if solution.shares is None else _by_offer(network, enumerate(solution.shares.tolist())),
        tours=tuple(sorted(tours, key=lambda tour: -tour.weight)),
        duals={} if solution.duals is None else dict(zip(rows, (solution.duals + 0.0).tolist(), strict=True)),
        cuts=_tight_cuts(lp, solution, rows, network, names),
    )


def _notes(answer: Answer, value: float | None, is_complete: bool) -> Iterator[str]:
    result, _, lp = answer
    yield from [result.message] * bool(result.message)
    if lp is None:
        return
    is_master, bound = bool(lp.tours), result.lower_bound
    if not is_complete and value is not None:
        yield "The step was cut short, and this is its LP at that time." + is_master * (
            " Its tours may be too few for its value to be a bound."
        )
    if result.method == "branch-price" and not is_master:
        yield "No master was solved, so this is the LP of the compact root."
    yield from lp.notes
    if value is None or bound is None or not is_complete or abs(value - bound) <= GAP_TOLERANCE * abs(bound):
        return
    if value > bound and is_master:
        yield f"Pricing ended with the master's value {1 - bound / value:.3%} above the bound."
    elif value < bound < value + 1 and bound == round(bound):
        yield "All costs are whole numbers, so the bound is the LP's value rounded up."
    elif value < bound and result.method in ("rn", "cg"):
        yield "The bound is higher, since it also rests on deductions of the solver that no row of this LP holds."
    elif value < bound:
        yield "The bound is higher, since it comes from an earlier LP or from the round trips to the demands."


def _tight_cuts(
    lp: LastLp, solution: StepSolution, rows: list[str], network: Network, names: Names
) -> dict[str, tuple[TightCut, ...]]:
    if (duals := solution.duals) is None:
        return {}
    program, by_family = lp.program, defaultdict(list)
    sums = program.matrix @ solution.primal
    is_tight = np.minimum(sums - program.row_lower, program.row_upper - sums) <= NOISE * np.maximum(np.abs(sums), 1)
    for row in sorted(lp.cuts, key=lambda row: -abs(duals[row])):
        if is_tight[row]:
            family, terms = lp.cuts[row]
            bare = TightCut(rows[row], float(duals[row]) + 0.0)
            by_family[family].append(_with_terms(bare, terms, network, names))
    return {family: tuple(cuts) for family, cuts in sorted(by_family.items())}


def _with_terms(bare: TightCut, cut: LinearCut | RankOneCut, network: Network, names: Names) -> TightCut:
    ids = network.ids
    if isinstance(cut, RankOneCut):
        multipliers = {demand: n / cut.denominator for demand, n in zip(cut.demands, cut.numerators, strict=True)}
        memory = None if cut.memory is None else frozenset(ids[stop] for stop in cut.memory)
        return replace(bare, at_most=cut.at_most, multipliers=multipliers, memory=memory)
    terms = defaultdict(list)
    for tag, by in cut.terms:
        terms[tag.kind if tag.kind in ("s", "x", "z") and tag.vehicle is None else ""].append((tag, by))
    others = _summed(terms[""])
    return replace(
        bare,
        at_least=cut.lower,
        at_most=cut.upper,
        sets=_summed((frozenset(ids[node] for node in nodes.tolist()), by) for nodes, by in cut.sets),
        opened=_summed((ids[tag.nodes[0]], by) for tag, by in terms["s"]),
        flows=_by_arc(network, ((tag.nodes, by) for tag, by in terms["x"])),
        shares=_summed(((tag.demand or 0, ids[tag.nodes[0]]), by) for tag, by in terms["z"]),
        others=dict(zip(names.of(others), others.values(), strict=True)),
    )


def _by_arc(network: Network, values: Iterable[tuple[tuple[int, ...], float]]) -> dict[Any, float]:
    """A stop at the depot has the depot's id, so the link between the two vanishes."""
    arcs = (((network.ids[tail], network.ids[head]), value) for (tail, head), value in values)
    return _summed((arc, value) for arc, value in arcs if arc[0] != arc[1])


def _by_offer(network: Network, values: Iterable[tuple[int, float]]) -> dict[Offer, float]:
    lists = network.flat_lists
    return _summed(((int(lists.demands[at]), network.ids[lists.stops[at]]), value) for at, value in values if value)


def _summed(values: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    totals: defaultdict[Key, float] = defaultdict(float)
    for key, value in values:
        totals[key] += value
    return {key: float(total) for key, total in totals.items() if abs(total) > ZERO}
