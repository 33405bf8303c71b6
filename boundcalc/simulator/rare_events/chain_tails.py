"""Lower and upper bounds on the tail of a Markov chain's sum S, with no sampling.

A chain can compute ``E exp(z S)``. A real z, called the tilt, gives Chernoff's upper bound, and we
search for the best one. For a sharper answer and a lower bound, we evaluate the function at evenly
spaced complex z whose real part is that tilt, and sum a Fourier series. The event's indicator lies
between two trigonometric polynomials (Vaaler, 1985), so finitely many frequencies bound it from
both sides. The series also counts copies of the event one period away (aliasing). Chernoff's bound
at other tilts limits their probability, which is subtracted from the lower bound.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from boundcalc.base import progress
from boundcalc.base.typedefs import Array
from boundcalc.simulator.rare_events.chains import MAX_COST, Chain
from boundcalc.simulator.rare_events.tails import Probability

# In multiplications, so that a result does not depend on the speed of the machine.
_AMPLE_WORK, _MAX_WORK = 1e9, 8e10  # of one inversion: always spent, and spent for a verdict
_FREQUENCIES = (8, 16, 24, 32, 48, 64, 96, 128, 256, 512, 1024)
_ALIAS_SHARE = 1e-3  # of Chernoff's bound, left to the periodic copies of the event
_MAX_TILTS = 60


@dataclass
class _Spectrum:
    """``logs[k]`` is the log of the generating function at ``tilt + 2 pi i k / period``."""

    tilt: float
    period: float
    logs: list[complex] = field(default_factory=list)

    def point(self, k: Array | int) -> Array:
        return np.asarray(self.tilt + 2j * math.pi * k / self.period)

    def bracket(self, level: float, float_error: float) -> Probability:
        """For the sum over all whole j of ``exp(-tilt j period) P(sum > level - j period)``."""
        if self.logs[0].real - self.tilt * level > 600:
            return Probability(None, 0.0, 1.0)
        count = len(self.logs)
        z, shares = self.point(np.arange(count)), np.arange(count) / count
        values = np.exp(np.array(self.logs) - z * level)
        values[1:] *= 2  # for the negative frequencies
        terms = values / (self.period * z)
        damping = (1 - shares) * np.cos(math.pi * shares) / np.sinc(shares) + shares
        middle = (damping @ terms).real
        error = ((1 - shares) @ (values * (1 + self.tilt / z))).real / (2 * count)
        error += float_error * (4 + count) * abs(values[0])
        estimate = terms.sum().real
        converged = middle > 2 * error or np.abs(terms[count * 3 // 4 :]).sum() < estimate / 50
        return Probability(estimate if converged else None, middle - error, middle + error)


class UpperTail:
    """``P(sum of weights > level, and the walk stays in range)``, for levels near a quantile.

    The weights are the chain's positions times ``sign``. Two options apply to a chain that is too
    large for exact powers. ``positive_part`` counts negative weights as 0, which improves the bound
    for a walk with a steady drift. The search for a tilt stops at a quantile below ``enough``.
    """

    def __init__(
        self, chain: Chain, sign: int, probability: float, positive_part: bool, enough: float = 0.0
    ):
        self._chain, self._sign, self._probability = chain, sign, probability
        weights = sign * chain.positions
        self._majorant = np.maximum(weights, 0) if positive_part else weights
        self.top = max(float(weights.max()), 0.0) * chain.summed
        self.exact = chain.cost <= MAX_COST
        self._logs = {0.0: 0.0}  # by tilt: the log of the generating function, or a bound on it
        self._growths = {0.0: 1.0}
        self._spectra: list[_Spectrum] = []
        if self.top:
            self._raise_tilt(enough)

    def _add_tilt(self, tilt: float) -> None:
        if self.exact:
            log = self._chain.log_generating(self._sign * tilt).real
        else:
            log = self._log_upper_bound(tilt)
        self._logs[tilt] = log + self._chain.float_error

    def _log_upper_bound(self, tilt: float) -> float:
        """Doubles the growth rate while the bound improves, starting from the last tilt's."""
        growth = self._growths[max(each for each in self._growths if each < tilt)]
        best = math.inf
        while growth < 4 * tilt * self.top + 4:
            log = self._chain.log_upper_bound(tilt * self._majorant, growth)
            if log >= best and best < math.inf:
                break
            if log < best:
                best, self._growths[tilt] = log, growth
            growth *= 2
        return best

    def _raise_tilt(self, enough: float) -> None:
        """Raise the tilt until it lies well beyond the one that suits the quantile."""
        tilt, best = (1 if self.exact else 4) / self.top, math.inf
        depth = (4 if self.exact else 1) * math.log(self._probability) - 5
        for _ in range(_MAX_TILTS):
            self._add_tilt(tilt)
            reached = (self._logs[tilt] - depth) / tilt
            if reached < enough and not self.exact:
                return
            if not reached < best * (1 - 1e-4):
                break
            far = not self.exact and reached < 0.6 * best  # the depth still outweighs the rest
            tilt, best = (4 if far else 2) * tilt, reached
        self._refine_tilts(self._quantile_at)

    def _refine_tilts(self, score: Callable[[float], float]) -> None:
        """Add tilts on both sides of the one with the least score."""
        for _ in range(2):
            tilts = sorted(self._logs)[1:]
            index = tilts.index(min(tilts, key=score))
            for other in tilts[max(index - 1, 0) : index + 2]:
                if abs(math.log(other / tilts[index])) > 0.2:
                    self._add_tilt(math.sqrt(other * tilts[index]))

    def _quantile_at(self, tilt: float) -> float:
        return (self._logs[tilt] - math.log(self._probability)) / tilt

    @property
    def rough_quantile(self) -> float:
        """Chernoff's bound overstates a small probability about tenfold, which this allows for."""
        depth = math.log(min(10 * self._probability, math.sqrt(self._probability)))
        return min([self.top, *((log - depth) / tilt for tilt, log in self._logs.items() if tilt)])

    def chernoff(self, level: float) -> float:
        if level >= self.top:
            return 0.0
        return math.exp(min(log - tilt * level for tilt, log in self._logs.items()))

    def _aliasing_bound(self, tilt: float, period: float, level: float) -> float:
        """A bound on the event's copies, from Chernoff's bound at a lower and a higher tilt."""

        def copies(other: float) -> float:
            distance = abs(other - tilt) * period
            log = self._logs[other] - other * level - distance - math.log(-math.expm1(-distance))
            return math.exp(min(log, 700))

        lower = min(copies(other) for other in self._logs if other < tilt)
        if level + period >= self.top:
            return lower
        return lower + min(
            (copies(other) for other in self._logs if other > tilt), default=math.inf
        )

    def _spectrum(self, level: float) -> _Spectrum:
        """At the largest tilt that nearly suits the level, with the shortest good period."""
        logs = {tilt: log - tilt * level for tilt, log in self._logs.items() if tilt}
        tilt = max(each for each in logs if logs[each] <= min(logs.values()) + 0.5)
        period, allowed = 4 / tilt, _ALIAS_SHARE * self.chernoff(level)
        if self._chain.cost * _FREQUENCIES[-4] < _AMPLE_WORK:  # it can afford a longer period
            allowed *= _ALIAS_SHARE
        while self._aliasing_bound(tilt, period, level) > allowed and tilt * period < 1e4:
            period *= 1.1
        return _Spectrum(tilt, period)

    def invert(self, level: float, decisive: bool) -> None:
        """Prepare both ends near a level; if ``decisive``, until they exclude the probability."""
        if not (self.exact and self.top) or self.chernoff(level) < 1e-4 * self._probability:
            return
        self._refine_tilts(lambda tilt: self._logs[tilt] - tilt * level)
        spectrum = self._spectrum(level)
        if not math.isfinite(self._logs[spectrum.tilt]):
            return
        self._spectra.append(spectrum)
        for count in _FREQUENCIES:
            if spectrum.logs:
                found, work = self.at(level), count * self._chain.cost
                useful = found.low > 0 and not found.low <= self._probability < found.high
                settled = useful or found.high <= self._probability
                wanted = (decisive and not settled) or found.estimate is None
                if work > (_MAX_WORK / (1 if decisive else 4) if wanted else _AMPLE_WORK):
                    break
            for k in range(len(spectrum.logs), count):
                z = self._sign * complex(spectrum.point(k))
                spectrum.logs.append(self._chain.log_generating(z if k else z.real))
                progress.report("frequencies", (k + 1) / count)

    def at(self, level: float) -> Probability:
        level = math.floor(level) + 0.5  # the sum is whole, so no value of it is a tie
        low, high, estimate, width = 0.0, self.chernoff(level), None, math.inf
        if not high:
            return Probability(0.0, 0.0, 0.0)
        for spectrum in self._spectra:
            found = spectrum.bracket(level, self._chain.float_error)
            aliased = self._aliasing_bound(spectrum.tilt, spectrum.period, level)
            low, high = max(low, found.low - aliased), min(high, found.high)
            if found.estimate and aliased < found.estimate / 5 and found.high - found.low < width:
                estimate, width = found.estimate, found.high - found.low
        return Probability(estimate and min(max(estimate, low), high), low, high)
