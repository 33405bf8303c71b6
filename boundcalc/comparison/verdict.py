"""The verdict in plain sentences: what to run, and why the paper's comparison differs."""

from collections.abc import Mapping
from typing import NamedTuple

from boundcalc.base.numerals import fraction
from boundcalc.base.rounding import UP, brief, count
from boundcalc.base.typedefs import Number
from boundcalc.comparison import ranking
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.rows import Best, MethodResult
from boundcalc.solve.results import single
from theorems.methods import Method

ADVICE = {"clip": "Clip", "do-not-clip": "Do not clip", "either": "Either will do"}
_NAMES: dict[str, str] = {
    Method.U: "no clipping (U)",
    Method.WG: "whole-gradient clipping (WG)",
    Method.DC: "difference clipping (DC)",
}
_BOUNDS_ONLY = "This compares upper bounds, not actual errors."
_PROVED = (
    "Clipping is provably better in the worst case: a noise law within your moments defeats U "
    "where WG is already guaranteed. The factor compares upper bounds."
)


class Case(NamedTuple):
    """``sure`` says that the numbers are guarantees, and ``proved`` that a law defeats U."""

    problem: Problem
    paper: Mapping[str, MethodResult]
    sure: bool
    proved: bool


def times(factor: Number) -> str:
    return f"{brief(factor, 3 if factor > 1.01 else 6)} times"


def _samples(size: Number) -> str:
    return "1 sample" if size == 1 else f"{count(size)} samples"


def _cost(problem: Problem, method: MethodResult) -> str:
    cost = ranking.cost(problem, method)
    return f"error {brief(cost, 4, UP)}" if "N" in problem.values else _samples(cost)


def _claim(case: Case, name: str, method: MethodResult) -> str:
    """What to run, and what it achieves."""
    settings = []
    if method.lam is not None:
        last = " in the last epoch" if method.epochs else ""
        settings.append(f"threshold lam = {brief(method.lam)}{last}")
    if method.eta is not None:
        settings.append(f"step eta = {brief(method.eta)}")
    run = f"{_NAMES[name]} with {' and '.join(settings)}" if settings else _NAMES[name]
    if method.burn_in:
        run += f", averaging all but the first {count(method.burn_in)} iterates,"
    values, cost = case.problem.values, _cost(case.problem, method)
    verb = "is guaranteed" if case.sure else "is estimated"
    if "N" in values:
        return f"{run} {verb} to reach {cost} after {_samples(int(values['N']))}"
    return f"{run} {verb} to reach error {brief(values['eps'])} in {cost}"


def _contest(case: Case, methods: Mapping[str, MethodResult], either: bool) -> str:
    """The advice between U and the one clipped method."""
    problem = case.problem
    winner, factor = ranking.rank(problem, methods)
    if winner is None:
        outcome = "has a bound" if "N" in problem.values else "is known to reach eps"
        return f"No verdict: no implementable method {outcome} at the given eta and lam."
    if ranking.cost(problem, methods[winner]) == 0:
        return "No samples are needed: the initial gap is already within eps."
    if methods[winner].N == 0:
        return "No verdict: at this N no bound improves on the initial gap."
    rivals = [name for name in methods if name not in (winner, Method.NC)]
    claim = _claim(case, winner, methods[winner])
    if not rivals:
        return f"Only U is both implementable and covered by a bound here: {claim}."
    advice = ADVICE["do-not-clip" if winner == Method.U else "clip"]
    if factor is None:
        return f"{advice}: {claim}; for {_NAMES[rivals[0]]}, no bound gets there."
    if methods[rivals[0]].N == 0 and not either:
        return f"{advice}: {claim}; for {_NAMES[rivals[0]]}, no bound improves on the initial gap."
    if either:
        clipped = next(name for name in methods if name not in (Method.U, Method.NC))
        return (
            f"{ADVICE['either']}: {_claim(case, 'U', methods['U'])}, against "
            f"{_cost(problem, methods[clipped])} with {_NAMES[clipped]}."
        )
    gain = "less" if "N" in problem.values else "fewer"
    return f"{advice}: {claim}, {times(factor)} {gain} than with {_NAMES[rivals[0]]}."


def _projection(problem: Problem, best: Best) -> str:
    advised = best.WG if best.decision == "clip" else best.U
    if problem.setting != "convex" or advised.status != "solved":
        return ""
    if advised.statement.startswith("free"):
        return "That needs no projection."
    return (
        f"That needs D = {brief(problem.values['D'])} to be enforced by a projection, not merely "
        "observed."
    )


def _too_short(problem: Problem, best: Best) -> str:
    if problem.setting != "convex" or "N" not in problem.values:
        return ""
    start = problem.values["G_2"] * problem.values["R_0"]
    if any(row.error and fraction(single(row.error)) < start for row in (best.U, best.WG)):
        return ""
    return f"But neither bound beats the start itself, whose gap is at most {brief(start, 4, UP)}."


def _on_a_quadratic(case: Case, best: Best) -> str:
    problem, restarted = case.problem, case.paper[Method.U]
    if not restarted.N:
        return ""
    text = (
        f"The paper has no bound for WG here, and its restarts give U {_cost(problem, restarted)}"
    )
    rivals = {
        Method.U: best.U,
        Method.WG: best.WG,
        **{k: v for k, v in case.paper.items() if k == Method.DC},
    }
    if ranking.rank(problem, rivals).winner == Method.DC:
        cost = _cost(problem, case.paper[Method.DC])
        return f"{text}; {_NAMES['DC']} does better still, with {cost}, if its certificate holds."
    return f"{text}."


def _cause(case: Case, best: Best, overrates_clipping: bool) -> str:
    if not overrates_clipping:
        return "its bound for WG overstates what the threshold costs"
    if best.U.statement.startswith("mean"):
        return "its bound for U overstates what the largest outlier costs"
    squared = case.paper[Method.U].largest == "squared_gradient"
    outlier = "the square of the largest outlier" if squared else "the largest outlier in full"
    if best.U.statement.startswith("capped"):
        return f"its bound for U pays for {outlier}, which the projection caps"
    return "its bound for U is the looser of its two"


def _lean(problem: Problem, pair: Best) -> float:
    """U's cost over WG's, cut to a float's range."""
    factor = float(min(pair.factor or 1e100, 1e100))
    winner = ranking.rank(problem, {Method.U: pair.U, Method.WG: pair.WG}).winner
    return factor if winner == Method.WG else 1 / factor


def _difference(case: Case, best: Best) -> str:
    """Why the paper's comparison differs, where it does."""
    if case.problem.unprojected:
        return "The paper's bounds need a projection, so they do not apply."
    if case.problem.setting == "quadratic":
        return _on_a_quadratic(case, best)
    paper = ranking.decided(case.problem, case.paper[Method.U], case.paper[Method.WG])
    shift = _lean(case.problem, paper) / _lean(case.problem, best)
    if paper.decision == best.decision and (best.decision == "either" or 1 / 2 < shift < 2):
        return ""
    if paper.U.status == paper.WG.status == "never":
        return "The paper's bounds never reach eps at this tuning, since they are looser."
    view = "are about even"
    if paper.decision != "either":
        view = "favour WG" if paper.decision == "clip" else "favour U"
        view += f" {times(single(paper.factor))}" if paper.factor else " outright"
    return f"The paper's bounds {view}, because {_cause(case, best, shift > 1)}."


def _by_the_paper(case: Case) -> str:
    """Under constants that prove nothing, only the paper's orders can be compared."""
    if case.problem.unprojected:
        return "No verdict: the paper's bounds need a finite D. Ours need explicit constants."
    if case.problem.constants == "symbolic":
        return "No verdict: these upper bounds hold unspecified constants."
    factor = ranking.rank(case.problem, case.paper).factor
    contest = _contest(case, case.paper, factor is not None and factor <= ranking.EITHER)
    return f"{contest} This compares the orders of the paper's upper bounds, not actual errors."


def verdict(case: Case, best: Best | None, opening: str = "") -> str:
    """``opening`` is a fact that matters more than the advice."""
    if best is None:
        sentences = [_by_the_paper(case)]
    else:
        sentences = [
            _contest(case, {Method.U: best.U, Method.WG: best.WG}, best.decision == "either"),
            _too_short(case.problem, best),
            _projection(case.problem, best),
            _difference(case, best),
            _PROVED if case.proved else _BOUNDS_ONLY,
        ]
    text = " ".join(filter(None, sentences))
    return f"{opening} By the bounds alone, {text[0].lower()}{text[1:]}" if opening else text
