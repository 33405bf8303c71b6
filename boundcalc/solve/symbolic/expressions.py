"""A whole statement as one sympy object, its closed-form solutions and its leading terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.printing import text
from boundcalc.base.typedefs import Exact
from boundcalc.solve.forms import SUMS, Form
from boundcalc.solve.results import Evaluation, Solution
from boundcalc.solve.scalar.evaluation import sides
from boundcalc.solve.symbolic.closed_forms import Range, solved
from boundcalc.solve.symbolic.simplification import monomial, sign, simplify, spread, tidy_exponent
from theorems.records import Terms, rewritten
from theorems.symbols import QUANTITIES, N, delta

Writer = Callable[[Form, sp.Basic], sp.Basic]

_SMALL = 10**4
_SUFFICIENT = (
    "no exact closed form is known, so this is sufficient, not sharp: each of the k terms in {} is "
    "held to 1/k of the target"
)


def substitutions(values: Exact) -> dict[sp.Symbol, sp.Expr]:
    """Exact numbers for sympy. With a long p, exact roots such as 2^(100/237) would be huge."""
    order = values.get("p", Fraction(2))
    simple = order.denominator <= 4 and order <= 20
    exact = {name: sp.Rational(v.numerator, v.denominator) for name, v in values.items()}
    return {
        QUANTITIES[name].symbol: value
        if (simple and max(abs(value.p), value.q) < 10**18) or (value.is_Integer and value < _SMALL)
        else sp.Float(value, 15)
        for name, value in exact.items()
    }


def by_case(forms: Sequence[Form], parts: Sequence[sp.Expr]) -> sp.Expr:
    """One expression from one per case."""
    if len(set(parts)) == 1:
        return parts[0]
    pieces = [(part, sp.And(*form.case.when)) for form, part in zip(forms, parts, strict=True)]
    return sp.Piecewise(*pieces, evaluate=False)


def filled(form: Form, item: sp.Basic, values: Exact) -> sp.Basic:
    """A formula of the form, with the tuning and the given numbers written in."""
    return rewritten(form.written(item), substitutions(values))


def expression(forms: Sequence[Form], shown: Writer) -> sp.Basic:
    """The value of a bound, or the inequalities of a condition."""
    if forms[0].statement.kind in SUMS:
        return by_case(forms, [shown(form, sp.Add(*form.terms.values())) for form in forms])
    conditions = [
        (goals[0] if len(goals) == 1 else sp.And(*goals, evaluate=False))
        for goals in ([shown(form, goal) for goal in form.goals] for form in forms)
    ]
    if len(forms) == 1:
        return conditions[0]
    pairs = zip(forms, conditions, strict=True)
    return sp.Or(*(sp.And(*form.case.when, condition) for form, condition in pairs))


def terms(forms: Sequence[Form], shown: Writer) -> dict[str, sp.Expr]:
    """The named terms, or the sides of a condition. A term is 0 in a case that lacks it."""
    tables = [(form, form.terms or sides(form.goals)) for form in forms]
    return {
        name: by_case(forms, [shown(form, table.get(name, sp.S.Zero)) for form, table in tables])
        for name in dict.fromkeys(name for _, table in tables for name in table)
    }


def evaluate(form: Form, values: Exact) -> Evaluation:
    """Numbers for everything but the symbols that are left free."""

    def numeric(expr: sp.Expr) -> sp.Expr:
        parts = sp.Add.make_args(filled(form, expr, values))
        pairs = (part.as_independent(*part.free_symbols, as_Add=False) for part in parts)
        return sp.Add(*(rest * (c if c.is_Integer else c.evalf(10)) for c, rest in pairs))

    terms = {name: numeric(term) for name, term in (form.terms or sides(form.goals)).items()}
    if form.statement.kind in SUMS:
        value = sp.Add(*terms.values())
    else:
        value = sp.And(*(g.func(*map(numeric, g.args)) for g in form.goals), evaluate=False)
    return Evaluation(value, terms, tuning={s.name: numeric(s) for s in form.case.tuning})


def _remark(form: Form, values: Exact, name: str, found: Range) -> str:
    remarks = list(found.remarks)
    limits = (*form.statement.hypotheses, *form.case.provided)
    written = (filled(form, each, values) for each in limits)
    if hypotheses := [text(each) for each in written if each.has(QUANTITIES[name].symbol)]:
        remarks.append("subject to " + " and ".join(hypotheses))
    if found.sufficient:
        remarks.insert(0, _SUFFICIENT.format(name))
    return "; ".join(remarks)


def solve(forms: Sequence[Form], values: Exact, name: str) -> Solution:
    """The closed form, or a sufficient one, with the other symbols free."""
    declared = QUANTITIES[name]
    ranges, remarks = [], []
    for form in forms:
        goals = [filled(form, goal, values) for goal in form.goals]
        if (name == "p" and len(forms) > 1) or not (found := solved(goals, declared.symbol)):
            reason = f"no closed form for {name} is known; give the other symbols for a number"
            return Solution("symbolic", reason=reason)
        ranges.append(found)
        where = " and ".join(map(text, form.case.when))
        remarks.append((where, _remark(form, values, name, found)))
    ends = [
        -sp.oo if declared.low is None else sp.S(declared.low),
        sp.oo if declared.high is None else sp.S(declared.high),
    ]
    low, high = (
        by_case(forms, [ends[side] if each[side] is None else each[side] for each in ranges])
        for side in (0, 1)
    )
    if len({remark for _, remark in remarks}) == 1:
        reason = remarks[0][1]
    else:
        reason = ". ".join(f"For {where}: {remark or 'exact'}" for where, remark in remarks)
    return Solution(
        "symbolic",
        interval=(low, high),
        expression=high if low == ends[0] else low,
        reason=reason or None,
        intervals=[(low, high)],
        sufficient=any(each.sufficient for each in ranges),
    )


def leading(terms: Terms, symbol: sp.Symbol) -> sp.Expr:
    """The terms that no other outgrows as N grows or delta shrinks."""
    if symbol not in (N, delta):
        raise InputError(f"a leading term in {symbol} is not defined; choose N or delta")
    growth = 1 if symbol == N else -1
    parts = []
    for term in (part for each in terms.values() for part in spread(each, symbol)):
        decays = symbol == N and any(
            sign(each.args[0]) == -1 and each.args[0].has(N) for each in term.atoms(sp.exp)
        )
        if shape := monomial(term, symbol):
            parts.append((term, growth * shape[1], shape[2]))
        elif not decays:
            raise InputError(
                f"the growth of {text(term)} in {symbol} is not a power times a power of a "
                "logarithm; evaluate it at numbers instead"
            )

    def outgrown(a: sp.Expr, b: sp.Expr) -> bool:
        gaps = [(sign(tidy_exponent(c - a)), sign(tidy_exponent(d - b))) for _, c, d in parts]
        return any(power == 1 or (power == 0 and log == 1) for power, log in gaps)

    return simplify(sp.Add(*(term for term, a, b in parts if not outgrown(a, b))))
