"""A test of whether the large ones among some gradient vectors point one way.

Under symmetric noise, the clipped centred vectors have mean 0. Centring by the sample's mean adds
an error of its own, which each form of the test allows for. Vectors are in units of the threshold.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from boundcalc.base.typedefs import Array

LEVEL = 0.01
_ROWS_PER_DIMENSION = 20  # with fewer, the covariance is too uncertain to whiten by
_SIGN_DRAWS, _MEDIAN_STEPS = 999, 20


def _by_hotelling(centred: Array) -> float:
    """The error of centring cancels in clip(g) - J g, where J is clipping's mean derivative."""
    norms = np.linalg.norm(centred, axis=1)
    factors, outside = 1 / np.maximum(norms, 1), norms > 1
    directions = centred[outside] / norms[outside, None]
    radial = directions.T @ (factors[outside, None] * directions) / norms.size
    residuals = (factors - factors.mean())[:, None] * centred + centred @ radial
    if not residuals.any():
        return 1.0
    residuals /= np.abs(residuals).max()
    weights, _, rank, _ = np.linalg.lstsq(residuals, np.ones(norms.size), rcond=1e-6)
    return float(special.chdtrc(rank, residuals.sum(axis=0) @ weights))


def _by_random_signs(centred: Array) -> float:
    """Mirror vectors at random, then centre and clip them anew. The first draw mirrors none.

    They are mirrored in their spatial median, since a few large ones can pull the mean away.
    """
    count, dimension = centred.shape
    if dimension > count:  # the same lengths and angles, in fewer coordinates
        centred = np.asarray(np.linalg.qr(centred.T, mode="r")).T
    for _ in range(_MEDIAN_STEPS):
        norms = np.linalg.norm(centred, axis=1)
        weights = 1 / np.maximum(norms, np.median(norms) / 10 + 1e-100)
        centred = centred - np.average(centred, axis=0, weights=weights)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (1 + _SIGN_DRAWS, count))
    signs[0] = 1
    means = signs @ centred / count
    squares = np.sum(centred**2, axis=1) - 2 * signs * (means @ centred.T)
    factors = np.maximum(squares + np.sum(means**2, axis=1)[:, None], 1) ** -0.5
    sums = (factors * signs) @ centred - factors.sum(axis=1)[:, None] * means
    lengths = np.linalg.norm(sums, axis=1)
    return float(np.mean(lengths >= lengths[0])) if factors[0].min() < 1 else 1.0


def p_value(vectors: Array, lam: float) -> float:
    count, dimension = vectors.shape
    test = _by_hotelling if count >= _ROWS_PER_DIMENSION * dimension else _by_random_signs
    return test((vectors - vectors.mean(axis=0)) / lam)
