"""What the paper's own bounds say, and why that differs from the verdict."""

from collections.abc import Mapping

from boundcalc.base.rounding import brief
from boundcalc.engine.results import single
from boundcalc.features.compare import ranking
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import Best, MethodResult
from boundcalc.features.compare.verdict import Wording, times
from theorems.methods import Method
from theorems.ours import upper_bounds


def _with_restarts(problem: Problem, paper: Mapping[str, MethodResult], best: Best) -> str:
    text = "restarts in epochs, and has no bound for WG."
    rivals = {"ours": best.U, "clipped": best.WG, **paper}
    if ranking.rank(problem, rivals).winner == Method.DC:
        cost = Wording(problem).cost(paper[Method.DC])
        text += f" Its {Method.DC.in_words} (DC) does best, with {cost}, if the certificate holds."
    return text


def _cause(unclipped: MethodResult, best: Best, overrates_clipping: bool) -> str:
    if not overrates_clipping:
        return "its bound for WG overstates what the threshold costs"
    if best.U.statement != upper_bounds.capped_unclipped.id:
        return "its bound for U overstates what the largest outlier costs"
    outlier = "squared" if unclipped.largest == "squared_gradient" else "in full"
    return f"its bound for U pays for the largest outlier {outlier}, which the projection caps"


def _lean(problem: Problem, pair: Best) -> float:
    """U's cost over WG's, cut to a float's range."""
    factor = float(min(pair.factor or 1e100, 1e100))
    return factor if ranking.beats(problem, pair.WG, pair.U) else 1 / factor


def sentence(problem: Problem, paper: Mapping[str, MethodResult], best: Best) -> str:
    """It follows the words "The paper"."""
    if paper[Method.U].status == "not-applicable":
        return f"needs {problem.beyond_the_paper}, so its bounds do not apply."
    if problem.setting.restarts:
        return _with_restarts(problem, paper, best)
    pair = ranking.decided(problem, paper[Method.U], paper[Method.WG])
    if pair.U.status == pair.WG.status == "never":
        return "has no bound that reaches eps at this tuning."
    view = "has them about even"
    if pair.decision != "either":
        view = f"favours {Method.WG if pair.decision == 'clip' else Method.U}"
        view += f" {times(single(pair.factor))}" if pair.factor else " outright"
    if problem.unprojected:  # for a log, the paper's rows take the nearest projection
        return f"needs a projection; with D = {brief(problem.values['R_0'])}, it {view}."
    shift = _lean(problem, pair) / _lean(problem, best)
    agrees = pair.decision == best.decision and (best.decision == "either" or 1 / 2 < shift < 2)
    if agrees or ranking.neither_beats_the_start(problem, best):
        return f"{view}."
    return f"{view}: {_cause(pair.U, best, shift > 1)}."
