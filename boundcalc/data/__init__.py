"""Real logs: readers, tail estimates and the off-policy experiment."""
