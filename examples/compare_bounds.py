"""How strong is each formulation? Its bounds on one instance, as shares of the optimum."""

import ctpr

STEPS = [
    ("rn", "lp"),
    ("cg", "lp"),
    ("branch-cut", "lp"),
    ("branch-cut", "root"),
    ("branch-price", "lp"),
    ("branch-price", "root"),
]

instance = ctpr.generators.sparse(nodes=16, share=0.5, walk=40, vehicles=3, seed=1)
best = ctpr.solve(instance, "branch-cut", time_limit=60)
print(best)

for method, step in STEPS:
    result = ctpr.solve(instance, method, stop_at=step, warm_start="none", time_limit=60)
    # A bound that the time limit cut short is valid, but says little about the formulation.
    remark = "" if result.statistics[f"{step}_converged"] else " (cut short)"
    print(f"{method:<13}{step:<5}{result.lower_bound:8.1f}{result.lower_bound / best.cost:8.1%}{remark}")
