"""What a statement's numbers are, in words."""

from theorems.records import Standing, Statement

OUR_CREDIT = "boundcalc's own result, not the paper's"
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


def _proved(standing: Standing, level: str, solved: bool) -> str:
    if standing is Standing.UPPER and level:
        return (
            f"a guarantee that may fail with probability {level}, under the statement's hypotheses"
        )
    if standing is Standing.LOWER and level and solved:
        return (
            f"necessary only for a failure probability below {level}, not for delta; not a "
            "guarantee"
        )
    if standing is Standing.LOWER and level:
        return (
            "a proven lower bound under its own law: it rules out a guarantee only at a failure "
            f"probability below {level}, not at delta"
        )
    if standing is Standing.LOWER and solved:
        return "a necessary condition, not a guarantee"
    return _MEANINGS[standing]


def standing_of(
    statement: Statement, level: str = "", solved: bool = False, *, below_two: bool = False
) -> tuple[bool, str]:
    """Whether a statement's numbers are guarantees, and what they are in words.

    ``level`` is the statement's own failure probability, as it is to be shown. ``below_two`` says
    that p is, where the paper has no result.
    """
    if statement.constants in _UNPROVED and statement.standing is not Standing.HYPOTHESIS:
        return False, _UNPROVED[statement.constants]
    ours = statement.ours or (below_two and bool(statement.labels))
    credit = f"; {OUR_CREDIT}" if ours else ""
    return statement.standing is Standing.UPPER, _proved(statement.standing, level, solved) + credit
