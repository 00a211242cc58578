"""`ctpr tradeoff`: the least cost under each of several limits on the open points, or on the walk."""
