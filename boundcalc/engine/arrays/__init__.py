"""Answers on numpy arrays and matrices, in floats."""
