"""The least guarantee that we can prove for U and for WG."""

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import UP, plain, rounded
from boundcalc.base.typedefs import Exact, Number
from boundcalc.comparison import ranking, single_run
from boundcalc.comparison.families import Family, estimates
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import Best, MethodResult
from boundcalc.solve.results import Evaluation
from boundcalc.tight import optimiser, tight_values
from boundcalc.tight.objective import Cells
from theorems.methods import Method

_TIE = 1e-4  # float estimates this close are told apart in high precision


def values_for(problem: Problem, method: str) -> Exact:
    values = dict(problem.values)
    if method == Method.U and "G_p" in problem.assumed:  # an assumed scale never lowers a given one
        values["G_p"] += values["sigma_p"]
    values = tight_values.implied(values, min)
    if values["p"] == 2:
        values = tight_values.at_endpoint(values)
    return {name: value for name, value in values.items() if method != Method.U or name != "lam"}


def _searched(family: Family, values: Exact, cost: float) -> tuple[Number, Evaluation] | None:
    """With all of its tuning free, a tight form of ours is below its closed form."""
    if "N" in values:
        bound = optimiser.least_bound(family.about, values)
        return (plain(values["N"]), bound) if bound else None
    found = optimiser.settled(family.about, values, cost)
    return (optimiser.reportable(found[0]), found[1]) if found else None


def _with_closed_form(
    family: Family, values: Exact, cost: float
) -> tuple[Number, Evaluation] | None:
    statement = family.entry()
    if "N" in values:
        horizon: Number | None = plain(values["N"])
    else:
        horizon = tight_values.least_horizon(statement, values, estimate=cost)
    if horizon is None:
        return None
    bound = tight_values.at_point(statement, {"N": fraction(horizon), **values})
    return None if bound.notes else (horizon, bound)


def guarantee(family: Family, values: Exact, cost: float) -> MethodResult:
    """A family's bound in high precision, starting from the float estimate of its cost."""
    fixed = [name for name in ("eta", "lam") if name in values]
    if family.ours and not fixed:
        found = _searched(family, values, cost)
    else:
        found = _with_closed_form(family, values, cost)
    if found is None:
        outcome = "applies" if "N" in values else "reaches eps"
        reason = f"no bound {outcome} at the given {' and '.join(fixed) or 'inputs'}"
        return MethodResult(family.entry.id, True, "never", reason=reason)
    return single_run.solved_row(MethodResult(family.entry.id, True), *found)


def _least(problem: Problem, method: str, costs: dict[Family, float]) -> MethodResult:
    lead, values = min(costs.values()), values_for(problem, method)
    rows = {
        family.entry.id: guarantee(family, values, cost)
        for family, cost in costs.items()
        if cost <= lead + _TIE
    }
    if problem.setting == "quadratic":  # the start itself is a guarantee
        start = values["Delta_0"]
        if start <= values.get("eps", start):
            staying = MethodResult(
                next(iter(rows)), True, N=0, error=rounded(start, UP), reason="stay at the start"
            )
            rows = {"start": staying, **rows}
    return rows[ranking.rank(problem, rows).winner or next(iter(rows))]


def find(problem: Problem) -> tuple[Best, Best | None]:
    """The best as posed, and in the setting convex the best with no projection."""
    posed, unprojected = [], []
    for method in (Method.U, Method.WG):
        found = estimates(problem.setting, method, Cells(values_for(problem, method)))
        costs = {family: float(cost[0]) for family, cost in found.items()}
        free = {family: cost for family, cost in costs.items() if not family.needs_D}
        unprojected.append(_least(problem, method, free))
        posed.append(unprojected[-1] if free == costs else _least(problem, method, costs))
    without = ranking.decided(problem, *unprojected) if problem.setting == "convex" else None
    return ranking.decided(problem, *posed), without
