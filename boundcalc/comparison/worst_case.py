"""What the unclipped mean attains, and whether that proves clipping better."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from boundcalc.base.rounding import DOWN, UP, brief, count, rounded, to_decimal
from boundcalc.comparison import single_run
from boundcalc.comparison.problem import Problem
from boundcalc.comparison.report import Attained, MethodResult
from boundcalc.tight import witnesses

_SCALES = Fraction(1, 10**100), Fraction(10**100)


def _written(value: Fraction) -> str:
    """An input as text that reads back exactly."""
    text = brief(value, 17)
    return text if Fraction(text) == value else str(value)


def attained(problem: Problem, methods: Mapping[str, MethodResult]) -> tuple[Attained | None, bool]:
    """The witness, and whether it defeats U at a horizon where WG is guaranteed."""
    values, unclipped = problem.values, methods["U"]
    # The law is the whole gradient too, at zero signal, so it must respect G_p as well.
    moments = values["sigma_2"], min(values["sigma_p"], values["G_p"])
    horizon = unclipped.N
    if not isinstance(horizon, int) or not all(
        _SCALES[0] <= x <= _SCALES[1] for x in (*moments, values.get("eps", 1))
    ):
        return None, False
    budget = witnesses.Budget(float(values["p"]), float(values["delta"]), *map(float, moments))
    if "N" in values:
        witness = witnesses.strongest(budget, horizon)
    else:
        witness = witnesses.latest(budget, float(values["eps"]), horizon)
    if witness is None:
        return None, False
    missed = values.get("eps", Fraction(to_decimal(witness.radius, 6, DOWN)))
    rival = problem.query(problem.methods["WG"], tight=True)
    proved = single_run.at_horizon(rival, Fraction(witness.N)).value <= rounded(missed, DOWN)
    if "N" in values:
        bracket = f"U fails error {brief(missed)}, guaranteed {brief(unclipped.error, 6, UP)}"
    else:
        bracket = f"U fails at N = {count(witness.N, DOWN)}, guaranteed at N = {count(horizon)}"
    summary = (
        f"{bracket}. The failure has probability above delta under the noise {witness.noise} at "
        f"scale {witness.scale!r}, which is within your moments."
    )
    command = (
        f"boundcalc check mean-unclipped --noise {witness.noise} --scale {witness.scale!r} "
        f"--p {_written(values['p'])} --delta {_written(values['delta'])} --N {witness.N} "
        f"--eps {_written(missed)}"
    )
    error = rounded(witness.radius, DOWN)
    return Attained(
        witness.N, error, witness.noise, witness.scale, witness.probability, summary, command
    ), proved
