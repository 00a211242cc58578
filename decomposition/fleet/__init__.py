"""What kinds of vehicle and disposal sites add to the master, to pricing and to branching. Start at `layers.py`."""
