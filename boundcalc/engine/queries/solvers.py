"""The choice of solver: closed form, high precision, arrays or tight. Each loads on first use."""

from dataclasses import replace

from boundcalc.base.numerals import scalars_in
from boundcalc.base.quantities import declaration
from boundcalc.base.typedefs import Values
from boundcalc.engine.cases import SpecialisedCase, in_order, needed_symbols, require_no_variance
from boundcalc.engine.results import Evaluation, Solution
from boundcalc.engine.scalar import evaluation, inversion
from theorems.records import BELOW_TWO


def evaluate(cases: list[SpecialisedCase], values: Values, tight: bool) -> Evaluation:
    statement, exact = cases[0].statement, scalars_in(values)
    scalar = len(exact) == len(values)
    require_no_variance(statement, values)
    if absent := needed_symbols(cases, goals=False) - set(values):
        if not scalar or not all(declaration(name).hidden for name in absent):
            raise evaluation.missing_error(statement.id, absent)
        from boundcalc.engine.symbolic import expressions

        return expressions.evaluate(cases[0], exact)
    if tight:
        from boundcalc.engine.tight import tight_solver

        return tight_solver.evaluate(statement, values)
    if scalar:
        return evaluation.evaluate(cases[0], exact)
    from boundcalc.engine.arrays import grid_evaluation

    return grid_evaluation.evaluate(cases, values)


def solve(cases: list[SpecialisedCase], values: Values, name: str, tight: bool) -> Solution:
    """Without the second moments, p is sought below 2."""
    require_no_variance(cases[0].statement, values)
    absent = needed_symbols(cases, goals=True) - {*values, name}
    low = [form for form in cases if form.orders == BELOW_TWO]
    if (
        name != "p"
        or not absent
        or not low
        or not needed_symbols(low, goals=True) <= {*values, name}
    ):
        return _solve(cases, values, name, tight)
    statement = replace(low[0].statement, cases=tuple(form.case for form in low))
    found = _solve([replace(form, statement=statement) for form in low], values, name, tight)
    if str(found.status) == "never":  # that says nothing of a larger p
        return _solve(cases, values, name, tight)
    left_out = f"p >= 2 is left out, since it needs {' and '.join(in_order(absent))}"
    return replace(found, sufficient=True, reason="; ".join(filter(None, [found.reason, left_out])))


def _solve(cases: list[SpecialisedCase], values: Values, name: str, tight: bool) -> Solution:
    statement, exact = cases[0].statement, scalars_in(values)
    scalar = len(exact) == len(values)
    if absent := needed_symbols(cases, goals=True) - {*values, name}:
        if tight or cases[0].supplied or not scalar:
            raise evaluation.missing_error(statement.id, absent)
        from boundcalc.engine.symbolic import free_solutions

        return free_solutions.solve(cases, exact, name)
    if tight:
        from boundcalc.engine.tight import tight_solver

        return tight_solver.solve(statement, values, name)
    if scalar:
        return inversion.solve(cases, exact, name)
    from boundcalc.engine.arrays import grid_inversion

    return grid_inversion.solve(cases, values, name)
