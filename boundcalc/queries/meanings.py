"""What a statement's numbers are, in words."""

from theorems.records import Standing, Statement

_MEANINGS = {
    Standing.UPPER: "a guarantee, under the statement's hypotheses",
    Standing.LOWER: "a proven lower bound, not a guarantee of accuracy",
    Standing.IDENTITY: "exact for the formulas it is about, not a guarantee of accuracy",
    Standing.LIMIT: "an asymptotic value, not a finite-sample guarantee",
    Standing.HYPOTHESIS: "not a guarantee: it rests on an unproved hypothesis",
}
_UNPROVED = {
    "unit": "not a guarantee: an order of magnitude, with every hidden constant set to 1",
    "symbolic": "not a guarantee: it depends on constants that the paper leaves unspecified",
    "custom": "not a guarantee of ours: it comes from your own formula",
}


def standing_of(statement: Statement) -> tuple[bool, str]:
    """Whether a statement's numbers are guarantees, and what they are in words."""
    if statement.constants in _UNPROVED and statement.standing is not Standing.HYPOTHESIS:
        return False, _UNPROVED[statement.constants]
    return statement.standing is Standing.UPPER, _MEANINGS[statement.standing]
