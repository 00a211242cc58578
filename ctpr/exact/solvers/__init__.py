"""LP solvers behind one interface: HiGHS, Gurobi, and a simplex method on the full tableau."""
