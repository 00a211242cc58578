"""Several annealed plans, and the ways to combine them."""
