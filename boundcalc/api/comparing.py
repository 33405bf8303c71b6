"""``bc.compare``."""

from __future__ import annotations

from typing import Any

from boundcalc.api.shown import Shown
from boundcalc.comparison import assembly, report
from boundcalc.comparison.problem import pose
from boundcalc.render import comparisons
from boundcalc.render.page import Page


class Comparison(Shown, report.Comparison):
    __doc__ = report.Comparison.__doc__

    def _page(self) -> Page:
        return comparisons.comparison(self)


def compare(*, setting: str = "convex", constants: str = "explicit", **values: Any) -> Comparison:
    """Should averaged SGD clip, at what threshold, and how many samples does it need?

    ``p`` and ``delta`` are required. Give ``eps`` (default 0.01) to get each method's least N, or
    ``N`` to get each method's error. A scale that is left out copies its nearest neighbour, or is
    1, and is reported as assumed.

    ========= ==================================== ===============================
    setting   scales                               optional
    ========= ==================================== ===============================
    convex    sigma_2, sigma_p, G_2, G_p, D, R_0   eta, lam
    mean      sigma_2, sigma_p, G_2, G_p           lam
    quadratic sigma_2, sigma_p, mu, L, Delta_0     lam; anchor_error, S_2 and D_p
    ========= ==================================== ===============================

    Raises ``InputError`` on bad input.
    """
    return Comparison._of(assembly.answer(pose(setting, constants, values)))
