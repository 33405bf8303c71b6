"""``simulate``: run SGD, clipped or not, and report its error."""
