"""The elementary changes to a plan of vehicles and trips. Each keeps its sums up to date, and can be undone."""
