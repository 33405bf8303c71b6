"""The named models, from their options to a job."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.numerals import as_list, read_float, read_integer
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.simulator.geometry import Cone, Objective, Quadratic, Ramp
from boundcalc.simulator.laws.law import Discrete
from boundcalc.simulator.laws.noise import Noise, Rows
from boundcalc.simulator.sgd.averages import Average
from boundcalc.simulator.sgd.outliers import Outlier
from boundcalc.simulator.sgd.recursion import Phase, Recursion
from theorems.methods import Method

METHODS = tuple(Method)
OBJECTIVES = ("nonsmooth", "smooth", "linear")
AVERAGES = ("before", "after", "none")
MAX_STEPS = 10**12
MAX_DIM = 2000
MAX_EPOCHS = 200
CHECKPOINTS = 8

Options = Mapping[str, Any]  # by name: numbers, words, lists and matrices

_LINEAR = ("H", "mu", "L", "R_0", "Xi", "anchor_batch")
OPTIONS = {
    "mean": ("signal",),
    "convex": ("signal", "objective", "D", "R_0", "average", "anchor_batch"),
    "quadratic": (*_LINEAR, "gamma", "k_0", "average"),
    "epochs": (*_LINEAR, "epochs", "lengths"),
    "lsa": (*_LINEAR, "gamma", "k_0", "average"),
}
ERRORS = {
    "mean": "distance of the mean direction from the true gradient",
    "convex": "objective gap",
    "quadratic": "objective gap",
    "epochs": "objective gap after each epoch",
    "lsa": "distance from the root",
}


def geometric_checkpoints(steps: int) -> tuple[int, ...]:
    """Checkpoints that end at ``steps``, in equal ratios that are powers of 2."""
    stride = max(1, (steps.bit_length() - 1) // (CHECKPOINTS + 1))
    return tuple(sorted({max(steps >> (stride * k), 1) for k in range(CHECKPOINTS)}))


def _numbers(name: str, value: ArrayLike) -> Array:
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return np.array(read_float(name, value, positive=False))
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all() or not array.size:
        raise InputError(f"{name} must be a number, a list or a square matrix of finite numbers")
    return array


def _matrix(name: str, value: ArrayLike, dim: int) -> Array:
    """A number is a multiple of the identity, and a list is a diagonal."""
    array = _numbers(name, value)
    if array.shape not in ((), (dim,), (dim, dim)):
        raise InputError(f"{name} has shape {array.shape}, but dim = {dim}; make them agree")
    return array if array.ndim == 2 else np.diag(np.broadcast_to(array, dim))


def _nonnegative(name: str, value: NumberLike) -> float:
    if (number := read_float(name, value, positive=False)) < 0:
        raise InputError(f"{name} = {number:g} is out of range; use {name} >= 0")
    return number


@dataclass(frozen=True, eq=False)
class Model:
    """A model with every option filled in, but for the step and the threshold."""

    name: str
    noise: Noise
    dim: int
    lengths: tuple[int, ...]
    options: Options
    outlier: Outlier | None = None

    @property
    def curvature(self) -> float:
        return float(np.linalg.norm(self.options["H"], 2))

    @property
    def signal(self) -> float:
        """A bound on the true gradient's norm; for a linear model, at the start."""
        options = self.options
        return options["signal"] if "signal" in options else self.curvature * options["R_0"]

    @property
    def objective(self) -> Objective:
        if self.name != "convex":
            return Quadratic(self.options["H"])
        if self.options["objective"] == "smooth":
            return Quadratic(np.array([[self.signal / self.size]]))
        return (Ramp if self.options["objective"] == "linear" else Cone)(self.signal)

    @property
    def radius(self) -> float | None:
        """Of the ball onto which the run is projected."""
        radius = self.options.get("D", math.inf)
        return radius if radius < math.inf else None

    @property
    def size(self) -> float:
        """A length to scale by: the ball's radius, or without one the start's distance, or 1."""
        return self.radius or self.options["R_0"] or 1.0

    @property
    def origin(self) -> Array:
        if self.options.get("objective") == "linear":
            return self.options["R_0"] * np.eye(self.dim)[0]
        return np.full(self.dim, self.options["R_0"] / math.sqrt(self.dim))

    def job(
        self, eta: Mapping[Method, float], lam: Callable[[Method, int], float]
    ) -> Average | Recursion:
        """``eta`` has a key per method; ``lam`` gives a clipping method's threshold by length."""
        options, steps = self.options, sum(self.lengths)

        def thresholds(length: int) -> dict[Method, float]:
            return {name: math.inf if name == Method.U else lam(name, length) for name in eta}

        if self.name == "mean":
            if Method.DC in eta:
                raise InputError(
                    "DC needs a gradient that varies with the point; use another model"
                )
            return Average(
                self.noise,
                thresholds(steps),
                geometric_checkpoints(steps),
                self.dim,
                self.signal,
                outlier=self.outlier,
            )
        restarts, batch = self.name == "epochs", options["anchor_batch"]
        ends = tuple(itertools.accumulate(self.lengths))
        return Recursion(
            self.objective,
            self.noise,
            self.origin,
            eta,
            tuple(
                Phase(length, thresholds(length), length // 2 if restarts else 0, batch)
                for length in self.lengths
            ),
            ends[-CHECKPOINTS:] if restarts else geometric_checkpoints(steps),
            options.get("gamma", 0.0),
            options.get("k_0", 0.0),
            self.radius,
            options["Xi"] if np.any(options.get("Xi")) else None,
            "after" if restarts else options["average"],
            "norm" if self.name == "lsa" else "gap",
            outlier=self.outlier,
        )


def _hessian(name: str, given: Options, dim: int) -> Array:
    if "H" in given:
        if {"mu", "L"} & set(given):
            raise InputError("H already fixes mu and L; give either H or those")
        hessian = _matrix("H", given["H"], dim)
    else:
        low = read_float("mu", given.get("mu", given.get("L", 1)))
        high = read_float("L", given.get("L", low))
        if high < low or (dim == 1 and high != low):
            raise InputError(
                f"mu = {low:g} and L = {high:g} do not fit dim = {dim}; use mu <= L, and dim >= 2 "
                "where they differ"
            )
        hessian = np.diag(np.linspace(low, high, dim))
    if name != "lsa" and not np.allclose(hessian, hessian.T, 1e-12, 0):
        raise InputError("H is not symmetric; give a symmetric one, or use the model lsa")
    if (least := np.linalg.eigvals(hessian).real.min()) <= 0:
        raise InputError(f"H has an eigenvalue with real part {least:.4g}; all must be positive")
    return hessian


def _lengths(name: str, given: Options) -> tuple[int, ...]:
    if "lengths" in given:
        if "N" in given or "epochs" in given:
            raise InputError("lengths already fixes N and epochs; give either lengths or those")
        parts = as_list(given["lengths"])
        read_integer("the number of lengths", len(parts), 1, MAX_EPOCHS)
        return tuple(read_integer("an epoch's length", part, 1, MAX_STEPS) for part in parts)
    if "N" not in given:
        raise InputError("simulate needs a value for N (number of samples)")
    total = read_integer("N", given["N"], 1, MAX_STEPS)
    if name != "epochs":
        return (total,)
    most = (total + 1).bit_length() - 1
    count = read_integer("epochs", given.get("epochs", min(4, most)), 1, most)
    ends = [total * (2**k - 1) // (2**count - 1) for k in range(count + 1)]
    return tuple(map(int, np.diff(ends)))


def _outlier(given: Options, steps: int) -> Outlier | None:
    if "plant" not in given:
        if "plant_at" in given:
            raise InputError("plant_at is the step of a planted outlier; give its size as plant")
        return None
    size = Discrete(
        "planted", 1.0, np.array([read_float("plant", given["plant"], positive=False)]), np.ones(1)
    )
    if "plant_at" not in given:
        return Outlier(size)
    return Outlier(size, read_integer("plant_at", given["plant_at"], 1, steps))


def model_from(name: str, noise: Noise, given: Options) -> Model:
    name = match_choice("model", name, OPTIONS)
    for option in sorted(set().union(*OPTIONS.values()) & set(given) - set(OPTIONS[name])):
        raise InputError(
            f"model {name} does not use {option}; its options are {', '.join(OPTIONS[name])}"
        )
    if name == "mean" and "eta" in given:
        raise InputError("model mean takes no steps, so it does not use eta; leave it out")
    sizes = [noise.rows.shape[1]] if isinstance(noise, Rows) else []
    sizes += [len(each) for key in ("H", "Xi") if (each := _numbers(key, given.get(key, 1))).ndim]
    dim = read_integer("dim", given.get("dim", next(iter(sizes), 1)), 1, MAX_DIM)
    if isinstance(noise, Rows) and sizes[0] != dim:
        raise InputError(f"the noise has {sizes[0]} columns, but dim = {dim}; make them agree")
    unbounded = str(given.get("D")).strip().lower() in ("inf", "infinity", "oo")
    start = _nonnegative("R_0", given.get("R_0", 1)) if unbounded or "R_0" in given else None
    readers: dict[str, Callable[[], float | str | Array]] = {
        "signal": lambda: _nonnegative("signal", given.get("signal", int(name == "convex"))),
        "objective": lambda: match_choice(
            "objective", given.get("objective", "nonsmooth"), OBJECTIVES
        ),
        "D": lambda: math.inf if unbounded else read_float("D", given.get("D", start or 1)),
        "R_0": lambda: read_float("D", given.get("D", 1)) if start is None else start,
        "H": lambda: _hessian(name, given, dim),
        "Xi": lambda: _matrix("Xi", given.get("Xi", 0.6 if name == "lsa" else 0), dim),
        "gamma": lambda: _nonnegative("gamma", given.get("gamma", 0)),
        "k_0": lambda: _nonnegative("k_0", given.get("k_0", 0)),
        "average": lambda: match_choice("average", given.get("average", "before"), AVERAGES),
        "anchor_batch": lambda: read_integer(
            "anchor_batch", given.get("anchor_batch", 256), 0, 10**7
        ),
    }
    options: Options = {key: read() for key, read in readers.items() if key in OPTIONS[name]}
    if start and start > (radius := options.get("D", math.inf)):
        raise InputError(f"R_0 = {start:g} is above D = {radius:g}; raise D or lower R_0")
    lengths = _lengths(name, given)
    return Model(name, noise, dim, lengths, options, _outlier(given, sum(lengths)))
