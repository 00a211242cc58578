"""Holds both exact methods against each other, and against enumeration, on many mid-size cases.

    python scripts/agreement.py FIRST_SEED END_SEED WORK_A_RUN [--deep]

`--deep` takes larger cases, without most cuts and strong branching, so that trees have thousands of nodes.
A run that the limit cuts short still counts: its bound must not exceed any plan's cost. A fault exits with 1.
"""

import random
import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))

import exhaustive
from midsize import midsize_case, poor_start

import ctpr


def compare(seed: int, work: float, is_deep: bool, counts: Counter[str]) -> None:
    rng, is_small = random.Random(seed), seed % 20 == 0 and not is_deep
    size = (8, 2) if is_small else (rng.randint(15, 19), rng.randint(3, 5)) if is_deep else ()
    instance, splits = midsize_case(seed, *size), rng.random() < 0.65
    start = poor_start(instance, splits) if rng.random() < 0.5 else "none"
    if rng.random() < 0.15:
        limit = rng.choice([{"max_stops": rng.randint(2, 4)}, {"max_duration": rng.randint(120, 200)}])
        instance, start = instance.replace(vehicles=instance.vehicles + (not is_small), **limit), "none"
    options = {"splits": splits, "warm_start": start, "work_limit": work, "threads": 1 + (seed % 7 == 0)}
    compact, master = {"graph": rng.choice(["roads", "roads", "legs"])}, {"polish": "none"}
    if is_deep:
        compact |= {"candidates": 1, "cuts.triple": False, "cuts.gomory": False, "node.patience.share": 1}
        master |= {"candidates": 1, "cuts.preference": False, "cuts.rank_1": False, "cuts.capacity": False}
    cut = ctpr.solve(instance, "branch-cut", settings=compact, **options)
    price = ctpr.solve(instance, "branch-price", settings=master, **options)
    costs = [cut.cost, price.cost, exhaustive.optimum(instance, splits) if is_small else None]
    best = min((cost for cost in costs if cost is not None), default=None)
    for result in (cut, price):
        if best is not None and (result.status == "infeasible" or (result.lower_bound or 0) > best * (1 + 1e-9)):
            counts["faults"] += 1
            print(f"seed {seed}: {result}, but a plan costs {best}", flush=True)
    counts["cases"] += 1
    counts["settled by both"] += {cut.status, price.status} <= {"optimal", "infeasible"}
    counts["enumerated"] += is_small
    counts["with named vehicles"] += "name" in cut.statistics.get("branchings", {})
    for result in (cut, price):
        nodes, largest = result.statistics.get("nodes", 0), f"most nodes of {result.method}"
        counts[f"trees of 1,000 nodes by {result.method}"] += nodes >= 1000
        counts[f"of those, proofs by {result.method}"] += nodes >= 1000 and result.status in ("optimal", "infeasible")
        counts[largest] = max(counts[largest], nodes)
    counts["deepest tree"] = max(counts["deepest tree"], *(one.statistics.get("depth", 0) for one in (cut, price)))


if __name__ == "__main__":
    totals: Counter[str] = Counter(faults=0)
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        compare(number, float(sys.argv[3]), "--deep" in sys.argv, totals)
        if number % 100 == 99 or "--deep" in sys.argv:
            print(dict(totals), flush=True)
    sys.exit(totals["faults"] > 0)
