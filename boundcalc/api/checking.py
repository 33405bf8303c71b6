"""What a theorem returns when it is checked."""

from __future__ import annotations

from boundcalc.api.shown import Shown
from boundcalc.checks import outcome
from boundcalc.render import simulations
from boundcalc.render.page import Page


class Check(Shown, outcome.Check):
    __doc__ = outcome.Check.__doc__

    def _page(self) -> Page:
        return simulations.check(self)

    def details(self) -> str:
        """The text of ``check --verbose``, with the estimator and every further comparison.

        >>> "exact binomial tail" in bc.theorem("chebyshev").check(noise="rademacher").details()
        True
        """
        return simulations.check(self, verbose=True).text()


class CheckTable(Shown, outcome.CheckTable):
    __doc__ = outcome.CheckTable.__doc__

    def _page(self) -> Page:
        return simulations.check_table(self)
