"""A tree beyond one process: on several cores, and from a checkpoint. Both move nodes as bytes."""
