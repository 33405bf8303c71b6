"""Formulas whose symbols are matrices."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array, Values
from boundcalc.engine.results import Evaluation
from boundcalc.engine.scalar.evaluation import missing_error
from theorems.records import MatrixForm
from theorems.symbols import QUANTITIES

MAX_UNKNOWN_SIZE = 40  # an unknown matrix of size d takes a linear system of size d^2
_ROUNDING = 1e-12  # relative to the largest entry


def _compute(node: sp.Basic, values: Mapping[str, Array]) -> Array:
    if isinstance(node, sp.MatrixSymbol | sp.Symbol):
        return values[node.name]
    if node.is_Number:
        return np.array(float(node))
    if isinstance(node, sp.Transpose):
        return np.swapaxes(_compute(node.arg, values), -1, -2)
    if isinstance(node, sp.Inverse):
        return np.linalg.inv(_compute(node.arg, values))
    parts = [_compute(each, values) for each in node.args]
    if node.is_Add or isinstance(node, sp.MatAdd):
        return reduce(np.add, parts)
    return reduce(lambda a, b: a @ b if np.ndim(a) and np.ndim(b) else a * b, parts)


def _expected(node: sp.Basic, values: Mapping[str, Array]) -> Array:
    """The value, averaged over a stack of equally likely draws if there is one."""
    result = _compute(node, values)
    return result.mean(axis=0) if result.ndim == 3 else result


def _read(values: Values) -> tuple[dict[str, Array], int]:
    """Square matrices of one size. A single number stands for that multiple of the identity."""
    size = max(v.shape[-1] for v in values.values() if isinstance(v, np.ndarray) and v.ndim >= 2)
    result: dict[str, Array] = {}
    for name, value in values.items():
        shape = QUANTITIES[name].matrix
        if not isinstance(value, np.ndarray):
            result[name] = float(value) * np.eye(size) if shape else np.array(float(value))
            continue
        if not shape or value.shape[-2:] != (size, size) or value.ndim > 2 + (shape == "draws"):
            wanted = f"a {size} x {size} matrix or a single number" if shape else "a single number"
            raise InputError(f"{name} has shape {value.shape}; give {wanted}")
        if shape == "symmetric":
            scale = np.abs(value).max()
            if np.abs(value - value.T).max() > _ROUNDING * scale:
                raise InputError(f"{name} is not symmetric; give a symmetric matrix")
            if (least := np.linalg.eigvalsh(value)[0]) < -_ROUNDING * scale:
                raise InputError(f"{name} has the eigenvalue {least:.4g}; none may be negative")
        result[name] = value
    return result, size


def _solve_for_unknown(form: MatrixForm, values: dict[str, Array], size: int) -> Array:
    """The root of the affine residual. The usual Lyapunov solvers lack its term in Xi."""
    assert form.unknown is not None
    if size > MAX_UNKNOWN_SIZE:
        raise InputError(f"the matrices have size {size}; use at most {MAX_UNKNOWN_SIZE}")
    name = form.unknown.name

    def residual(matrix: Array) -> Array:
        return _expected(form.residual, {**values, name: matrix}).ravel()

    offset = residual(np.zeros((size, size)))
    unit = np.abs(offset).max() or 1.0
    basis = unit * np.eye(size * size).reshape(-1, size, size)
    operator = np.array([residual(each) - offset for each in basis]).T / unit
    # The recursion is mean-square stable exactly when the identity has a positive preimage.
    try:
        root, probe = np.linalg.solve(operator, np.c_[-offset, np.eye(size).ravel()]).T
        stable = np.linalg.eigvalsh(probe.reshape(size, size))[0] > 0
    except np.linalg.LinAlgError:
        stable = False
    if not stable:
        raise InputError("the recursion has no stationary covariance at this step; lower eta")
    return root.reshape(size, size)


def _require_contraction(source: str, form: MatrixForm, values: dict[str, Array]) -> None:
    """E|I - eta A|^4 < 1 in the operator norm, written so that a small eta is not lost beside 1."""
    eta, drifts = values["eta"], np.array([_compute(node, values) for node in form.drifts])
    turned = np.swapaxes(drifts, -1, -2)
    growth = np.linalg.eigvalsh(eta * turned @ drifts - drifts - turned)[..., -1]
    excess = np.mean(2 * growth + eta * growth**2)
    if not excess < 0:
        raise InputError(
            f"{source} needs the contraction E|I - eta A|^4 < 1, but it is {1 + eta * excess:.4g}; "
            "lower eta"
        )


def evaluate(source: str, form: MatrixForm, given: Values) -> Evaluation:
    parts = [form.value] if form.residual is None else [form.value, form.residual]
    needed = {s.name for part in parts for s in part.free_symbols} & set(QUANTITIES)
    if not needed <= set(given):
        raise missing_error(source, needed - set(given))
    values, size = _read(given)
    for node in form.stable:
        if (least := np.linalg.eigvals(_compute(node, values)).real.min()) <= 0:
            raise InputError(
                f"{source} needs every eigenvalue of {node} to have a positive real part, but "
                f"one has {least:.4g}"
            )
    if form.drifts:
        _require_contraction(source, form, values)
    extras = {}
    if form.unknown is not None:
        extras[form.unknown.name] = _solve_for_unknown(form, values, size)
    value = _expected(form.value, {**values, **extras})
    return Evaluation(value, {"covariance": value}, {**extras})
