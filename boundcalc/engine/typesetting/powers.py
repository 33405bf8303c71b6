"""Regrouping a product, so that bases which share an exponent stand under one power.

sympy writes (2 l/N)^a as 2^a l^a N^-a. Here the product is split into powers of single bases, and
bases whose exponents are small whole multiples of one another are grouped. Each prime of the
numeric factor is then moved under the one or two exponents that leave a whole power outside.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations, product
from typing import NamedTuple

import sympy as sp

from boundcalc.engine.symbolic.signs import sign
from boundcalc.engine.symbolic.simplification import tidy_exponent

_MOST_TIMES = 4  # the highest power of a symbol that is taken under another's exponent
_NUMBER_TIMES = range(-6, 7)  # the same for a prime
_MOST_GROUPS = 4  # among which a prime is shared out
_SPLIT_COST = 3  # of writing it in one more place, in powers of the prime
_FACTORABLE = 10**12


class Group(NamedTuple):
    """The product of each base to its whole multiplicity, raised to the exponent."""

    exponent: sp.Expr
    bases: dict[sp.Expr, int]


def _in_p(exponent: sp.Expr) -> bool:
    return [each.name for each in exponent.free_symbols] == ["p"]


def _exponent_at(exponent: sp.Expr, order: float) -> float:
    """The exponent with every symbol set to ``order``, or nan if it is no rational function."""
    if exponent.has(sp.Function) or any(not each.exp.is_Integer for each in exponent.atoms(sp.Pow)):
        return float("nan")
    value = exponent.xreplace(dict.fromkeys(exponent.free_symbols, sp.Float(order)))
    return float(value) if value.is_Number else float("nan")


def is_fraction(exponent: sp.Expr) -> bool:
    """Whether an exponent has a symbol in its denominator, as 1 - 1/p has."""
    return not exponent.has(sp.Function) and bool(exponent.as_numer_denom()[1].free_symbols)


def _reads_negative(exponent: sp.Expr) -> bool:
    """1 - p and 2/p - 1 do, but not 2 - p. Either reading is correct."""
    if _in_p(exponent):
        return _exponent_at(exponent, 1e3) < 0 and (
            is_fraction(exponent) or _exponent_at(exponent, 1.001) < 0
        )
    return not exponent.is_Add and exponent.could_extract_minus_sign()


def _collect(expr: sp.Expr, exponent: sp.Expr, powers: dict[sp.Expr, sp.Expr]) -> None:
    splits = exponent.is_Integer or all(sign(each) == 1 for each in sp.Mul.make_args(expr))
    if expr.is_Mul and splits:
        for factor in expr.args:
            _collect(factor, exponent, powers)
    elif expr.is_Pow and (exponent.is_Integer or sign(expr.base) == 1):
        _collect(expr.base, expr.exp * exponent, powers)
    elif expr.is_Rational and not exponent.is_Integer and 0 < expr.p * expr.q < _FACTORABLE:
        for prime, times in sp.factorrat(expr).items():
            powers[sp.S(prime)] += times * exponent
    else:
        powers[expr] += exponent


def _place(groups: list[Group], base: sp.Expr, exponent: sp.Expr) -> None:
    """Put a positive base into the group whose exponent divides its own, or into a new one."""
    for group in groups:
        times = exponent / group.exponent
        times = tidy_exponent(times) if _in_p(times) else times
        most = 1 if exponent.is_number else _MOST_TIMES
        if exponent in (group.exponent, -group.exponent):
            times = sp.S(1 if exponent == group.exponent else -1)
        if times.is_Integer and abs(times) <= most:
            group.bases[base] = int(times)
            return
    groups.append(_alone(base, exponent))


def _alone(base: sp.Expr, exponent: sp.Expr) -> Group:
    return Group(-exponent, {base: -1}) if _reads_negative(exponent) else Group(exponent, {base: 1})


def _shared_out(prime: sp.Expr, exponent: sp.Expr, groups: list[Group]) -> sp.Expr | None:
    """Move a prime's power under one or two exponents. Returns the whole power that is left."""
    groups, options = groups[:_MOST_GROUPS], []
    wanted, sizes = (
        _exponent_at(exponent, 3.7),
        [_exponent_at(group.exponent, 3.7) for group in groups],
    )
    for chosen in combinations(range(len(groups)), min(len(groups), 2)):
        for times in product(_NUMBER_TIMES, repeat=len(chosen)):
            left = wanted - sum(k * sizes[index] for k, index in zip(times, chosen, strict=True))
            if abs((left + 0.5) % 1 - 0.5) < 1e-9:
                cost = sum(abs(k) + _SPLIT_COST for k in times if k) + abs(round(left))
                options.append((cost, [not k for k in times], times, chosen))
    for *_, times, chosen in sorted(options)[:1]:
        shares = [(k, groups[index]) for k, index in zip(times, chosen, strict=True) if k]
        rest = tidy_exponent(exponent - sum(k * group.exponent for k, group in shares))
        if rest.is_Integer:
            for k, group in shares:
                group.bases[prime] = k
            return rest
    return None


def regrouped(expr: sp.Expr) -> tuple[sp.Expr, list[Group]]:
    """A product as a number times groups. Only bases that are known to be positive share one."""
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    _collect(expr, sp.S.One, powers)
    number, lone, shared, roots = sp.S.One, [], list[Group](), {}
    tidied = {
        base: tidy_exponent(e) if _in_p(e) or is_fraction(e) else e for base, e in powers.items()
    }
    for base, exponent in sorted(tidied.items(), key=lambda item: abs(_exponent_at(item[1], 3.7))):
        if base.is_Number and base.is_finite and base != 0 and abs(exponent) == 1:
            number *= base**exponent
        elif exponent.is_Integer or sign(base) != 1:
            lone += [_alone(base, exponent)] if exponent != 0 else []
        elif base.is_Integer:
            roots[base] = exponent
        else:
            _place(shared, base, exponent)
    hosts = sorted(shared, key=lambda group: sp.count_ops(group.exponent))
    for prime, exponent in roots.items():
        whole = sp.multiplicity(prime, number) if number.is_Rational else 0
        if (left := _shared_out(prime, exponent + whole, hosts)) is not None:
            number *= prime ** (left - whole)
        elif exponent == sp.S.Half and whole < 0:  # 1/sqrt(2), which sympy writes sqrt(2)/2
            number *= prime
            _place(shared, prime, -exponent)
        else:
            _place(shared, prime, exponent)
    return number, lone + shared
