"""From sympy's tree to the one that a person would write."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import sympy as sp

from boundcalc.base import printing
from boundcalc.engine.symbolic.size_limits import check_deadline
from boundcalc.engine.typesetting import tree
from boundcalc.engine.typesetting.powers import Group, is_fraction, regrouped
from boundcalc.engine.typesetting.tree import Node, Shape, leaf, node
from theorems.symbols import QUANTITIES

_LATEX_NAMES = {name: each.latex for name, each in QUANTITIES.items()} | {
    "l": r"\ell",
    "c(p)": "c(p)",
    "c(p/2)": "c(p/2)",
    "k(p)": "k(p)",
    "l_S": r"\ell_S",
    "lam_min": r"\lambda_{\min}",
    "step": r"\eta",
    "stationary": r"\Lambda_\eta",
}
# The paper's order of factors. Other symbols stand at the question mark.
_ORDER = (
    *(name for name, each in QUANTITIES.items() if each.hidden),
    *("c(p)", "c(p/2)", "k(p)", "c_cert", "p", "eta", "R_0", "D", "?", "G_2", "G_p", "lam"),
    *("sigma_2", "sigma_p", "mu", "L", "Delta_0", "eps", "delta", "N", "l"),
)
_FENCES = {sp.ceiling: r"\lceil \rceil", sp.floor: r"\lfloor \rfloor", sp.Abs: r"\lvert \rvert"}
_FUNCTIONS = {
    "log": r"\log",
    "exp": r"\exp",
    "erf": r"\operatorname{erf}",
    "erfc": r"\operatorname{erfc}",
    "erfinv": r"\operatorname{erf}^{-1}",
}
_EXACT_DIGITS, _DIGITS = 24, 15
_LONG_PART = 60
_SHORT_SUM = 3  # symbols and numbers

_Place = tuple[int, bool, int, str]
_Placed = tuple[_Place, Node]


def number(digits: str) -> Node:
    """A decimal, such as 1,000 or 2.5e-07."""
    if digits.startswith("-"):
        return node(Shape.NEGATED, number(digits[1:]))
    mantissa, _, power = digits.lower().partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    if not power:
        return leaf(mantissa.replace(",", "{,}"), mantissa)
    head = "" if mantissa == "1" else rf"{mantissa} \cdot "
    return leaf(rf"{head}10^{{{int(power)}}}", f"{mantissa}e{power}")


def _in_powers_of_ten(value: sp.Rational) -> str | None:
    """1e-6 for 1/1000000, if two digits and a power of at least 5 write the number exactly."""
    digits = f"{value.p / value.q:.1e}"
    return (
        digits if abs(int(digits.partition("e")[2])) >= 5 and sp.Rational(digits) == value else None
    )


def _upright(name: str) -> str:
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def _default_latex(name: str) -> str:
    """sympy's spelling, which knows Greek letters and subscripts, but with words set upright."""
    latex = sp.latex(sp.Symbol(name))
    return _upright(name) if re.fullmatch(r"[A-Za-z]{2,}(_.*)?", latex) else latex


def _rank(base: sp.Expr) -> int:
    name = base.name if base.is_Symbol else "?" if base.is_Atom else "l"
    return -1 if base.is_number else _ORDER.index(name if name in _ORDER else "?")


def _chained(relations: Sequence[Node]) -> list[Node]:
    """With a < x and x <= b written as a < x <= b."""
    turned = {tree.SIGNS[">"]: tree.SIGNS["<"], tree.SIGNS[">="]: tree.SIGNS["<="]}
    rising = {}
    for each in relations:
        if len(each.parts) == 3 and each.parts[1] in (*turned, *turned.values()):
            left, sign, right = each.parts
            rising[each] = (right, turned[sign], left) if sign in turned else each.parts
    for first, low in rising.items():
        for second, high in rising.items():
            if low[2] == high[0] and not low[2].parts and not low[2].text[0].isdigit():
                rest = [each for each in relations if each not in (first, second)]
                return [node(Shape.CHAIN, *low, *high[1:]), *_chained(rest)]
    return list(relations)


class Arranger:
    """Arranges formulas that are read together, so that no two of their symbols look alike."""

    def __init__(self, formulas: Iterable[sp.Basic]):
        names = {each.name for formula in formulas for each in formula.atoms(sp.Symbol)}
        self.spellings = {name: _default_latex(name) for name in names if name not in _LATEX_NAMES}
        taken = {re.sub("[{}]", "", each) for each in self.spellings.values()}
        for name, latex in _LATEX_NAMES.items():
            self.spellings[name] = _upright(name) if re.sub("[{}]", "", latex) in taken else latex
        self._known: dict[sp.Basic, Node] = {}

    def __call__(self, expr: sp.Basic) -> Node:
        """A whole formula, or a whole side of one."""
        if expr not in self._known:
            check_deadline()
            self._known[expr] = self._arranged(expr)
        return self._known[expr]

    def conditions(self, relations: Iterable[sp.Basic]) -> list[Node]:
        return _chained([self(each) for each in relations])

    def part(self, expr: sp.Basic) -> Node:
        """Cases get brackets inside a formula."""
        found = self(expr)
        return node(Shape.CALL, found) if found.shape is Shape.CASES else found

    def _arranged(self, expr: sp.Basic) -> Node:
        if isinstance(expr, sp.Symbol | sp.MatrixSymbol):
            return leaf(self.spellings.get(expr.name) or _default_latex(expr.name), expr.name)
        if isinstance(expr, sp.MatrixExpr):
            return self._matrix(expr)
        if expr.is_Float or (expr.is_Rational and abs(expr.p) * expr.q > 10**_EXACT_DIGITS):
            return number(str(sp.Float(expr, _DIGITS)))
        if expr.is_Rational and (short := _in_powers_of_ten(expr)):
            return number(short)
        if expr.is_Integer:
            return number(str(expr))
        if expr.is_Add:
            return self._sum(expr.args)
        if expr.is_Rational or ((expr.is_Mul or expr.is_Pow) and expr.is_commutative):
            return self._product(expr)
        if expr.is_Relational:
            return tree.relation_of(self.part(expr.lhs), expr.rel_op, self.part(expr.rhs))
        if isinstance(expr, sp.And):
            parts = self.conditions(sorted(expr.args, key=sp.count_ops))
            bracketed = (node(Shape.CALL, e) if tree.OR in e.parts else e for e in parts)
            return tree.joined(tree.AND, bracketed)
        if isinstance(expr, sp.Or):
            return tree.joined(tree.OR, map(self, expr.args))
        if isinstance(expr, sp.Piecewise):
            rows = (
                (self(v), tree.OTHERWISE if when is sp.true else self(when))
                for v, when in expr.args
            )
            return node(Shape.CASES, *(part for row in rows for part in row))
        return self._function(expr)

    def _function(self, expr: sp.Basic) -> Node:
        if isinstance(expr, sp.Min | sp.Max):
            name = "max" if isinstance(expr, sp.Max) else "min"
            parts = sorted(map(self.part, expr.args), key=lambda each: (each.size, repr(each)))
            return Node(Shape.MIN_MAX, tuple(parts), f"\\{name}", name) if parts[1:] else parts[0]
        if expr == sp.exp(-1):
            return tree.quotient([], [self(sp.E)])
        if isinstance(expr, sp.LambertW):
            argument, branch = (*expr.args, 0)[:2]
            name = rf"\operatorname{{W}}_{{{branch}}}"
            return Node(
                Shape.CALL, (self(argument),), name, f"LambertW{f' {branch}' * bool(branch)}"
            )
        for function, fences in _FENCES.items():
            if isinstance(expr, function):
                return Node(Shape.FENCED, (self(expr.args[0]),), fences, function.__name__.lower())
        if (name := type(expr).__name__) in _FUNCTIONS and len(expr.args) == 1:
            return Node(Shape.CALL, (self(expr.args[0]),), _FUNCTIONS[name], name)
        names = {each: self(each).latex for each in expr.atoms(sp.Symbol)}
        other = leaf(sp.latex(expr, symbol_names=names), printing.format_formula(expr))
        open_ended = isinstance(expr, sp.Integral | sp.Derivative | sp.Limit | sp.Mul)
        return node(Shape.CALL, other) if open_ended else other

    def _matrix(self, expr: sp.MatrixExpr) -> Node:
        if isinstance(expr, sp.MatAdd):
            return self._sum(expr.args)
        if isinstance(expr, sp.MatMul):
            factor, matrices = expr.as_coeff_matrices()
            if factor.could_extract_minus_sign():
                return node(Shape.NEGATED, self(-expr))
            return tree.product(map(self, [factor, *matrices]))
        if isinstance(expr, sp.MatPow | sp.Transpose):
            power = self(expr.exp) if isinstance(expr, sp.MatPow) else leaf(r"\top", "T")
            return node(Shape.POWER, self(expr.args[0]), power)
        return tree.ZERO if expr.is_ZeroMatrix else self._function(expr)

    def _sum(self, terms: Sequence[sp.Expr]) -> Node:
        """Short terms first, and subtracted ones last. A number follows a short polynomial."""
        parts = {term: self.part(term) for term in terms}
        polynomial = all(
            part.size <= 2
            and Shape.FRACTION not in {each.shape for each in (part, *part.descendants)}
            for term, part in parts.items()
            if not term.is_Number
        )

        def place(term: sp.Expr) -> tuple[object, ...]:
            part = parts[term]
            last = term.is_Piecewise or term.is_Order or (term.is_Number and polynomial)
            return (part.shape is Shape.NEGATED, last, not term.is_Number, part.size, repr(part))

        return tree.total(parts[term] for term in sorted(terms, key=place))

    def _product(self, expr: sp.Expr) -> Node:
        factor, groups = regrouped(expr)
        bases = {base: group for group in groups if group.exponent == 1 for base in group.bases}
        logs = [base for base in bases if isinstance(base, sp.log) and base.free_symbols]
        binary = None
        if len(logs) == 1 and Group(sp.S.One, {sp.log(2): -1}) in groups:
            binary = bases[logs[0]] if bases[logs[0]].bases[logs[0]] == 1 else None
        above, under = list[_Placed](), list[_Placed]()
        for group in groups:
            if binary and sp.log(2) in group.bases and group.exponent == 1:
                continue
            written, is_under = self._group(group)
            if group is binary:
                written = Node(Shape.CALL, written.parts, r"\log_2", "log2")
            (under if is_under else above).append((self._place(group, written), written))
        top, bottom = (factor.p, factor.q) if factor.is_Rational else (factor, 1)
        if factor.is_Rational and abs(top) * bottom > 10**_EXACT_DIGITS:
            top, bottom = sp.Float(factor, _DIGITS), 1
        found = tree.quotient(
            *(
                [self(abs(sp.S(head))), *(each for _, each in sorted(side, key=lambda x: x[0]))]
                for head, side in ((top, above), (bottom, under))
            )
        )
        return node(Shape.NEGATED, found) if factor < 0 else found

    def _place(self, group: Group, written: Node) -> _Place:
        """Constants, short sums, symbols, fractional powers, functions, and long sums, in turn."""
        base, *others = group.bases
        rank = min(map(_rank, group.bases))
        if base.is_Add and not others and group.exponent.is_Integer:
            stage, rank = (0, _ORDER.index("c_cert")) if written.size <= _SHORT_SUM else (3, 0)
        elif base.is_number and not others:
            stage = int(written.shape is Shape.ROOT)
        elif others or not (group.exponent.is_Integer or base.is_Symbol):
            stage = 1
        elif not base.is_Atom:
            stage = 2
        else:
            stage = int(is_fraction(group.exponent) or group.exponent == sp.S.Half)
        return (stage, written.shape is Shape.ROOT, rank, repr(written))

    def _order(self, base: sp.Expr) -> tuple[object, ...]:
        """By rank, and then by spelling. sympy takes seconds to spell a long part."""
        is_long = self.part(base).size > _LONG_PART
        return _rank(base), is_long, "" if is_long else str(base)

    def _group(self, group: Group) -> tuple[Node, bool]:
        """The power, and whether it belongs in the denominator."""
        exponent, bases = group
        under = all(times < 0 for times in bases.values())
        factor, sides = sp.S.One, {True: list[Node](), False: list[Node]()}
        for base in sorted(bases, key=self._order):
            times = -bases[base] if under else bases[base]
            if base.is_Integer:
                factor *= base**times
            else:
                sides[times > 0].append(self._power(self.part(base), sp.S(abs(times))))
        inner = tree.quotient(
            [self(sp.S(factor.p)), *sides[True]], [self(sp.S(factor.q)), *sides[False]]
        )
        if under and is_fraction(exponent):
            return node(Shape.POWER, inner, node(Shape.NEGATED, self(exponent))), False
        return self._power(inner, exponent), under

    def _power(self, base: Node, exponent: sp.Expr) -> Node:
        if exponent == sp.S.Half:
            return node(Shape.ROOT, base)
        return base if exponent == 1 else node(Shape.POWER, base, self.part(exponent))
