"""Formulas as a person writes them, in LaTeX or as text.

``arranging`` turns a sympy formula into a ``tree`` with a reader's order and grouping. ``merging``
joins the cases of p that differ little. ``layout`` breaks or abbreviates what is too long for a
line, and ``writing`` spells each line out.
"""
