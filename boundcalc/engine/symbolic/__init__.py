"""Answers as formulas, while some symbols are free."""
