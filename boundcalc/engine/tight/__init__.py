"""Numerically optimised guarantees, and the noise laws that show how tight they are."""
