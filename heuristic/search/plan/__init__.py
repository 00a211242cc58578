"""The elementary changes to the current plan. Each keeps its cost and penalties up to date, and can be undone."""
