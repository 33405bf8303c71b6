"""Gradient norms or vectors from a training log, in any format."""
