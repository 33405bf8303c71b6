"""From what a user writes or passes to a source of noise."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.numerals import read_exact, read_float
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.simulator.geometry import norms
from boundcalc.simulator.laws.densities import Gaussian, LogNormal, Pareto, Student
from boundcalc.simulator.laws.law import CoinOutlier, Discrete, Law, Shape

# Each family's law, and its parameters as (name, low, high) with both ends excluded.
_FAMILIES: Mapping[str, tuple[Callable[..., Law], list[tuple[str, float, float]]]] = {
    "gaussian": (Gaussian, []),
    "rademacher": (partial(CoinOutlier.make, q=0.5), []),
    "student": (Student, [("DF", 1, 1e6)]),
    "pareto": (Pareto, [("INDEX", 1, 1e6)]),
    "lognormal": (LogNormal, [("S", 1e-6, 10)]),
    "two-point": (CoinOutlier.make, [("Q", 1e-300, 1)]),
    "coin-outlier": (CoinOutlier.make, [("Q", 1e-300, 0.5), ("SHARE", 0, 1)]),
    "outlier": (CoinOutlier.make, []),
}


@dataclass(frozen=True, eq=False)
class Sampler:
    """A user's function ``(rng, shape) -> array``. Its moments are unknown."""

    name: str
    scale: float
    function: Callable[[Generator, Shape], ArrayLike]

    def draw(self, rng: Generator, shape: Shape) -> Array:
        try:
            values = np.asarray(self.function(rng, shape), dtype=float)
        except Exception as error:  # it is the user's code, so the fault is in the input
            raise InputError(
                f"the noise function must take (rng, shape) and return numbers, but gave {error!r}"
            ) from error
        if values.shape != shape or not np.isfinite(values).all():
            raise InputError(
                f"the sampler must return finite values of shape {shape}, but returned shape "
                f"{values.shape} with {np.sum(~np.isfinite(values))} that are not finite"
            )
        return self.scale * values

    def moment(self, order: float) -> float:
        raise InputError(
            "a sampler's moments are unknown; give the values that depend on them (lam and eta "
            "to simulate, sigma_2 and sigma_p to check), or pass an array of draws"
        )


@dataclass(frozen=True, eq=False)
class Rows:
    """A user's noise vectors, centred and resampled."""

    name: str
    rows: Array

    @property
    def draws(self) -> Array:
        return norms(self.rows)

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return self.rows[rng.integers(len(self.rows), size=shape[:-1])]

    def moment(self, order: float) -> float:
        sizes = norms(self.rows)
        return float(sizes.max() * np.mean((sizes / sizes.max()) ** order) ** (1 / order))


Noise = Law | Sampler | Rows


class Distribution(Protocol):
    """A frozen distribution of ``scipy.stats``."""

    def rvs(self, *arguments: Any, **keywords: Any) -> Any: ...


# What users may pass
NoiseLike = str | Distribution | ArrayLike | Callable[[Generator, Shape], ArrayLike]


def _from_array(data: object, scale: float) -> Noise:
    try:
        array = np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "noise must be a law's name, a frozen univariate distribution such as "
            "scipy.stats.t(3), a function (rng, shape) or an array"
        ) from None
    if (
        array.ndim not in (1, 2)
        or not np.isfinite(array).all()
        or len(np.unique(array, axis=0)) < 2
    ):
        raise InputError("a noise array needs at least two different, finite values or rows")
    array, name = array - array.mean(axis=0), f"{len(array):,} given draws, centred"
    if array.ndim == 2 and array.shape[1] > 1:
        return Rows(name, scale * array)
    values, counts = np.unique(array, return_counts=True)
    return Discrete(name, scale, values, counts / counts.sum(), draws=array.ravel())


def _outlier(scale: float, context: Mapping[str, Fraction | Array]) -> Law:
    """The paper's law for a horizon and a confidence, with p-th moment scale ``scale``."""
    if any(
        name not in context or np.shape(np.asarray(context[name])) for name in ("p", "delta", "N")
    ):
        raise InputError("the outlier law depends on p, delta and N; give one value for each")
    q = float(context["delta"] / (4 * context["N"]))
    if q < 1e-300:
        raise InputError("the outlier's probability delta/(4N) is below 1e-300; raise delta")
    unit = CoinOutlier.make("outlier", 1.0, q)
    return CoinOutlier.make("outlier", scale / unit.moment(float(context["p"])), q)


def _is_from_scipy(spec: object) -> bool:
    """Whether it is a univariate distribution of ``scipy.stats``, without importing that."""
    return hasattr(spec, "rvs") and hasattr(getattr(spec, "dist", spec), "numargs")


def noise_from(
    spec: NoiseLike | Noise,
    scale: NumberLike | None = None,
    context: Mapping[str, Fraction | Array] | None = None,
) -> Noise:
    """A named law, a scipy distribution, a sampler or an array of draws, times ``scale``."""
    size = 1.0 if scale is None else read_float("scale", scale)
    if isinstance(spec, Noise):
        return spec
    if _is_from_scipy(spec):
        from boundcalc.simulator.laws.scipy_laws import scipy_law

        return scipy_law(spec, size)
    if callable(spec):
        return Sampler("a given sampler", size, spec)
    if not isinstance(spec, str):
        return _from_array(spec, size)
    head, *texts = spec.strip().split(":")
    family = match_choice("noise law", head.replace("_", "-"), _FAMILIES)
    make, wanted = _FAMILIES[family]
    if len(texts) != len(wanted):
        form = ":".join([family, *(name for name, _, _ in wanted)])
        raise InputError(f"noise = {spec!r} has the wrong parameters; write {form}")
    numbers = []
    for text, (label, low, high) in zip(texts, wanted, strict=True):
        if not low < (value := read_exact(f"{label} of {family}", text)) < high:
            raise InputError(f"noise = {spec!r} is out of range; use {low:g} < {label} < {high:g}")
        numbers.append(float(value))
    if family == "outlier":
        return _outlier(size, context or {})
    return make(":".join([family, *texts]), size, *numbers)


def draw_vectors(noise: Noise, rng: Generator, shape: Shape) -> Array:
    """Noise of shape ``(..., dim)``. A scalar law gives the length; directions are uniform."""
    if not isinstance(noise, Law) or shape[-1] == 1:
        return noise.draw(rng, shape)
    vectors = rng.standard_normal(shape)
    vectors *= (noise.draw(rng, shape[:-1]) / norms(vectors))[..., None]
    return vectors
