"""``bc.fit``."""

from __future__ import annotations

from boundcalc.base.errors import InputError
from boundcalc.base.keywords import any_spelling
from boundcalc.base.quantities import read_value
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.fit import estimation
from boundcalc.features.fit.decision import Plan
from boundcalc.features.fit.result import Fit
from boundcalc.readers.logs import loading


@any_spelling
def fit(
    data: loading.Data,
    /,
    *,
    column: str | int | None = None,
    p: NumberLike | None = None,
    lam: NumberLike | None = None,
    eta: NumberLike | None = None,
    N: NumberLike | None = None,
    skip: NumberLike | None = None,
    vectors: bool = False,
    symmetric: bool = False,
    decimal: str | None = None,
) -> Fit:
    """Should this run clip, and at what threshold? Also its log's spread, tail and scales.

    A fixed threshold helps first and loses later, so the advice is for a number of steps. Norms do
    not show whether the large gradients point one way, so by default it is cautious.

    Args:
        data: A file ("-" for standard input), a run's folder, a frame or series of pandas or
            polars, a dict of lists, a list of dicts, an array of norms, or an array with a row for
            each gradient taken at one point.
        column: A name, any unique part of one, or a number from 1. By default it is found by name.
        p: The order of ``G_p``. By default, one that the tail supports.
        lam: Or ``max_grad_norm``: your threshold, to be told to keep, raise or lower it.
        eta: Or ``lr``: your learning rate, to be told the one that goes with the advice.
        N: Or ``steps``: the length of your run. By default, the steps that the log spans.
        skip: Values to drop from the start, as a count or as "10%". Without it a warm-up is looked
            for, and left out. 0 takes every value as it stands, drift included.
        vectors: Whether each row of a table or frame is a gradient.
        symmetric: Your statement that the noise is symmetric, which allows a lower threshold.
        decimal: The file's decimal mark, if in doubt.

    Raises:
        InputError: On bad input.

    >>> found = bc.fit([1, 7], lam=5)
    >>> found.G_2, found.largest
    (5.0, 7.0)
    >>> [each.share_clipped for each in found.thresholds if each.given]
    [0.5]
    """
    order = None if p is None else float(read_value("p", p))
    plan = Plan(symmetric=bool(symmetric)).updated(lam, eta, N)
    try:
        log = loading.read_log(data, column, vectors, decimal)
        return estimation.estimate(log, order, skip, plan)
    except MemoryError:
        raise InputError("the log does not fit in memory; give a part of the run") from None
