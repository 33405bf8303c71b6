"""A whole statement as one plain sympy object."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import sympy as sp

from theorems.records import Case, Statement, resolved, rewritten

Part: TypeAlias = sp.Expr | tuple[sp.Rel, ...]  # a case's value, or its inequalities


def by_case(cases: Sequence[Case], parts: Sequence[sp.Expr]) -> sp.Expr:
    """One expression from one per case."""
    if len(set(parts)) == 1:
        return parts[0]
    pieces = [(part, sp.And(*case.when)) for case, part in zip(cases, parts, strict=True)]
    return sp.Piecewise(*pieces, evaluate=False)


def joined(cases: Sequence[Case], parts: Sequence[Part]) -> sp.Basic:
    """The value of a bound, or the truth of a condition, over all of its cases."""
    if not isinstance(parts[0], tuple):
        return by_case(cases, parts)
    conditions = [each[0] if len(each) == 1 else sp.And(*each, evaluate=False) for each in parts]
    if len(cases) == 1:
        return conditions[0]
    pairs = zip(cases, conditions, strict=True)
    return sp.Or(*(sp.And(*case.when, condition) for case, condition in pairs))


def expression(statement: Statement) -> sp.Basic:
    """The statement with its tuning written in."""
    parts = [
        rewritten(case.holds or sp.Add(*(case.tuned or case.terms).values()), resolved(case.tuning))
        for case in statement.cases
    ]
    return joined(statement.cases, parts)
