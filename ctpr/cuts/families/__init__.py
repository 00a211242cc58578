"""The built-in cut families, one a file. Each docstring gives the inequality, and why it is valid."""
