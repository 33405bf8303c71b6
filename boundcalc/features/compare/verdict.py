"""The verdict in plain sentences: what to run, what suffices, and what is known not to."""

from collections.abc import Mapping
from typing import NamedTuple

from boundcalc.base.rounding import DOWN, UP, format_count, format_number
from boundcalc.base.typedefs import Number
from boundcalc.engine.results import as_number
from boundcalc.features.compare import ranking
from boundcalc.features.compare.best import guarantees
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import WITNESS, Best, LowerBound, MethodResult
from theorems.methods import Method
from theorems.ours import upper_bounds

ADVICE = {"clip": "Clip", "do-not-clip": "Do not clip", "either": "Either will do"}


def times(factor: Number, side: int = 0) -> str:
    return f"{format_number(factor, 3 if factor > 1.01 else 6, side)} times"


def samples(size: Number, side: int = UP) -> str:
    return "1 sample" if size == 1 else f"{format_count(size, side)} samples"


class Wording(NamedTuple):
    """Phrases for one problem. ``sure`` says that its numbers are guarantees."""

    problem: Problem
    sure: bool = True

    def cost(self, row: MethodResult) -> str:
        """The row's N, or its error at the given N."""
        if row.status != "solved":
            return "no bound"
        cost = ranking.cost(self.problem, row)
        return f"error {format_number(cost, 4, UP)}" if self.problem.at_given_N else samples(cost)

    def claim(self, row: MethodResult) -> str:
        values = self.problem.values
        if self.problem.at_given_N:
            verb = "guarantee" if self.sure else "give an estimated"
            return f"{samples(int(values['N']))} {verb} {self.cost(row)}"
        verb = "suffice" if self.sure else "are estimated to suffice"
        return f"{self.cost(row)} {verb} for error {format_number(values['eps'])}"

    def gain(self, factor: Number) -> str:
        return f"{times(factor)} {'less' if self.problem.at_given_N else 'fewer'}"

    def reach(self, lower: LowerBound) -> Number:
        """A lower bound's N, or its error at the given N."""
        return lower.error if self.problem.at_given_N else lower.N


def _projection(problem: Problem, row: MethodResult) -> str:
    """The clause for a bound that needs one."""
    if any(each.needs_D and each.entry.id == row.statement for each in problem.setting.candidates):
        return f", if a projection enforces D = {format_number(problem.values['D'])}"
    return ""


def _no_verdict(words: Wording, best: Best) -> str:
    problem, start = words.problem, format_number(words.problem.start, 4, UP)
    if best.U.status == best.WG.status == "never":
        return f"No verdict: {best.WG.reason}."
    if ranking.neither_beats_the_start(problem, best):
        trivial = "the start, whose gap" if problem.setting.iterates else "guessing 0, whose error"
        return f"No verdict: at this N neither bound beats {trivial} is at most {start}."
    if best.U.N == best.WG.N == 0:
        return f"No samples are needed: the start's gap is at most {start}, which is within eps."
    return ""


def _either(words: Wording, best: Best) -> str:
    projection = _projection(words.problem, best.U)
    if words.cost(best.U) == words.cost(best.WG):
        return f"Either will do: {words.claim(best.U)}, with or without clipping{projection}."
    return (
        f"Either will do: without clipping, {words.claim(best.U)}{projection}; with it, "
        f"{words.cost(best.WG)}."
    )


def _clip(words: Wording, best: Best) -> str:
    claim = f"Clip at lam = {format_number(as_number(best.WG.lam), 4)}: {words.claim(best.WG)}"
    claim += _projection(words.problem, best.WG)
    if best.factor is None:
        return f"{claim}. Without clipping, no bound gets there."
    if best.U.N == 0:
        return f"{claim}. Without clipping, no bound beats the start."
    return f"{claim}, {words.gain(best.factor)} than without clipping."


def _wrong_threshold(words: Wording, best: Best, side: str, better: MethodResult) -> str:
    """A given threshold that spoils WG's bound says nothing against clipping itself."""
    at_given_N = words.problem.at_given_N
    outcome = f"{'gives' if at_given_N else 'takes'} {words.cost(best.WG)}"
    if best.WG.status == "never":
        outcome = "does not apply" if at_given_N else "does not reach eps"
    elif best.WG.N == 0:
        outcome = "does not beat the start"
    idle = ", which is too high to clip" if better.reason == guarantees.NEVER_CLIPS else ""
    return (
        f"{'Raise' if side == 'too low' else 'Lower'} the threshold: lam = "
        f"{format_number(words.problem.values['lam'])} is {side} for the bound, which "
        f"then {outcome}. At "
        f"the best one, lam = {format_number(as_number(better.lam), 4)}{idle}, "
        f"{words.claim(better)}"
        f"{_projection(words.problem, better)}, against {words.cost(best.U)} without clipping."
    )


def _advice(words: Wording, best: Best) -> str:
    given = best.threshold
    if given and given.verdict != "good":
        return _wrong_threshold(words, best, given.verdict, given.best)
    text = _either(words, best)
    if best.decision == "clip":
        text = f"{_clip(words, best)} {_proof(words, best)}"
    if given and given.best.lam and given.best != best.WG:
        lam = format_number(as_number(given.best.lam), 4)
        text += f" Your threshold does about as well as the best, lam = {lam}."
    return text


def _floor(words: Wording, best: Best) -> str:
    """What no method can do, and under "either" how much that leaves to gain."""
    if not (best.floor and (reach := words.reach(best.floor))):
        return ""
    text = f"No method can manage with {samples(reach, DOWN)}"
    if words.problem.at_given_N:
        text = f"No method can guarantee an error below {format_number(reach, 4, DOWN)}"
    if best.decision != "either" or best.U.status != "solved":
        return f"{text}."
    most = ranking.ratio(ranking.cost(words.problem, best.U), reach, UP)
    return f"{text}, so none could save more than {times(most, UP)}."


def _proof(words: Wording, best: Best) -> str:
    """Whether the lower bound for U shows that clipping is better, or what is left open."""
    lower = best.U.lower
    assert lower is not None
    if words.problem.at_given_N:
        failure = f"some noise gives error {format_number(lower.error, 4, DOWN)}"
        question = "as small an error could be guaranteed"
    else:
        failure = f"some noise defeats {samples(lower.N, DOWN)}"
        question = f"{words.cost(best.WG)} would also do"
    if best.proved:
        step = "at the step shown" if lower.statement == WITNESS else "at every constant step"
        tuning = f", {step}" if words.problem.setting.iterates else ""
        return f"That is proved better in the worst case: without clipping, {failure}{tuning}."
    if lower == best.floor:
        return f"It is not proved better: whether {question} without clipping is open."
    return f"It is not proved better: without clipping {failure}, but whether {question} is open."


def by_the_paper(words: Wording, paper: Mapping[str, MethodResult]) -> str:
    """Under constants that prove nothing, only the paper's orders can be compared."""
    problem = words.problem
    if lack := problem.beyond_the_paper:
        return f"No verdict: the paper's bounds need {lack}. Ours need explicit constants."
    if problem.constants == "symbolic":
        return "No verdict: these upper bounds hold unspecified constants."
    winner, factor = ranking.rank(problem, paper)
    if winner is None:
        return "No verdict: no bound of the paper reaches eps at the given tuning."
    text = f"{Method(winner).in_words} ({winner}) leads: {words.claim(paper[winner])}"
    if factor:
        text += f", {words.gain(factor)} than its rival"
    return f"By the orders of the paper's upper bounds, {text}. These are not actual errors."


def verdict(words: Wording, best: Best) -> str:
    if text := _no_verdict(words, best):
        return text
    return " ".join(filter(None, [_advice(words, best), _floor(words, best)]))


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


def _clipping_gain(problem: Problem, pair: Best) -> float:
    """U's cost over WG's, cut to a float's range."""
    factor = float(min(pair.factor or 1e100, 1e100))
    return factor if ranking.beats(problem, pair.WG, pair.U) else 1 / factor


def paper_sentence(problem: Problem, paper: Mapping[str, MethodResult], best: Best) -> str:
    """It follows the words "The paper"."""
    if paper[Method.U].status == "not-applicable":
        return f"needs {problem.beyond_the_paper}, so its bounds do not apply."
    if problem.setting.restarts:
        return _with_restarts(problem, paper, best)
    pair = ranking.decide(problem, paper[Method.U], paper[Method.WG])
    if pair.U.status == pair.WG.status == "never":
        return "has no bound that reaches eps at this tuning."
    view = "has them about even"
    if pair.decision != "either":
        view = f"favours {Method.WG if pair.decision == 'clip' else Method.U}"
        view += f" {times(as_number(pair.factor))}" if pair.factor else " outright"
    if problem.unprojected:  # for a log, the paper's rows take the nearest projection
        return f"needs a projection; with D = {format_number(problem.values['R_0'])}, it {view}."
    shift = _clipping_gain(problem, pair) / _clipping_gain(problem, best)
    agrees = pair.decision == best.decision and (best.decision == "either" or 1 / 2 < shift < 2)
    if agrees or ranking.neither_beats_the_start(problem, best):
        return f"{view}."
    return f"{view}: {_cause(pair.U, best, shift > 1)}."
