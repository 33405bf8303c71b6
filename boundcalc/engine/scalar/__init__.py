"""Answers at single numbers, in high precision."""
