"""Flags in, text or JSON out. No mathematics."""
