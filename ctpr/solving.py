"""`ctpr.solve`: keeps the clock, runs the warm start and the method, and lets nothing out unchecked."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ctpr.checker import check
from ctpr.clock import Clock, effort_of
from ctpr.errors import InputError, SolverError, WrongPlugin
from ctpr.files.sol_file import is_sol, read_sol
from ctpr.files.trace_file import writing_trace
from ctpr.instance import Instance
from ctpr.method import Method, Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.plan import Plan
from ctpr.problem.features import features_of
from ctpr.problem.routes import to_plan, to_routes
from ctpr.progress import Progress, Tracker
from ctpr.result import Result, Status, read_result
from ctpr.running.admission import admit
from ctpr.running.counting import settled_by_counting
from ctpr.running.delegation import delegate, run_method, with_best_plan
from ctpr.running.registry import method_names, named_method
from ctpr.running.versions import versions
from ctpr.settings import recorded_settings
from ctpr.support.interrupts import interruptible
from ctpr.support.runtime import solver_runtime
from ctpr.tolerance import GAP_TOLERANCE, proves
from ctpr.trace import TraceEvent, Tracer

WarmStart = str | os.PathLike[str] | Method | Plan | Result | None


def solve(
    instance: Instance,
    method: str | Method = "auto",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    splits: bool = True,
    solver: str = "scip",
    threads: int = 1,
    warm_start: WarmStart = None,
    cuts: str | Iterable[Any] | None = None,
    stop_at: str | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    trace: str | os.PathLike[str] | None = None,
    on_trace: Callable[[TraceEvent], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve `instance` with a method, given by name or as a `Method`, and return a checked result.

    `time_limit` is in seconds of wall-clock time. `work_limit` is in units of counted work, each about a second; a run
    that ends on it, or on a proof, repeats exactly. With `splits=False`, at most one tour stops at a node. `solver` is
    "scip" or "gurobi". `settings` holds the method's own, as `ctpr settings` lists them. `on_progress` is called with
    each `Progress`. `warm_start` is a method or its name, a plan, a result, its file, a .sol file, or "none"; by
    default the method chooses.

    An exact method also takes `cuts`, the names, files or functions of cut families; and `stop_at`, which is "lp" for
    the relaxation or "root" for the bound before branching. It writes a `TraceEvent` for each LP that it solves to the
    CSV file `trace`, and calls `on_trace` with it.

    `auto`, `branch-cut` and `branch-price` keep their best plan and open tree in the file `checkpoint`, and go on from
    it if it exists. The limits hold for each call.

    Ctrl-C or SIGTERM ends the run early: the result then holds the best so far, and is marked `interrupted`. In a
    worker of `multiprocessing`, SIGTERM ends the process, as `terminate()` expects.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {instance!r:.60}; ctpr.read(path) gives one")
    clock = Clock()
    with interruptible(clock), solver_runtime(), ExitStack() as files:
        name, chosen = named_method(method)
        shared = {"seed": seed, "splits": bool(splits), "solver": solver, "threads": threads, "stop_at": stop_at}
        is_default = warm_start is None
        options, warm_start = admit(
            name,
            chosen,
            features_of(instance),
            warm_start=warm_start,
            cuts=cuts,
            settings=settings,
            time_limit=time_limit,
            work_limit=work_limit,
            **shared,
        )
        clock.limit, clock.work_limit = options.time_limit or math.inf, options.work_limit or math.inf
        start = _resolve_warm_start(warm_start, instance)
        task = Task(name, Network(instance), options, clock, Tracker(clock, on_progress, chosen.counts_work))
        if checkpoint is not None:
            from ctpr.checkpointing import with_checkpoint

            task = with_checkpoint(task, chosen, checkpoint)
        if trace is not None or on_trace:
            task = _traced(chosen, task, trace, on_trace, files)
        try:
            outcome = settled_by_counting(task.network, options.splits, clock) or _run_warm(
                chosen, task, start, is_default
            )
            return _saved(task, outcome, checked_result(chosen, task, outcome, _name_of(start)))
        except (SolverError, WrongPlugin) as error:
            if task.checkpoint:
                task.checkpoint.discredit(error)
            raise


def _saved(task: Task, outcome: Outcome, result: Result) -> Result:
    if not task.checkpoint:
        return result
    if outcome.routes is not None:
        task.checkpoint.offer(outcome.routes, task.network.cost(outcome.routes))
    summary = task.checkpoint.save(outcome.message if outcome.infeasible else "")
    return replace(result, statistics=result.statistics | {"checkpoint": summary})


def _traced(
    method: Method, task: Task, path: Any, callback: Callable[[TraceEvent], None] | None, files: ExitStack
) -> Task:
    if not method.exact:
        raise InputError(f"{task.method} solves no LP, so it has no trace; its result has a history")
    listeners = [None if path is None else files.enter_context(writing_trace(path)), callback]

    def listen(event: TraceEvent) -> None:
        for listener in filter(None, listeners):
            listener(event)

    return replace(task, tracer=Tracer(listen, task.clock, task.tracker))


def _resolve_warm_start(given: WarmStart, instance: Instance) -> str | Method | Plan:
    if isinstance(given, Method) or (isinstance(given, str) and given in ("none", *method_names())):
        return given
    if isinstance(given, str | os.PathLike):
        if not Path(given).exists():
            raise InputError(f"the warm start {str(given)!r} is no file, and none of {', '.join(method_names())}, none")
        given = read_sol(given, instance).plan if is_sol(given) else read_result(given)
    plan = given.plan if isinstance(given, Result) else given
    if not isinstance(plan, Plan):
        raise InputError("the warm start holds no plan")
    return plan


def _name_of(start: str | Method | Plan) -> str:
    return start if isinstance(start, str) else "plan" if isinstance(start, Plan) else "custom"


def _run_warm(method: Method, task: Task, start: str | Method | Plan, is_default: bool) -> Outcome:
    network, statistics, cold, checkpoint = task.network, {}, task, task.checkpoint
    if checkpoint and not isinstance(start, Plan):
        has_root = checkpoint.tree and task.start and not method.defers_warm_start
        if has_root or checkpoint.part or checkpoint.is_settled:
            start = "none"  # it would serve only the root, or be the same in every part

    @cache
    def warm_up() -> Outcome:
        assert not isinstance(start, Plan)
        whole, share = cold.clock.share(math.inf), method.warm_start_share * cold.clock.budget
        # The bound that `stop_at` asks for is the method's own, so the warm start's is then not heard.
        tracker = cold.tracker.without_bounds() if cold.options.stop_at else cold.tracker
        given = {"tracker": tracker, "options": replace(cold.options, stop_at=None, cuts=None), "is_warm_start": True}
        used, first = start, delegate(cold, start, clock=whole.share(share), **given)
        if first.routes is None and is_default and start == "two-phase":  # `search` has a plan far sooner
            used, first = "search", delegate(cold, "search", clock=whole.share(share), **given)
        cost = None if first.routes is None else network.cost(first.routes)
        statistics["warm_start"] = {"method": _name_of(used), "cost": cost, **effort_of(whole)}
        return first

    if isinstance(start, Plan):
        if not (verdict := check(network.instance, start, splits=task.options.splits)):
            raise InputError(f"the warm start is no plan for this instance: {verdict.violations[0]}")
        if not checkpoint or (verdict.cost or 0) < checkpoint.cost:
            task = replace(task, start=to_routes(network, start))
        task.report(cost=verdict.cost)
    elif start != "none" and method.defers_warm_start:
        task = replace(task, fetch_start=lambda: warm_up().routes)
    elif start != "none":
        task = replace(task, start=warm_up().routes, pool=warm_up().pool)
    if checkpoint and checkpoint.is_settled:
        return with_best_plan(task, checkpoint.outcome())
    outcome = run_method(method, task)
    if task.fetch_start and statistics:
        outcome = with_best_plan(replace(task, start=warm_up().routes), outcome)
    return replace(outcome, statistics={**outcome.statistics, **statistics})


def checked_result(method: Method, task: Task, outcome: Outcome, warm_start: str) -> Result:
    instance, options = task.network.instance, task.options
    task.report(bound=outcome.bound)
    cost, parts, bound = None, {}, None if outcome.infeasible else task.tracker.bound
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    plan = None if outcome.routes is None else to_plan(task.network, outcome.routes)
    if plan is not None:
        verdict = check(instance, plan, splits=options.splits)
        if not verdict or verdict.cost is None:
            raise SolverError(f"{task.method} returned a plan that fails the check: {verdict}")
        cost, parts = verdict.cost, verdict.cost_parts
        if bound is not None and bound > cost + GAP_TOLERANCE * (cost or task.network.least_positive_cost or 1):
            raise SolverError(f"{task.method} claims the bound {bound:.10g}, above a checked plan of cost {cost:.10g}")
        bound = 0.0 if cost == 0 else None if bound is None else min(bound, cost)
        status = "optimal" if bound is not None and proves(bound, cost) else "feasible"
    seconds = round(task.clock.elapsed, 3)
    is_repeatable = task.clock.meter.is_repeatable and not task.clock.interrupted
    work = round(task.clock.work, 4)
    counted = {"work": work, "repeatable": is_repeatable, "history_work": [*task.tracker.history_work, work]}
    return Result(
        instance=instance.name,
        method=task.method,
        status=status,
        cost=cost,
        lower_bound=bound,
        seconds=seconds,
        tours=plan.tours if plan else (),
        message=outcome.message,
        interrupted=task.clock.interrupted,
        seed=options.seed,
        options=_recorded(method, options) | {"warm_start": warm_start},
        versions=versions(),
        history=(*task.tracker.history, (seconds, cost, bound)),
        statistics={**outcome.statistics, **(counted if method.counts_work else {})},
        cost_parts=parts,
    )


def _recorded(method: Method, options: Options) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        simple = value is None or isinstance(value, str | int | float)
        return value if simple else getattr(value, "__name__", str(value))

    cuts = None if options.cuts is None else [plain(family) for family in options.cuts]
    settings = {name: plain(value) for name, value in options.settings.items()}
    return vars(options) | {"cuts": cuts, "settings": recorded_settings(method.settings, settings)}
