"""HGS-CVRP through hygese, made safe: it runs in a process of its own, which may crash or be killed."""

import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.support.system import require_library
from ctpr.work import HGS_CUSTOMER, HGS_PAIR
from heuristic.two_phase.pieces import Cvrp

FIRST_POPULATION = 100  # individuals that HGS makes before its first iteration
SCALE = 10_000.0  # HGS accepts a largest distance and a largest demand from 0.1 to 1e5
PATIENCE = 200  # a run that takes this many times its estimate hangs
TIME_SHARE = 0.85  # of the time left, for a run that is cut short: HGS counts CPU time, and may fall behind

Tours = list[list[int]]


def require_hygese(method: str) -> None:
    remedy = "pip install hygese (from Python 3.14, or below glibc 2.34, it has no wheel and must be compiled)"
    require_library("hygese", method, remedy)


def work_of(customers: int, iterations: int) -> float:
    """An estimate, since hygese does not tell how many iterations it made before the last `iterations`."""
    return (FIRST_POPULATION + iterations) * (HGS_CUSTOMER.units * customers + HGS_PAIR.units * customers**2)


def iterations_within(work: float, customers: int, most: int) -> int:
    """The inverse of `work_of`; 0 if not even the first population fits."""
    first = work_of(customers, 0)
    return int(min(most, max(0, (work - first) / (work_of(customers, 1) - first))))


class Hgs:
    """Solves one problem at a time. Use it in a `with` block, which ends the process."""

    def __init__(self) -> None:
        self.crashes = 0
        self.cut_short = 0  # runs for whose iterations the clock had no room
        self._process: subprocess.Popen[bytes] | None = None
        self._courier = ThreadPoolExecutor(1)
        self._pace = 4e-5  # wall seconds for each customer and iteration, and
        self._cpu_share = 0.8  # CPU seconds in a wall second: guesses until a run has been timed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()
        self._courier.shutdown()

    def solve(self, cvrp: Cvrp, clock: Clock, seed: int, iterations: int) -> Tours | None:
        """Tours of customers that fit the fleet, or None if none were found before `clock` expired.

        HGS ends after `iterations` without improvement.
        """
        estimate = work_of(len(cvrp.demands) - 1, iterations)
        return self._run(cvrp, clock, estimate, {"seed": seed, "nbIter": iterations})[0]

    def solve_in_time(self, cvrp: Cvrp, clock: Clock, seed: int, iterations: int) -> Tours | None:
        """If the iterations would not fit, HGS takes most of the time left: it cannot end at whichever comes first."""
        work = (len(cvrp.demands) - 1) * (iterations + FIRST_POPULATION)
        if self._pace * work > clock.remaining:
            self.cut_short += 1
            clock.mark_unrepeatable()
            starting = 0.3 if self._process is None else 0.02
            return self.solve_for(cvrp, clock, seed, TIME_SHARE * self._cpu_share * (clock.remaining - starting))
        tours, seconds = self._run(cvrp, clock, self._pace * work, {"seed": seed, "nbIter": iterations})
        if seconds:
            self._pace = 1.5 * seconds / work
        return tours

    def solve_for(
        self, cvrp: Cvrp, clock: Clock, seed: int, cpu_seconds: float, points: NDArray[np.float64] | None = None
    ) -> Tours | None:
        """The same, for a fixed time. A run that outlasts `clock` is lost. `points` let HGS skip distant tours."""
        seconds = max(0.001, cpu_seconds)  # to HGS, 0 means no limit
        return self._run(cvrp, clock, seconds, {"seed": seed, "timeLimit": seconds}, points)[0]

    def _run(
        self,
        cvrp: Cvrp,
        clock: Clock,
        estimate: float,
        parameters: dict[str, Any],
        points: NDArray[np.float64] | None = None,
    ) -> tuple[Tours | None, float]:
        """The tours, and the wall seconds that HGS took for them, or 0 if it gave no answer."""
        if cvrp.demands.max() > cvrp.capacity or math.fsum(cvrp.demands) > cvrp.vehicles * cvrp.capacity:
            return None, 0
        if (customers := len(cvrp.demands) - 1) <= 1:
            return [[1]] * customers, 0
        data = _scaled(cvrp)
        if points is not None:
            data["x_coordinates"], data["y_coordinates"] = (points - points.min(axis=0)).T
        if (answer := self._ask((data, parameters), clock, 60 + PATIENCE * estimate)) is None:
            return None, 0
        tours, cpu, wall = answer
        if wall > 0.02:
            self._cpu_share = min(1.0, cpu / wall)
        return tours if _is_solution(cvrp, tours) else None, wall

    def _ask(self, request: Any, clock: Clock, hangs_after: float) -> Any:
        watchdog = Clock(hangs_after, meter=clock.meter)
        if clock.expired:
            return None
        self._process = self._process or _start_worker()
        reply = self._courier.submit(_exchange, self._process, request)
        while not wait([reply], 0.02).done:
            if clock.expired or watchdog.expired:
                self._kill()
                return None
        if (answer := reply.result()) is None:
            self.crashes += not clock.expired
            self._kill()
        elif isinstance(answer, Exception):
            raise answer
        return answer

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(BrokenPipeError), process:  # leaving it closes the pipes and waits
                process.kill()


def _start_worker() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("hgs_worker.py"))]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment)


def _exchange(process: Any, request: Any) -> Any:
    """The worker's answer, or None if it ended first."""
    try:
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        return None


def _scaled(cvrp: Cvrp) -> dict[str, Any]:
    customers = len(cvrp.demands) - 1
    distances = cvrp.distances / cvrp.distances.max() if cvrp.distances.any() else np.ones_like(cvrp.distances)
    np.fill_diagonal(distances, 0)
    if math.fsum(cvrp.demands) <= cvrp.capacity:  # loads do not matter, and may all be 0
        demands, capacity = np.minimum(np.arange(customers + 1.0), 1), customers + 1.0
    else:
        demands, capacity = cvrp.demands / cvrp.demands.max(), cvrp.capacity / cvrp.demands.max()
    return {
        "distance_matrix": distances * SCALE,
        "demands": demands * (SCALE / 10),
        "vehicle_capacity": capacity * (SCALE / 10) * (1 + 1e-12),  # or rounding could make the fleet too small
        "num_vehicles": min(cvrp.vehicles, customers),
    }


def _is_solution(cvrp: Cvrp, tours: Tours) -> bool:
    each_once = sorted(customer for tour in tours for customer in tour) == list(range(1, len(cvrp.demands)))
    fit = all(math.fsum(cvrp.demands[tour]) <= cvrp.capacity for tour in tours)
    return each_once and fit and len(tours) <= cvrp.vehicles
