"""The root of `branch-price`: the compact root, preference cuts on it, the first columns, and then the master."""
