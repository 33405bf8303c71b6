"""What a theorem returns when it is evaluated or solved."""

from __future__ import annotations

from boundcalc.api.shown import Shown
from boundcalc.render import answers
from boundcalc.render.page import Page
from boundcalc.solve.scalar import evaluation, inversion


class Evaluation(Shown, evaluation.Evaluation):
    __doc__ = evaluation.Evaluation.__doc__

    def _page(self) -> Page:
        return answers.evaluation(self)


class Solution(Shown, inversion.Solution):
    __doc__ = inversion.Solution.__doc__

    def _page(self) -> Page:
        return answers.solution(self)

    def _repr_html_(self) -> str | None:
        return None if self.expression is not None else super()._repr_html_()

    def _repr_latex_(self) -> str | None:
        return f"$${answers.solution_latex(self)}$$" if self.expression is not None else None
