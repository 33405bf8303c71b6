"""Searches for a witness: a noise law within the moments, under which U misses its target.

If WG is guaranteed at the same N, that proves clipping better in the worst case.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from boundcalc.base.numerals import to_fraction
from boundcalc.base.quantities import flag
from boundcalc.base.rounding import DOWN, counted, format_exact, rounded
from boundcalc.base.typedefs import Exact
from boundcalc.engine.results import as_number
from boundcalc.engine.tight import optimiser, run_witness, tight_values, witnesses
from boundcalc.engine.tight.witnesses import NoiseClass, Witness
from boundcalc.features.compare.best import lower_bounds
from boundcalc.features.compare.problem import Problem
from boundcalc.features.compare.rows import WITNESS, Attained, Best, LowerBound, MethodResult
from theorems.methods import Method
from theorems.ours import upper_bounds
from theorems.paper import concentration
from theorems.records import Entry
from theorems.subjects import About, Subject

_SCALES = Fraction(1, 10**100), Fraction(10**100)

Outcome = tuple[Attained | None, bool]


def _budget(values: Exact, unclipped: MethodResult) -> NoiseClass | None:
    """The moments that a law must respect, where floats can hold the problem."""
    sizes = [value for name, value in values.items() if name not in ("delta", "N") and value]
    if not (isinstance(unclipped.N, int) and unclipped.N):
        return None
    if not all(_SCALES[0] <= size <= _SCALES[1] for size in sizes):
        return None
    # In a mean the law is the whole gradient too, at zero signal, so it respects G_p as well.
    higher = min(values["sigma_p"], values.get("G_p", values["sigma_p"]))
    second = float(rounded(values["sigma_2"], DOWN)) if "sigma_2" in values else math.inf
    return NoiseClass(
        float(values["p"]), float(values["delta"]), second, float(rounded(higher, DOWN))
    )


def _witness(
    values: Exact, unclipped: MethodResult, at: Callable[[int], Witness | None], power: int
) -> Witness | None:
    """The error is the witness's radius to this power."""
    horizon = int(as_number(unclipped.N))
    if "N" in values:
        return at(horizon)
    return witnesses.at_largest_horizon(
        at, float(values["eps"]) ** (1 / power) * (1 + 1e-12), horizon
    )


def _outcome(
    values: Exact,
    unclipped: MethodResult,
    witness: Witness,
    error: float,
    rivals: list[Entry],
    flags: str,
) -> Outcome:
    missed = values.get("eps", to_fraction(error, 6, DOWN))
    clipped = (
        tight_values.at_point(each(), {**values, "N": Fraction(witness.N)}) for each in rivals
    )
    proved = any(
        not each.notes and to_fraction(as_number(each.value)) <= missed for each in clipped
    )
    summary = (
        f"Without clipping, the error after {counted(witness.N, 'sample')} exceeds "
        f"{format_exact(missed)} with a probability above delta, under the noise {witness.noise} "
        f"at scale {witness.scale!r}. That noise is within your scales."
    )
    command = (
        f"boundcalc check {unclipped.statement} --noise {witness.noise} --scale {witness.scale!r} "
        f"--p {format_exact(values['p'])} --delta {format_exact(values['delta'])} --N {witness.N} "
        f"--eps {format_exact(missed)}{flags}"
    )
    law = witness.noise, witness.scale, witness.probability
    return Attained(witness.N, rounded(error, DOWN), *law, summary, command), proved


def _for_the_mean(problem: Problem, unclipped: MethodResult) -> Outcome:
    """The witness, and whether U misses eps at an N where WG is guaranteed."""
    values = problem.values
    if (budget := _budget(values, unclipped)) is None:
        return None, False
    witness = _witness(values, unclipped, lambda n: witnesses.strongest(budget, n), 1)
    if witness is None:
        return None, False
    rivals = [concentration.mean_whole_gradient, upper_bounds.mean_above_signal]
    return _outcome(values, unclipped, witness, witness.radius, rivals, "")


def _for_one_run(problem: Problem, best: Best) -> Outcome:
    """The same for U's run on a quadratic, with the step and burn-in that suit each horizon."""
    values = problem.values
    if (budget := _budget(values, best.U)) is None:
        return None, False
    unclipped = {name: value for name, value in values.items() if name != "lam"}
    step, burn_ins = 1 / (2 * values["L"]), {}

    def at(horizon: int) -> Witness | None:
        bound = optimiser.least_bound(
            About(Subject.QUADRATIC_RUN, Method.U), {**unclipped, "N": Fraction(horizon)}
        )
        if bound is None:
            return None
        burn_ins[horizon] = int(as_number(bound.tuning["burn_in"]))
        scales = map(float, (values["mu"], step, values["Delta_0"]))
        return run_witness.strongest(budget, run_witness.Run(horizon, burn_ins[horizon], *scales))

    if (witness := _witness(values, best.U, at, 2)) is None:
        return None, False
    flags = "".join(f" {flag(k)} {format_exact(values[k])}" for k in ("mu", "L", "Delta_0"))
    flags += f" --eta {format_exact(step)} --burn-in {burn_ins[witness.N]}"
    gap = math.nextafter(witness.radius**2, 0)
    return _outcome(values, best.U, witness, gap, [upper_bounds.quadratic_clipped], flags)


def witnessed(problem: Problem, best: Best) -> tuple[Best, Attained | None]:
    """``best`` with the witness as U's lower bound if it is stronger, and the witness."""
    if problem.setting.iterates:
        attained, proved = _for_one_run(problem, best)
    else:
        attained, proved = _for_the_mean(problem, best.U)
    if attained is None or best.U.lower is None:
        return best, None
    lower = lower_bounds.stronger(best.U.lower, LowerBound(attained.N, attained.error, WITNESS))
    return replace(best, U=replace(best.U, lower=lower), proved=best.proved or proved), attained
