"""Holds `branch-price` against enumeration, on tiny instances that mix kinds, sites, loading, limits and points.

    python scripts/fleet_agreement.py FIRST_SEED END_SEED

It gets no heuristic, and at best a poor plan to start from. So it must find its own optimum. A fault exits with 1.
With both trips and splits, a run that ends on its work limit with a valid bound is only counted.
"""

import math
import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))

from with_fleets import branch_price_alone, optimum, random_fleet_case
from with_points import is_proof_of

if __name__ == "__main__":
    totals: Counter[str] = Counter(faults=0)
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        instance, splits = random_fleet_case(seed), seed % 4 > 1
        best, result = optimum(instance, splits), branch_price_alone(instance, splits, seed)
        keys = *instance.fleet_keys, *instance.point_keys, *instance.limits
        totals.update(["cases", *keys, *["splits"] * splits, *["without a plan"] * (best is None)])
        totals["branched"] += result.statistics.get("nodes", 0) > 1
        if not is_proof_of(result, best):
            is_valid = result.status in ("feasible", "unknown") and result.lower_bound <= (
                math.inf if best is None else best
            )
            totals["left open" if is_valid and splits and instance.disposal else "faults"] += 1
            print(f"seed {seed}: {result}, but the optimum is {best}", flush=True)
    print(dict(totals))
    sys.exit(totals["faults"] > 0)
