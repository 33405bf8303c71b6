"""Laws and failure probabilities that a statement does not cover."""

from dataclasses import replace

import pytest

import boundcalc as bc
from boundcalc import symbols as s
from boundcalc.engine.queries.query import Query

T = bc.theorem
UNIT = {"sigma_2": 1, "sigma_p": 1}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("chebyshev --noise student:1.5 --v 1 --delta 0.01", "has no variance"),
        ("chebyshev --noise gaussian --scale 3 --v 1 --delta 0.01", "v is below 3"),
        ("fuk-nagaev --noise pareto:2.5 --p 3 --v 9 --a-p 9 --delta 0.01", "moment of order 3"),
        ("outlier-lower --noise gaussian --p 3 --delta 1e-6 --N 1000", "its own law"),
        ("quadratic-lower --noise student:9 --p 3 --delta 1e-6 --N 1000", "its own law"),
        ("symmetric-variance --noise rademacher --lam 1", "mass exactly at"),
    ],
)
def test_a_law_beyond_the_hypotheses_is_refused(refused, line, words):
    assert words in refused(f"eval {line}")


def test_a_best_threshold_is_not_sought_before_all_is_given():
    with pytest.raises(bc.InputError, match="needs a value for delta"):
        T("3*delta", like="symmetric-variance").evaluate(noise="gaussian")


@pytest.mark.parametrize("extra", [0.4, [0.1, 0.4]])
def test_a_total_failure_probability_of_one_is_no_guarantee(extra):
    entry = T("growing-bound")
    statement = replace(entry._query.statement, level=s.delta + 2 * s.delta_R)
    values = {"p": 3, "delta": 0.3, "N": 99, "mu": 1, "gamma": 0.7, "C_R": 1, **UNIT}
    assert entry.breakdown(delta_R=extra, **values).guaranteed
    assert not bc.Theorem(Query(statement, {})).breakdown(delta_R=extra, **values).guaranteed
