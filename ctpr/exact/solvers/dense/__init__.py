"""The simplex method on a full tableau, for programs that are small, dense and solved thousands of times."""
