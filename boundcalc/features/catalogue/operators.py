"""What lets a theorem stand wherever sympy takes an expression."""

from __future__ import annotations

import operator
from collections.abc import Callable

import sympy as sp


def _binary(
    operation: Callable[[sp.Basic, sp.Basic], sp.Basic], *, reflected: bool = False
) -> Callable[[AsExpression, object], sp.Basic]:
    def method(self: AsExpression, other: object) -> sp.Basic:
        try:
            operand = sp.sympify(other, strict=True)  # text is never run as code
        except sp.SympifyError:
            return NotImplemented
        return operation(operand, self.expr) if reflected else operation(self.expr, operand)

    return method


class AsExpression:
    """Arithmetic gives plain sympy expressions, and sympy's functions and printers see ``expr``."""

    __array_priority__ = 100  # numpy's numbers leave the arithmetic to us

    @property
    def expr(self) -> sp.Basic:
        raise NotImplementedError

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The sympy symbols of ``expr``."""
        return self.expr.free_symbols

    def _sympy_(self) -> sp.Basic:
        return self.expr

    def _printed(self, printer: sp.printing.printer.Printer) -> object:
        return printer._print(self.expr)

    # Each of sympy's printers looks for a method of its own name; lambdify uses the last five.
    _latex = _pretty = _sympystr = _sympyrepr = _ccode = _fcode = _octave = _julia = _printed
    _pythoncode = _mpmathcode = _numpycode = _lambdacode = _sympycode = _printed

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, reflected=True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, reflected=True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, reflected=True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, reflected=True)
    __truediv__ = _binary(operator.truediv)
    __rtruediv__ = _binary(operator.truediv, reflected=True)
    __and__, __rand__ = _binary(operator.and_), _binary(operator.and_, reflected=True)
    __or__, __ror__ = _binary(operator.or_), _binary(operator.or_, reflected=True)

    def __neg__(self) -> sp.Expr:
        return -self.expr

    def __pos__(self) -> sp.Expr:
        return +self.expr

    def __abs__(self) -> sp.Expr:
        return abs(self.expr)

    def __invert__(self) -> sp.Basic:
        return ~self.expr
