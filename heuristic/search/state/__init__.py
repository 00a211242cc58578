"""What a search holds in memory, and how kernels read it."""
