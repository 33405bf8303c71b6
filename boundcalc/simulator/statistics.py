"""Estimates with intervals, from independent trials. scipy.stats does the statistics."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import special

from boundcalc.base.typedefs import Array
from boundcalc.simulator.estimate import Estimate

LEVEL = 0.95
_RESAMPLES = 999
_MAX_RESAMPLED = 5000  # trials; more than this are cut into sections instead
_SECTIONS = 20


def _around(centre: float, sample: Array, level: float) -> Estimate:
    """Student's interval from the spread of a sample's mean."""
    if sample.size < 2 or not np.isfinite(sample).all():
        return Estimate.of(centre)
    error = special.stdtrit(sample.size - 1, (1 + level) / 2) * sample.std(ddof=1)
    return Estimate.of(centre, centre - error / sample.size**0.5, centre + error / sample.size**0.5)


def mean(sample: Array, level: float = LEVEL) -> Estimate:
    with np.errstate(all="ignore"):
        return _around(sample.mean(), sample, level)


def empirical_quantile(sample: Array, share: float, axis: int = -1) -> Array:
    """An order statistic, so that it stays meaningful beside infinite errors."""
    return np.quantile(sample, share, axis=axis, method="inverted_cdf")


@cache
def _ranks(size: int, share: float) -> tuple[float, float]:
    """The order statistics that bracket a quantile. An end that no trial can give is nan."""
    from scipy import stats

    return tuple(stats.quantile_test(np.arange(float(size)), p=share).confidence_interval(LEVEL))


def quantile(sample: Array, share: float) -> Estimate:
    """With the distribution-free interval between two order statistics."""
    ends = (
        np.partition(sample, int(rank))[int(rank)] if math.isfinite(rank) else math.nan
        for rank in _ranks(sample.size, share)
    )
    return Estimate.of(float(empirical_quantile(sample, share)), *ends)


def proportion(hits: int, trials: int, level: float) -> tuple[float, float]:
    """The Clopper-Pearson interval."""
    from scipy import stats

    if hits == 0:  # scipy's root search has an absolute tolerance, too coarse for a tiny end
        return 0.0, -math.expm1(math.log((1 - level) / 2) / trials)
    interval = stats.binomtest(hits, trials).proportion_ci(level, method="exact")
    return float(interval.low), float(interval.high)


def paired_ratio(top: Array, bottom: Array, share: float | None, seed: int) -> Estimate:
    """The ratio of two quantiles, or of two means, on the same trials."""
    from scipy import stats

    def ratio(a: Array, b: Array, axis: int = -1) -> Array:
        if share is None:
            return a.mean(axis=axis) / b.mean(axis=axis)
        return empirical_quantile(a, share, axis) / empirical_quantile(b, share, axis)

    with np.errstate(all="ignore"):
        value = float(ratio(top, bottom))
        if not np.isfinite(bottom.mean() if share is None else empirical_quantile(bottom, share)):
            return Estimate(None)
        if top.size < _SECTIONS or not 0 < value < math.inf:
            return Estimate.of(value)
        if top.size > _MAX_RESAMPLED:
            size = top.size // _SECTIONS * _SECTIONS
            parts = ratio(top[:size].reshape(_SECTIONS, -1), bottom[:size].reshape(_SECTIONS, -1))
            return _around(value, parts, LEVEL)
        interval = stats.bootstrap(
            (top, bottom),
            ratio,
            paired=True,
            n_resamples=_RESAMPLES,
            batch=100,
            method="percentile",
            confidence_level=LEVEL,
            rng=np.random.default_rng(seed),
        ).confidence_interval
    return Estimate.of(value, interval.low, interval.high)
