"""``sweep``: many comparisons as one table."""
