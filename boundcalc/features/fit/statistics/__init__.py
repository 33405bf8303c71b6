"""The tail, the moments and the drift of a series of norms."""
