"""Noise laws: their draws, moments and tails."""
