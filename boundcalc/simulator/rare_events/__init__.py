"""Estimators of probabilities that are too small for plain trials.

``exact`` and ``linear_sums`` serve an error that is a weighted sum of the noise, and
``nearly_linear`` brings WG on a quadratic into that form. ``sgd_runs`` serves other scalar runs: it
turns a run into a Markov chain (``walks``, ``rounded_runs``) and computes that chain's tail
(``chains``, ``chain_tails``). ``sparse_runs`` and ``hinge`` follow special runs in closed form.
"""
