"""``map``: pictures of where a condition holds, or which method wins."""
