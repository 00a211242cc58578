"""The cut families that need the LP of `branch-cut` itself, and give rows in its variables."""
