"""What a theorem returns when it is evaluated or solved."""

from __future__ import annotations

from boundcalc.display.page import Page
from boundcalc.display.result import Shown
from boundcalc.engine import results
from boundcalc.engine.symbolic.free_solutions import SolutionByCase
from boundcalc.features.catalogue import answer_screen


class Evaluation(Shown, results.Evaluation):
    """A statement's value with its parts, from ``Theorem.breakdown``.

    Attributes:
        value: A number for a bound or a formula, and a truth value for a condition. For a window
            it is the pair of ends (``None`` when empty), or a truth value once the target is given.
        terms: The named terms of the value, or the sides of a condition.
        extras: Side values that the statement reports.
        tuning: The ``eta`` and ``lam`` that the value assumes.
        guaranteed: Whether the value is a guarantee. ``meaning`` says what it is in words, and
            ``notes`` says why it is none at these inputs.
        inputs: The values used, of which ``assumed`` names those that were left out.

    >>> found = bc.theorem("mean-unclipped").breakdown(p=3, delta=0.01, N=100, sigma_2=1, sigma_p=1)
    >>> list(found.terms), found.guaranteed
    (['gaussian', 'heavy_tail'], True)
    """

    def _page(self) -> Page:
        return answer_screen.evaluation(self)


class Solution(Shown, SolutionByCase):
    """Where a statement holds, as a set of values of one symbol, from ``Theorem.solve``.

    Attributes:
        status: ``solved``, ``never``, or ``symbolic`` where other symbols are left free.
        value: The least point of the set, on the safe side.
        interval: The first piece of the set, and ``intervals`` all its pieces. An end that is also
            an end of the symbol's domain is open if the domain is. Symbolic ends are formulas.
        strict: For each piece, whether its low and its high end are left out. It is empty where
            none is.
        expression: The closed form: the lower end, or the upper one if there is no other.
        sufficient: Whether the answer gives only a part of the set.
        reason: Why the set is empty, or what a closed form needs.

    >>> found = bc.theorem("sigma_2/sqrt(N)").solve("N", sigma_2=1, eps=0.01)
    >>> found.status, found.interval
    ('solved', (10000, inf))
    """

    def latex(self) -> str:
        r"""The set, with the conditions that it needs, as LaTeX for math mode.

        >>> print(bc.theorem("sigma_2/sqrt(N)").solve("N").latex())
        N \ge \frac{\sigma_2^2}{\varepsilon^2}
        """
        return answer_screen.solution_latex(self)

    def _page(self) -> Page:
        return answer_screen.solution(self)

    def _repr_html_(self) -> str | None:
        return None if self.expression is not None else super()._repr_html_()

    def _repr_latex_(self) -> str | None:
        return f"$${self.latex()}$$" if self.expression is not None else None
