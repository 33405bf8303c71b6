"""Gradient norms from the text that a training run prints."""
