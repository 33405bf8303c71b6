"""What a theorem returns when it is checked."""

from __future__ import annotations

from boundcalc.display.page import Page
from boundcalc.display.result import Shown
from boundcalc.features.check import result, screen


class Check(Shown, result.Check):
    __doc__ = result.Check.__doc__

    def _page(self) -> Page:
        return screen.check(self)

    def details(self) -> str:
        """The text of ``check --verbose``, with the estimator and every further comparison.

        >>> "exact binomial tail" in bc.theorem("chebyshev").check(noise="rademacher").details()
        True
        """
        return screen.check(self, verbose=True).text()


class CheckTable(Shown, result.CheckTable):
    __doc__ = result.CheckTable.__doc__

    def _page(self) -> Page:
        return screen.check_table(self)
