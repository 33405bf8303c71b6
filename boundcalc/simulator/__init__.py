"""Noise laws, SGD runs and tail estimators. It shares no formula with the theorems it tests."""
