"""What is true: the statements of "Clipped or Unclipped?" as sympy objects.

This package imports only sympy and computes nothing. Use it through ``boundcalc``.
"""
