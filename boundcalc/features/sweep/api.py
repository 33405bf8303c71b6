"""``bc.sweep``."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TypeAlias

from boundcalc.base.keywords import any_spelling
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.sweep import grid
from boundcalc.features.sweep.result import Row, Sweep

Numbers: TypeAlias = NumberLike | Iterable[NumberLike] | None


@any_spelling
def sweep(
    *,
    setting: str | Iterable[str] = "convex",
    constants: str | Iterable[str] = "explicit",
    p: Numbers = None,
    delta: Numbers = None,
    eps: Numbers = None,
    N: Numbers = None,
    sigma_2: Numbers = None,
    sigma_p: Numbers = None,
    G_2: Numbers = None,
    G_p: Numbers = None,
    D: Numbers = None,
    R_0: Numbers = None,
    mu: Numbers = None,
    L: Numbers = None,
    Delta_0: Numbers = None,
    eta: Numbers = None,
    lam: Numbers = None,
    anchor_error: Numbers = None,
    S_2: Numbers = None,
    D_p: Numbers = None,
    workers: NumberLike | None = None,
) -> Sweep:
    """Compare every combination of the inputs. Each is one value or several, as for ``compare``.

    A combination that ``compare`` refuses keeps its row, with the reason under ``refusal``, and a
    warning says how many there are.

    Args:
        setting: "convex", "mean" or "quadratic". Each setting skips the scales of the others.
        constants: "explicit" or "tight" (guarantees), or "unit" (the paper's orders).
        p, delta: The highest finite moment's order, and the failure probability. Required.
        eps, N: Target errors, for the least N, or else sample counts, for the errors.
        sigma_2, sigma_p, G_2, G_p: The moment scales of the noise and of the whole gradient.
        D, R_0: Convex: distances to the optimum. ``D="inf"`` means no projection.
        mu, L, Delta_0: Quadratic: the Hessian's extreme eigenvalues, and the initial gap.
        eta, lam: Steps and thresholds, to use in place of the tuned ones.
        anchor_error, S_2, D_p: Quadratic: the certificate that adds difference clipping.
        workers: The number of processes to spread the rows over. It is 1 by default.

    Returns:
        Flat rows that ``pandas.DataFrame`` and ``polars.DataFrame`` take as they are: the inputs,
        each method's N and error, the best ones, the lower bounds, and the decision.

    Raises:
        InputError: A value is no number, or every combination is refused.

    >>> rows = bc.sweep(p=[2.5, 3], delta=[1e-3, 1e-6])
    >>> len(rows), rows[-1]["WG_N"]
    (4, 509235.0)
    """
    values = dict(locals())
    del values["workers"]
    rows = grid.rows(values, workers)
    if warning := grid.refusal_warning(rows):
        warnings.warn(warning, stacklevel=3)
    return Sweep(map(Row, rows))
