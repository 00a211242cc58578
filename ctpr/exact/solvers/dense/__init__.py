"""The simplex method on a full tableau, for programs that are small, dense and solved thousands of times.

With splits, a column of the master has a share in most rows, and a sparse solver gains nothing from zeros. Such a
master is solved here up to 600,000 entries.
"""
