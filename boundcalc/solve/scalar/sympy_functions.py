"""Keeps sympy from touching mpmath's global precision on our behalf.

To sort a sum, print it or find a sign, sympy evaluates functions of numbers, and it does so by
setting ``mpmath.mp``'s precision for a moment. A caller's other threads would see that, and two of
ours could leave it changed. sympy has no setting for this, so the functions that our formulas can
hold are given the same evaluation in the thread's own context. Their values do not change.
"""

import sympy as sp

from boundcalc.solve.scalar.high_precision import mp

FUNCTIONS = {  # with their names in mpmath
    sp.exp: "exp",
    sp.log: "log",
    sp.LambertW: "lambertw",
    sp.erf: "erf",
    sp.erfc: "erfc",
    sp.loggamma: "loggamma",
    sp.Abs: "fabs",
    sp.ceiling: "ceil",
    sp.floor: "floor",
}


def _evaluate(call: sp.Function, bits: int) -> sp.Expr | None:
    try:
        arguments = [each._to_mpmath(bits + 5) for each in call.args]
    except ValueError:  # an argument is not a number
        return None
    name = next(name for each, name in FUNCTIONS.items() if isinstance(call, each))
    with mp.workprec(bits):
        return sp.Expr._from_mpmath(getattr(mp, name)(*arguments), bits)


def use_private_precision() -> None:
    for function in FUNCTIONS:
        function._eval_evalf = _evaluate
