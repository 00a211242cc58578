"""Holds every exact method against enumeration, on tiny instances that mix all keys on points.

    python scripts/point_agreement.py FIRST_SEED END_SEED

No method gets a heuristic, and a warm start ignores the points' costs. So each must find its own optimum.
A fault exits with 1.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))

import exhaustive
from with_points import exact_results, is_proof_of, random_points_case

if __name__ == "__main__":
    totals: Counter[str] = Counter(faults=0)
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        instance, splits = random_points_case(seed), seed % 4 != 1
        best = exhaustive.optimum(instance, splits)
        totals.update(["cases", *instance.point_keys, *instance.limits, *["without a plan"] * (best is None)])
        for label, result in exact_results(instance, splits, seed).items():
            totals[f"branched in {result.method}"] += result.statistics.get("nodes", 0) > 1
            if not is_proof_of(result, best):
                totals["faults"] += 1
                print(f"seed {seed}, {label}: {result}, but the optimum is {best}", flush=True)
    print(dict(totals))
    sys.exit(totals["faults"] > 0)
