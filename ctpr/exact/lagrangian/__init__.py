"""A bound for networks that are too large for the simplex method. `relaxation.py` says why it holds."""
