"""Norms in, tail and moments out."""
