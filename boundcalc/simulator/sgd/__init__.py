"""Averaged SGD and the sample mean, with and without clipping."""
