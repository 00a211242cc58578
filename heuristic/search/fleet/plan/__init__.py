"""The elementary changes to a plan of vehicles and trips. Each keeps cost and penalties up to date, and can be undone."""
