"""Formulas as a person writes them: arranged as a tree, laid out in lines, and written."""
