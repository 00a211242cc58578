"""A town's plan after it is made: edited as a table, checked in the planner's terms, and revised for new inputs."""
