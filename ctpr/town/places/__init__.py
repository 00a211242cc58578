"""The places that the planner chooses: the area to serve, the depot, and sites that are forbidden or required."""
