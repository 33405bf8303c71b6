"""``bc.compare``."""

from __future__ import annotations

from boundcalc.base.keywords import any_spelling
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.compare import assembly
from boundcalc.features.compare.problem import build_problem
from boundcalc.features.compare.result import Comparison


@any_spelling
def compare(
    *,
    setting: str = "convex",
    constants: str = "explicit",
    p: NumberLike | None = None,
    delta: NumberLike | None = None,
    eps: NumberLike | None = None,
    N: NumberLike | None = None,
    sigma_2: NumberLike | None = None,
    sigma_p: NumberLike | None = None,
    G_2: NumberLike | None = None,
    G_p: NumberLike | None = None,
    D: NumberLike | None = None,
    R_0: NumberLike | None = None,
    mu: NumberLike | None = None,
    L: NumberLike | None = None,
    Delta_0: NumberLike | None = None,
    eta: NumberLike | None = None,
    lam: NumberLike | None = None,
    anchor_error: NumberLike | None = None,
    S_2: NumberLike | None = None,
    D_p: NumberLike | None = None,
) -> Comparison:
    """Should averaged SGD clip, at what threshold, and how many samples does it need?

    A scale that is left out copies its nearest neighbour, or is 1, and is reported as assumed.

    Args:
        setting: "convex", "mean" or "quadratic".
        constants: "explicit" or "tight" (guarantees); "unit" or "symbolic" (the paper's orders).
        p: The order of the highest finite noise moment, from 1.05. Required.
        delta: The probability that a guarantee fails. Required.
        eps: The target error, for which each method's least N is found. It is 0.01 by default.
        N: A number of steps, in place of eps, at which each method's error is found.
        sigma_2, sigma_p: The noise's root mean square, and its p-th moment scale. For p < 2 there
            is no variance, so leave sigma_2 and G_2 out.
        G_2, G_p: The same for the whole gradient, in the settings convex and mean.
        D, R_0: Convex: the distance to the optimum within which a projection keeps every iterate,
            or "inf" for no projection, and a bound on the start's distance.
        mu, L, Delta_0: Quadratic: the Hessian's extreme eigenvalues, and the initial gap.
        eta, lam: A step (convex only) and a threshold, to use in place of the tuned ones.
        anchor_error, S_2, D_p: Quadratic: the certificate that adds difference clipping.

    Returns:
        The best guarantees that we can prove, lower bounds, the paper's own, and a verdict.

    Raises:
        InputError: The inputs are out of range, or contradict each other.

    >>> found = bc.compare(p=3, delta=1e-6)
    >>> found.best.decision, found.best.U.N, found.methods["U"].N
    ('either', 393458, 41169680)
    """
    values = dict(locals())
    problem = build_problem(values.pop("setting"), values.pop("constants"), values)
    return assembly.build_comparison(problem)
