"""The verdict in plain sentences: whether to clip, what that guarantees, and the paper's view."""

from collections.abc import Mapping
from dataclasses import replace

from boundcalc.base.rounding import DOWN, UP, counted, format_exact, format_number
from boundcalc.engine.results import as_number
from boundcalc.features.compare import ranking
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import WITNESS, Best, MethodResult
from theorems.methods import Method
from theorems.ours import upper_bounds

ADVICE = {"clip": "Clip", "do-not-clip": "Do not clip", "either": "Clipping is optional"}

_NEGLIGIBLE = 1.01  # a threshold that improves U's bound by less than this is not worth naming


def _cost(problem: Problem, row: MethodResult) -> str:
    """The row's N, or its error at the given N."""
    if row.status != "solved":
        return "no guarantee"
    cost = ranking.cost(problem, row)
    return format_number(cost, 4, UP) if problem.at_given_N else counted(cost, "sample")


def _claim(problem: Problem, row: MethodResult) -> str:
    if problem.at_given_N:
        count, error = problem.inputs["N"], _cost(problem, row)
    else:
        count, error = as_number(row.N), format_exact(problem.values["eps"])
    return f"{counted(count, 'sample guarantees', 'samples guarantee')} an error of {error}"


def _lam(problem: Problem, row: MethodResult | None = None) -> str:
    """A row's tuned threshold, or else the given one."""
    if row is None or row.lam is None or row.lam == problem.inputs.get("lam"):
        return f"lam = {format_number(problem.values['lam'])}"
    return f"lam = {format_number(as_number(row.lam), 4)}"


def gains_nothing(problem: Problem, unclipped: MethodResult, clipped: MethodResult) -> bool:
    """Whether WG's bound is hardly below U's. Its tuned threshold then all but never clips."""
    if not ranking.beats(problem, clipped, unclipped):
        return True
    factor = ranking.decide(problem, unclipped, clipped).factor
    return factor is not None and factor < _NEGLIGIBLE


def _if_projected(problem: Problem, *rows: MethodResult) -> str:
    """The condition, if one of these bounds needs a projection."""
    needing = {each.entry.id for each in problem.setting.candidates if each.needs_D}
    if not any(row.statement in needing for row in rows):
        return ""
    radius = format_number(problem.values["D"])
    return f", if a projection keeps the iterates within D = {radius} of the optimum"


def no_verdict(problem: Problem, best: Best) -> str:
    """Why the bounds give no advice, if they give none."""
    start = format_number(problem.start, 4, UP)
    if best.threshold and best.threshold.verdict != "good":
        best = replace(best, WG=best.threshold.best)
    if best.U.status == best.WG.status == "never":
        return f"No verdict: {best.WG.reason}."
    if ranking.neither_beats_the_start(problem, best):
        trivial = "staying at the start" if problem.setting.iterates else "guessing 0"
        return f"No verdict: neither bound beats {trivial}, which has an error of at most {start}."
    if best.U.N == best.WG.N == 0:
        return f"No samples are needed: the start's error is at most {start}, which is within eps."
    return ""


def _unclipped(problem: Problem, best: Best) -> str:
    if best.U.N == 0:
        return "while no bound without clipping beats the start"
    return f"against {_cost(problem, best.U)} without clipping"


def _optional(problem: Problem, best: Best) -> str:
    clipped = f"against {_cost(problem, best.WG)} with clipping"
    if "lam" in problem.values or not gains_nothing(problem, best.U, best.WG):
        clipped += f" at {_lam(problem, best.WG)}"
    elif ranking.beats(problem, best.WG, best.U):
        clipped = "and clipping hardly improves that bound"
    else:
        clipped = "and no threshold improves that bound"
    return (
        f"{ADVICE['either']}{_if_projected(problem, best.U, best.WG)}: "
        f"{_claim(problem, best.U)} without clipping, {clipped}."
    )


def _proof(problem: Problem, best: Best) -> str:
    """Whether the lower bound for U shows that clipping is better."""
    lower = best.U.lower
    if not (best.proved and lower):
        return "That compares two upper bounds, and does not prove that clipping is needed."
    failure = f"{counted(lower.N, 'sample is', 'samples are', DOWN)} too few"
    if problem.at_given_N:
        failure = f"no error below {format_number(lower.error, 4, DOWN)} can be guaranteed"
    if problem.setting.iterates:
        step = "the step size 1/(2 L)" if lower.statement == WITNESS else "any constant step size"
        failure += f" at {step}"
    return f"Clipping is proved better in the worst case: without it, {failure}."


def _clip(problem: Problem, best: Best) -> str:
    return (
        f"Clip at {_lam(problem, best.WG)}{_if_projected(problem, best.U, best.WG)}: "
        f"{_claim(problem, best.WG)}, {_unclipped(problem, best)}. {_proof(problem, best)}"
    )


def _wrong_threshold(problem: Problem, best: Best, side: str, better: MethodResult) -> str:
    """A given threshold that spoils WG's bound says nothing against clipping itself."""
    outcome = f"{'is' if problem.at_given_N else 'takes'} {_cost(problem, best.WG)}"
    if best.WG.status == "never":
        outcome = "does not apply" if problem.at_given_N else "never reaches eps"
    elif best.WG.N == 0:
        outcome = "does not beat the start"
    advice = f"{'Raise' if side == 'too low' else 'Lower'} the threshold"
    if gains_nothing(problem, best.U, better):
        advice, remedy = f"{advice}, or drop it", f"Without clipping, {_claim(problem, best.U)}"
    else:
        advice += f" to {_lam(problem, better)}"
        remedy = f"At the new one, {_claim(problem, better)}, {_unclipped(problem, best)}"
    return (
        f"{advice}: {_lam(problem)} is {side} for our bound, which then {outcome}. "
        f"{remedy}{_if_projected(problem, best.U, better)}."
    )


def _advice(problem: Problem, best: Best) -> str:
    given = best.threshold
    if given and given.verdict != "good":
        return _wrong_threshold(problem, best, given.verdict, given.best)
    text = _clip(problem, best) if best.decision == "clip" else _optional(problem, best)
    if given and given.best != best.WG and not gains_nothing(problem, best.U, given.best):
        text += f" Your threshold does about as well as the best, {_lam(problem, given.best)}."
    return text


def _in_short(problem: Problem, best: Best) -> str:
    """The advice alone, for the case of no projection."""
    if no_verdict(problem, best):
        return "our bounds give no verdict"
    if best.threshold and best.threshold.verdict != "good":
        return f"{_lam(problem)} is {best.threshold.verdict} for our bound"
    if best.decision == "clip":
        return f"our bounds favour clipping at {_lam(problem, best.WG)}"
    return ADVICE[best.decision].lower()


def verdict(problem: Problem, best: Best, unprojected: Best | None) -> str:
    """The advice, and what becomes of it with no projection."""
    if text := no_verdict(problem, best):
        return text
    text = _advice(problem, best)
    if unprojected and (other := _in_short(problem, unprojected)) != _in_short(problem, best):
        text += f" With no projection, {other}."
    return text


def by_the_paper(problem: Problem, paper: Mapping[str, MethodResult]) -> str:
    """The verdict under constants that prove nothing, where only the paper's orders compete."""
    if lack := problem.beyond_the_paper:
        return f"No verdict: the paper's bounds need {lack}, and ours need explicit constants."
    if problem.constants == "symbolic":
        run = "an epoch of N steps" if problem.setting.restarts else "N steps"
        return (
            "No verdict: the paper leaves its constants unspecified. Each method's bound on the "
            f"error after {run} is the sum of its terms."
        )
    runnable = [name for name, row in paper.items() if row.implementable]
    winner, factor = ranking.rank(problem, paper)
    if len(runnable) == 1:
        return "No verdict: here the paper has no bound for a clipped method that you can run."
    if winner is None:
        return "No verdict: no bound of the paper reaches eps at the given tuning."
    view = f"favour {Method(winner).in_words} ({winner})"
    if factor is not None:
        close = factor <= ranking.TIE_FACTOR
        view = "are about even" if close else f"{view} by a factor of {format_number(factor, 3)}"
    return (
        f"The paper's bounds {view}, if their unspecified constants are all 1. "
        "That is an estimate, not a guarantee."
    )


def _with_restarts(problem: Problem, paper: Mapping[str, MethodResult], best: Best | None) -> str:
    text = "It has no bound for WG. NC clips only the noise, so it needs the exact gradient."
    if Method.DC not in paper:
        return text
    text += " DC clips gradient differences"
    ours = {"ours": best.U, "clipped": best.WG} if best else {}
    if ranking.rank(problem, {**ours, **paper}).winner == Method.DC:
        text += " and does best of all"
    return f"{text}, if its certificate holds; its extra gradients are not counted."


def _clipping_gain(problem: Problem, pair: Best) -> float:
    """U's cost over WG's, cut to a float's range."""
    factor = float(min(pair.factor or 1e100, 1e100))
    return factor if ranking.beats(problem, pair.WG, pair.U) else 1 / factor


def _why_ours_differ(problem: Problem, pair: Best, best: Best) -> str:
    shift = _clipping_gain(problem, pair) / _clipping_gain(problem, best)
    agrees = pair.decision == best.decision and (best.decision == "either" or 1 / 2 < shift < 2)
    if agrees or no_verdict(problem, best):
        return ""
    if shift > 1 and best.U.statement == upper_bounds.capped_unclipped.id:
        return " Ours differ because the projection limits an outlier's harm."
    return f" Ours improve more on the {'unclipped' if shift > 1 else 'clipped'} bound."


def paper_view(problem: Problem, paper: Mapping[str, MethodResult], best: Best | None) -> str:
    """What the paper's row of the table says, and why ours differs."""
    if paper[Method.U].status == "not-applicable":
        return f"Its bounds do not apply: they need {problem.beyond_the_paper}." if best else ""
    if problem.setting.restarts:
        return _with_restarts(problem, paper, best)
    if best is None:
        return ""
    pair = ranking.decide(problem, paper[Method.U], paper[Method.WG])
    names = ["unclipped bound", "clipped bound"] if problem.at_given_N else ["N_U", "N_C"]
    larger, smaller = names if pair.decision == "clip" else reversed(names)
    if pair.U.status == pair.WG.status == "never":
        return "Neither of its bounds reaches eps at the given tuning."
    if pair.factor is None:
        view = f"It has no finite {larger} at the given tuning."
    elif pair.decision == "either":
        view = f"Its {smaller} and {larger} are close."
    else:
        view = f"Its {larger} is {format_number(pair.factor, 3)} times its {smaller}."
    if problem.unprojected:  # for a log, the paper's rows take the nearest projection
        radius = format_number(problem.values["R_0"])
        return f"It needs a projection, so its row is for D = {radius}. {view}"
    return view + _why_ours_differ(problem, pair, best)
