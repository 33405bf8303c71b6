"""Entries with one fault each, for the tests and for benchmarks/mutations.py."""

from dataclasses import replace

import sympy as sp

import boundcalc as bc
from boundcalc.engine.queries.query import Query
from theorems.index import ENTRIES


def _changed(name, change):
    statement = ENTRIES[name]()
    cases = tuple(replace(case, **change(case)) for case in statement.cases)
    return bc.Theorem(Query(replace(statement, cases=cases), {}))


def _times(terms, factor, only):
    factor = sp.Rational(str(factor))
    return terms and {k: factor * term if only in (k, None) else term for k, term in terms.items()}


def _moved(relations, factor, only):
    return tuple(
        each.func(each.lhs, sp.Rational(str(factor)) * each.rhs, evaluate=False)
        if only in (index, None)
        else each
        for index, each in enumerate(relations)
    )


def spoiled(name, factor, only=None):
    """With every term and the right side of every inequality multiplied, or ``only`` one of them.

    A term goes by its name, and an inequality by its index.
    """
    return _changed(
        name,
        lambda case: {
            "terms": _times(case.terms, factor, only),
            "tuned": _times(case.tuned, factor, only),
            "holds": _moved(case.holds, factor, only),
        },
    )


def without_heavy_tail(name):
    """With sigma_p at 0 wherever the terms have it, inside a radius too. The tuning stays."""

    def light(terms):
        return terms and {k: term.xreplace({bc.symbols.sigma_p: 0}) for k, term in terms.items()}

    return _changed(name, lambda case: {"terms": light(case.terms), "tuned": light(case.tuned)})


def with_spoiled_extra(name, extra, factor):
    return _changed(name, lambda case: {"extras": _times(case.extras, factor, extra)})


def usual_case(name):
    """The case that applies at p = 3."""
    cases = ENTRIES[name]().cases
    return next(each for each in cases if all(w.subs(bc.symbols.p, 3) for w in each.when))
