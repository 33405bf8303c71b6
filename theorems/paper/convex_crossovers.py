"""U against WG in convex SGD: whose sample count, or whose bound, is the smaller."""

from __future__ import annotations

import sympy as sp

from theorems.methods import Method
from theorems.notation import P_IS_2, ell, total
from theorems.paper import convex
from theorems.paper.convex_samples import (
    convex_samples_clipped,
    convex_samples_unclipped,
    rate_at_two,
    tuned_total,
)
from theorems.paper.crossovers import CONVEX_FAILURE, smaller_correction
from theorems.records import (
    Case,
    Kind,
    Standing,
    Statement,
    at_most,
    entry,
    rewritten,
)
from theorems.subjects import About, Subject
from theorems.symbols import G_2, R_0, D, K_cross, N, delta, eta, sigma_2


def _regime_caveat(name: str, count: Case) -> dict[str, tuple[sp.Rel, ...]]:
    note = (
        f"The remainder regime fails at {name}, so its short formula is no guarantee here. "
        "Use bound-crossover or compare, which keep every term."
    )
    return {note: rewritten(count.provided, {N: total(count.terms)})} if count.provided else {}


def _fewer_samples_at_two(explicit: bool) -> sp.Rel:
    """Both counts are 1 + (a/eps)^2, so it is enough to compare their values of a."""
    if not explicit:
        clipped = G_2 * sp.sqrt(K_cross * (R_0**2 + D**2 * ell))
        return at_most((R_0 * G_2 + D * sigma_2) / sp.sqrt(delta), clipped)
    return at_most(rate_at_two(convex.convex_unclipped), rate_at_two(convex.convex_clipped))


@entry("sample-crossover")
def sample_crossover(explicit: bool) -> Statement:
    constants = "explicit" if explicit else "symbolic"
    above_two, at_two = convex_samples_clipped(constants).cases
    cases = []
    for plain in convex_samples_unclipped(constants).cases:
        if plain.when == P_IS_2:
            clipped, condition = at_two, _fewer_samples_at_two(explicit)
        else:
            clipped, condition = above_two, smaller_correction(explicit, CONVEX_FAILURE)
        counts = {"N_U": total(plain.terms), "N_C": total(clipped.terms)}
        caveats = _regime_caveat("N_U", plain) | _regime_caveat("N_C", clipped)
        cases.append(Case({}, plain.when, (condition,), extras=counts, caveats=caveats))
    return Statement(
        title="Where U needs no more samples than WG, by the short formulas",
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("eq:convex-complexities", "eq:convex-p2-complexities", "eq:convex-usgd-better"),
        says="N_U <= N_C, that is, convex-samples-unclipped is at most convex-samples-clipped. "
        "For p > 2 only their heavy-tail terms differ, and each count is a guarantee only where "
        "the remainder regime holds at it. An answer says where that fails.",
        about=About(Subject.SAMPLE_CROSSOVER),
        assumes=("Each method has the step and threshold that its short formula states.",),
        instead="capped-unclipped and capped-clipped",
        hypotheses=convex.HYPOTHESES,
        defaults={G_2: sigma_2, R_0: D},
        cases=tuple(cases),
    )


def _smaller_bound(plain: Case, clipped: Case) -> sp.Rel:
    """U's bound at most WG's.

    For p > 2 both have the same leading terms as N grows. They are cancelled, since no precision
    could tell the whole sums apart at every N.
    """
    if plain.when == P_IS_2:
        return at_most(tuned_total(plain), tuned_total(clipped))
    assert plain.tuned and clipped.tuned
    own, rival = dict(plain.tuned), dict(clipped.tuned)
    del own["optimisation"], rival["optimisation"]
    own["gaussian"] = sp.expand_mul(own["gaussian"] - rival.pop("gaussian"))
    return rewritten(at_most(total(own), total(rival)), clipped.tuning)


@entry("bound-crossover")
def bound_crossover(explicit: bool) -> Statement:
    constants = "explicit" if explicit else "symbolic"
    above_two, at_two = convex.convex_clipped(constants).cases
    cases = []
    for plain in convex.convex_unclipped(constants).cases:
        clipped = at_two if plain.when == P_IS_2 else above_two
        extras: dict[str, sp.Expr] = {Method.U: tuned_total(plain), Method.WG: tuned_total(clipped)}
        if plain.tuning[eta] != clipped.tuning[eta]:
            extras["unclipped_step"] = plain.tuning[eta]
        holds = (_smaller_bound(plain, clipped),)
        cases.append(Case({}, plain.when, holds, extras=extras, fixed=clipped.tuning))
    return Statement(
        title="Where U's convex bound is at most WG's",
        kind=Kind.CONDITION,
        standing=Standing.IDENTITY,
        labels=("thm:convex-unclipped", "thm:convex-clipped"),
        says="At one N, the full bound convex-unclipped is at most convex-clipped, each at its "
        "own tuning. The terms that they share are cancelled. This is where the winner of "
        "`compare` is U. It compares upper bounds, not actual errors.",
        about=About(Subject.BOUND_CROSSOVER),
        instead="capped-unclipped and capped-clipped",
        hypotheses=convex.HYPOTHESES,
        cases=tuple(cases),
    )
