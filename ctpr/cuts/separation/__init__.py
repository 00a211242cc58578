"""The searches that families share: minimum cuts, and local searches over sets of nodes."""
