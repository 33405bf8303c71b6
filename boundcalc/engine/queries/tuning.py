"""A statement with one symbol set to the value that minimises it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp
from sympy.utilities.lambdify import implemented_function

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import declaration
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.arrays.log_floats import Signed
from boundcalc.engine.cases import SUMS, all_of, in_order
from boundcalc.engine.program import Program, holds_by_construction
from boundcalc.engine.symbolic import size_limits
from boundcalc.engine.symbolic.building import power, with_tuning
from boundcalc.engine.symbolic.signs import sign
from boundcalc.engine.symbolic.simplification import expand_in, monomial, simplify
from theorems.records import Case, OrderRange, Statement, Terms, above, below, order_range

_FIRST_GRID = np.arange(-100.0, 101, 2)  # natural logarithms of the symbol
_FAR = sp.Integer(10) ** 43
_ROUNDS, _PENALTY = 11, 1000
_CHUNK = 1024  # problems that are searched together


class NumericalMinimiser:
    """The positive value of a symbol that minimises a formula, as a function of the others.

    It scans 1e-43 to 1e43, and then refines around the best point to one part in a million. A
    point that breaks a constraint is penalised by how far it does. The statement is then evaluated
    at that point with the usual care, so a poor minimum makes a bound loose, never wrong.
    """

    def __init__(self, total: sp.Expr, constraints: Sequence[sp.Rel], name: str):
        self._program, self._name = Program([total, all_of([sp.true, *constraints])]), name
        self.inputs = in_order(self._program.inputs - {name})

    def _search(self, arguments: Sequence[Signed]) -> np.ndarray:
        values = dict(zip(self.inputs, arguments, strict=True))
        outputs = self._program.along(log_floats, values, self._name)
        best, offsets = np.zeros((1, 1)), _FIRST_GRID
        for count in range(_ROUNDS + 1):
            total, margin = outputs(Signed(1, trials := best + offsets))
            order = (
                total.log if log_floats.positive(total) else np.arcsinh(log_floats.floats(total))
            )
            scores = order - _PENALTY * np.minimum(log_floats.floats(margin) - 1e-9, 0)
            scores, trials = np.broadcast_arrays(np.nan_to_num(scores, nan=np.inf), trials)
            best = np.take_along_axis(trials, scores.argmin(axis=1)[:, None], axis=1)
            offsets = np.arange(-4, 5) * 2 / 4 ** (count + 1)
        return best[:, 0]

    def on_arrays(self, *arguments: Signed) -> Signed:
        parts = np.broadcast_arrays(0, *(part for each in arguments for part in each))
        columns, found = [each.reshape(-1, 1) for each in parts[1:]], np.empty(parts[0].size)
        for start in range(0, found.size, _CHUNK):
            chunk = [each[start : start + _CHUNK] for each in columns]
            pairs = zip(chunk[::2], chunk[1::2], strict=True)
            signed = [Signed(1 if (sign > 0).all() else sign, log) for sign, log in pairs]
            found[start : start + _CHUNK] = self._search(signed)
        return Signed(1, found.reshape(parts[0].shape))

    def __call__(self, *arguments: log_floats.Floats) -> log_floats.Floats:
        with np.errstate(all="ignore"):
            numbers = (log_floats.number(np.asarray(each, float)) for each in arguments)
            return log_floats.floats(self.on_arrays(*numbers))[()]


def _powers(total: sp.Expr, symbol: sp.Symbol, orders: OrderRange) -> dict[sp.Expr, sp.Expr] | None:
    """The coefficient of each power of the symbol, if the formula is a sum of such terms."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in expand_in(total, symbol):
        if (parts := monomial(term, symbol, sp.Dummy(), orders)) is None:
            return None
        found[parts[1]] = found.get(parts[1], 0) + parts[0]
    return found


def _closed_form(
    total: sp.Expr, symbol: sp.Symbol, orders: OrderRange
) -> tuple[sp.Expr, Terms] | None:
    """For a x^-m + b x^n + c: the best x is (m a / (n b))^(1/(m + n)), with the value there."""
    if (powers := _powers(total, symbol, orders)) is None:
        return None
    rest = powers.pop(sp.S.Zero, 0)
    if any(sign(each, orders) != 1 for each in powers.values()):
        return None
    directions = {sign(exponent, orders): exponent for exponent in powers}
    if directions.keys() in ({1}, {-1}):
        trend = "shrinks" if 1 in directions else "grows"
        raise InputError(f"the value keeps falling as {symbol} {trend}, so no {symbol} is best")
    if len(powers) != 2 or directions.keys() != {1, -1}:
        return None
    m, n = -directions[-1], directions[1]
    a, b = powers[-m] * m, powers[n] * n
    least = (1 / m + 1 / n) * power(a, n / (m + n)) * power(b, m / (m + n))
    terms = {f"terms_in_{symbol}": simplify(least, orders)}
    best = simplify(power(a / b, 1 / (m + n)), orders)
    return best, terms | ({"other_terms": rest} if rest != 0 else {})


def _tuned_case(statement: Statement, case: Case, symbol: sp.Symbol) -> Case:
    others = {key: value for key, value in case.tuning.items() if key != symbol}
    written = {**case.fixed, **others}
    total = with_tuning(sp.Add(*case.terms.values()), written)
    if not total.has(symbol):
        return case
    needs = (each for each in (*statement.hypotheses, *case.provided))
    needs = (each for each in needs if not holds_by_construction(each, written))
    limits = [each for need in needs if (each := with_tuning(need, written)).has(symbol)]
    if (high := declaration(symbol.name, statement.is_custom).high) is not None:
        limits += [below(symbol, high), above(symbol, declaration(symbol.name).low)]
    orders = order_range((*case.when, *statement.hypotheses))
    if not limits and (found := _closed_form(total, symbol, orders)):
        merged = found[1] if statement.is_custom else None  # an entry keeps its named terms
        return replace(case, tuning={**others, symbol: found[0]}, tuned=merged)
    search = NumericalMinimiser(total, limits, symbol.name)
    function = implemented_function(sp.Function(f"best_{symbol}", positive=True), search)
    best = function(*(declaration(name).symbol for name in search.inputs))
    note = f"The best {symbol} lies at an end of the search, so there may be no least value."
    caveats = {**case.caveats, note: (above(symbol, _FAR**-1), below(symbol, _FAR))}
    return replace(case, tuning={**others, symbol: best}, tuned=None, caveats=caveats)


def minimised(statement: Statement, name: str) -> Statement:
    """The statement's other tuning stays, and follows the symbol where it depends on it."""
    declared = declaration(name, statement.is_custom)
    if statement.kind not in SUMS:
        raise InputError(f"{statement.id} is a {statement.kind.value}, with no value to minimise")
    if name in ("p", "N", statement.target.name) or declared.integer:
        raise InputError(f"{name} cannot be tuned; choose a step, a threshold or the like")
    with size_limits.within_limits(statement, timed=True):
        cases = tuple(_tuned_case(statement, case, declared.symbol) for case in statement.cases)
    if cases == statement.cases and not any(declared.symbol in case.tuning for case in cases):
        raise InputError(f"the value of {statement.id} does not depend on {name}")
    return replace(statement, cases=cases, title=f"{statement.title}, at the best {name}")
