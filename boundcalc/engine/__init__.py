"""Evaluate and invert any statement: in closed form, in high precision, and on numpy grids."""
