"""The named models, from their options to a job."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import real, several, whole
from boundcalc.simulator.averages import Average
from boundcalc.simulator.geometry import Cone, Quadratic
from boundcalc.simulator.laws import Array
from boundcalc.simulator.noise import Noise, Rows
from boundcalc.simulator.recursion import Phase, Recursion

METHODS = ("U", "WG", "NC", "DC")
MAX_STEPS = 10**12
MAX_DIM = 2000
MAX_EPOCHS = 200
CHECKPOINTS = 8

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


def doubling(steps: int, most: int = CHECKPOINTS) -> tuple[int, ...]:
    """Checkpoints that end at ``steps``, in equal ratios that are powers of 2."""
    stride = max(1, (steps.bit_length() - 1) // (most + 1))
    return tuple(sorted({max(steps >> (stride * k), 1) for k in range(most)}))


def _numbers(name: str, value: Any) -> Array:
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return np.array(real(name, value, positive=False))
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all() or not array.size:
        raise InputError(f"{name} must be a number, a list or a square matrix of finite numbers")
    return array


def _matrix(name: str, value: Any, dim: int) -> Array:
    """A number is a multiple of the identity, and a list is a diagonal."""
    array = _numbers(name, value)
    if array.shape not in ((), (dim,), (dim, dim)):
        raise InputError(f"{name} has shape {array.shape}, but dim = {dim}; make them agree")
    return array if array.ndim == 2 else np.diag(np.broadcast_to(array, dim))


def _nonnegative(name: str, value: Any) -> float:
    if (number := real(name, value, positive=False)) < 0:
        raise InputError(f"{name} = {number:g} is out of range; use {name} >= 0")
    return number


@dataclass(frozen=True, eq=False)
class Model:
    """A model with every option filled in, but for the step and the threshold."""

    name: str
    noise: Noise
    dim: int
    lengths: tuple[int, ...]
    options: Mapping[str, Any]

    @property
    def curvature(self) -> float:
        return float(np.linalg.norm(self.options["H"], 2))

    @property
    def signal(self) -> float:
        """A bound on the true gradient's norm; for a linear model, at the start."""
        return (
            self.options["signal"]
            if "signal" in self.options
            else self.curvature * self.options["R_0"]
        )

    def job(
        self, eta: Mapping[str, float], lam: Callable[[str, int], float]
    ) -> Average | Recursion:
        """``eta`` has a key per method; ``lam`` gives a clipping method's threshold by epoch."""
        options, steps = self.options, sum(self.lengths)

        def thresholds(epoch: int) -> dict[str, float]:
            return {name: math.inf if name == "U" else lam(name, epoch) for name in eta}

        if self.name == "mean":
            if "DC" in eta:
                raise InputError(
                    "DC needs a gradient that varies with the point; use another model"
                )
            return Average(self.noise, thresholds(0), doubling(steps), self.dim, options["signal"])
        restarts = self.name == "epochs"
        objective: Quadratic | Cone
        if self.name != "convex":
            objective = Quadratic(options["H"])
        elif options["objective"] == "smooth":
            objective = Quadratic(np.array([[options["signal"] / options["D"]]]))
        else:
            objective = Cone(options["signal"])
        return Recursion(
            objective,
            self.noise,
            np.full(self.dim, options["R_0"] / math.sqrt(self.dim)),
            eta,
            tuple(
                Phase(length, thresholds(epoch), length // 2 * restarts, options["anchor_batch"])
                for epoch, length in enumerate(self.lengths)
            ),
            tuple(map(int, np.cumsum(self.lengths)[-CHECKPOINTS:]))
            if restarts
            else doubling(steps),
            options.get("gamma", 0.0),
            options.get("k_0", 0.0),
            options.get("D"),
            options["Xi"] if np.any(options.get("Xi")) else None,
            "after" if restarts else options["average"],
            "norm" if self.name == "lsa" else "gap",
        )


def _hessian(name: str, given: Mapping[str, Any], dim: int) -> Array:
    if "H" in given:
        if {"mu", "L"} & set(given):
            raise InputError("H already fixes mu and L; give either H or those")
        hessian = _matrix("H", given["H"], dim)
    else:
        low = real("mu", given.get("mu", given.get("L", 1)))
        high = real("L", given.get("L", low))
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


def _lengths(name: str, steps: Any, given: Mapping[str, Any]) -> tuple[int, ...]:
    if "lengths" in given:
        if steps is not None or "epochs" in given:
            raise InputError("lengths already fixes N and epochs; give either lengths or those")
        parts = several(given["lengths"])
        whole("the number of lengths", len(parts), 1, MAX_EPOCHS)
        return tuple(whole("an epoch's length", part, 1, MAX_STEPS) for part in parts)
    if steps is None:
        raise InputError("simulate needs a value for N (number of samples)")
    total = whole("N", steps, 1, MAX_STEPS)
    if name != "epochs":
        return (total,)
    most = (total + 1).bit_length() - 1
    count = whole("epochs", given.get("epochs", min(4, most)), 1, most)
    ends = [total * (2**k - 1) // (2**count - 1) for k in range(count + 1)]
    return tuple(map(int, np.diff(ends)))


def model_from(name: Any, noise: Noise, steps: Any, dim: Any, given: Mapping[str, Any]) -> Model:
    name = choose("model", name, OPTIONS)
    for option in set(given) - set(OPTIONS[name]):
        raise InputError(
            f"model {name} does not use {option}; its options are {', '.join(OPTIONS[name])}"
        )
    sizes = [noise.rows.shape[1]] if isinstance(noise, Rows) else []
    sizes += [len(each) for key in ("H", "Xi") if (each := _numbers(key, given.get(key, 1))).ndim]
    dim = whole("dim", next(iter(sizes), 1) if dim is None else dim, 1, MAX_DIM)
    if isinstance(noise, Rows) and sizes[0] != dim:
        raise InputError(f"the noise has {sizes[0]} columns, but dim = {dim}; make them agree")
    readers: dict[str, Callable[[], Any]] = {
        "signal": lambda: _nonnegative("signal", given.get("signal", int(name == "convex"))),
        "objective": lambda: choose(
            "objective", given.get("objective", "nonsmooth"), ("nonsmooth", "smooth")
        ),
        "D": lambda: real("D", given.get("D", given.get("R_0") or 1)),
        "R_0": lambda: _nonnegative("R_0", given.get("R_0", given.get("D", 1))),
        "H": lambda: _hessian(name, given, dim),
        "Xi": lambda: _matrix("Xi", given.get("Xi", 0.6 * (name == "lsa")), dim),
        "gamma": lambda: _nonnegative("gamma", given.get("gamma", 0)),
        "k_0": lambda: _nonnegative("k_0", given.get("k_0", 0)),
        "average": lambda: choose(
            "average", given.get("average", "before"), ("before", "after", "none")
        ),
        "anchor_batch": lambda: whole("anchor_batch", given.get("anchor_batch", 256), 0, 10**7),
    }
    options = {key: read() for key, read in readers.items() if key in OPTIONS[name]}
    if options.get("R_0", 0) > options.get("D", math.inf):
        raise InputError(
            f"R_0 = {options['R_0']:g} is above D = {options['D']:g}; raise D or lower R_0"
        )
    return Model(name, noise, dim, _lengths(name, steps, given), options)
