"""Estimators of probabilities that are too small for plain trials."""
