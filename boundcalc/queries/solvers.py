"""The choice of solver: closed form, high precision, arrays or tight. Each loads on first use."""

from dataclasses import replace

from boundcalc.base.numerals import singles
from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Values
from boundcalc.solve.forms import Form, in_order, needed
from boundcalc.solve.results import Evaluation, Solution
from boundcalc.solve.scalar import evaluation, inversion
from theorems.records import BELOW_TWO, FROM_TWO


def evaluate(cases: list[Form], values: Values, tight: bool) -> Evaluation:
    statement, exact = cases[0].statement, singles(values)
    scalar = len(exact) == len(values)
    if absent := needed(cases, goals=False) - set(values):
        if not scalar or not all(declaration(name).hidden for name in absent):
            raise evaluation.missing(statement.id, absent)
        from boundcalc.solve.symbolic import expressions

        return expressions.evaluate(cases[0], exact)
    if tight:
        from boundcalc.tight import tight_solver

        return tight_solver.evaluate(statement, values)
    if scalar:
        return evaluation.evaluate(cases[0], exact)
    from boundcalc.solve.arrays import grid_evaluation

    return grid_evaluation.evaluate(cases, values)


def solve(cases: list[Form], values: Values, name: str, tight: bool) -> Solution:
    """The two sides of p = 2 need different scales, so one side may be solved without the other."""
    absent = needed(cases, goals=True) - {*values, name}
    for orders, other in ((FROM_TWO, "p < 2"), (BELOW_TWO, "p >= 2")):
        some = [form for form in cases if form.orders == orders]
        if name == "p" and absent and some and needed(some, goals=True) <= {*values, name}:
            found = _solve(some, values, name, tight)
            left_out = f"{other} is left out, since it needs {' and '.join(in_order(absent))}"
            return replace(found, reason="; ".join(filter(None, [found.reason, left_out])))
    return _solve(cases, values, name, tight)


def _solve(cases: list[Form], values: Values, name: str, tight: bool) -> Solution:
    statement, exact = cases[0].statement, singles(values)
    scalar = len(exact) == len(values)
    if absent := needed(cases, goals=True) - {*values, name}:
        if tight or cases[0].supplied or not scalar:
            raise evaluation.missing(statement.id, absent)
        from boundcalc.solve.symbolic import free_solutions

        return free_solutions.solve(cases, exact, name)
    if tight:
        from boundcalc.tight import tight_solver

        return tight_solver.solve(statement, values, name)
    if scalar:
        return inversion.solve(cases, exact, name)
    from boundcalc.solve.arrays import grid_inversion

    return grid_inversion.solve(cases, values, name)
