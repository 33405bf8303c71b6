"""Bounds with free parameters, which ``--constants tight`` optimises."""
