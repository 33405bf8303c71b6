"""A file in, columns of numbers out. No statistics."""
