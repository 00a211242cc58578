"""A look inside the exact methods: the solution behind a bound, and their models as files."""
