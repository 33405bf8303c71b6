"""Evaluate and invert any statement: in closed form, in high precision, and on numpy grids.

A statement is specialised to the given symbols and compiled to a ``Program``. The same program then
runs on mpmath intervals (``scalar``) or on arrays of logarithms (``arrays``).
"""
