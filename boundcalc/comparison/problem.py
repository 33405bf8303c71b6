"""The inputs of a comparison: read, completed and checked against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from boundcalc.base.errors import InputError, choose
from boundcalc.base.quantities import named, read
from boundcalc.base.rounding import brief, plain
from boundcalc.base.typedefs import Number
from boundcalc.queries.query import CONSTANTS, Query
from boundcalc.solve.forms import in_order, require
from boundcalc.solve.scalar import high_precision
from boundcalc.solve.scalar.evaluation import missing
from theorems import concentration, convex, notation, quadratic
from theorems.methods import Method
from theorems.records import Entry

DEFAULT_EPS = Fraction(1, 100)

METHODS: Mapping[str, Mapping[str, Entry]] = {
    "convex": {
        Method.U: convex.convex_unclipped,
        Method.WG: convex.convex_clipped,
        Method.NC: convex.convex_centered,
    },
    "mean": {
        Method.U: concentration.mean_unclipped,
        Method.WG: concentration.mean_whole_gradient,
        Method.NC: concentration.mean_clipped,
    },
    "quadratic": {
        Method.U: quadratic.epoch_unclipped,
        Method.NC: quadratic.epoch_centered,
        Method.DC: quadratic.epoch_difference,
    },
}
SCALES = {
    "convex": ("sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0"),
    "mean": ("sigma_2", "sigma_p", "G_2", "G_p"),
    "quadratic": ("sigma_2", "sigma_p", "mu", "L", "Delta_0"),
}
CERTIFICATE = ("anchor_error", "S_2", "D_p")
OPTIONAL = {"convex": ("eta", "lam"), "mean": ("lam",), "quadratic": ("lam", *CERTIFICATE)}
REQUEST = ("p", "delta", "eps", "N")

# Whom a missing scale copies, nearest first.
_NEIGHBOURS = {
    "sigma_2": ("sigma_p", "G_2", "G_p"),
    "sigma_p": ("sigma_2", "G_p", "G_2"),
    "G_2": ("G_p", "sigma_2", "sigma_p"),
    "G_p": ("G_2", "sigma_p", "sigma_2"),
    "R_0": ("D",),
    "D": ("R_0",),
    "mu": ("L",),
    "L": ("mu",),
}
ORDERS = (*convex.HYPOTHESES, notation.CURVATURE_ORDER)


@dataclass(frozen=True)
class Problem:
    """With ``D = inf`` there is no projection, and D is not among the values."""

    setting: str
    constants: str
    values: Mapping[str, Fraction]
    assumed: tuple[str, ...]

    @property
    def unprojected(self) -> bool:
        return self.setting == "convex" and "D" not in self.values

    @property
    def inputs(self) -> dict[str, Number]:
        reported: dict[str, Number] = {name: plain(value) for name, value in self.values.items()}
        if self.unprojected:
            reported["D"] = math.inf
        return {name: reported[name] for name in in_order(reported)}

    @property
    def methods(self) -> dict[str, Entry]:
        return {
            name: entry
            for name, entry in METHODS[self.setting].items()
            if name != Method.DC or "D_p" in self.values
        }

    def query(self, entry: Entry, *, tight: bool = False, **more: Fraction | None) -> Query:
        return Query.on(entry, self.constants, {**self.values, **more}, tight=tight)


def _copied(name: str, given: Mapping[str, Fraction]) -> Fraction:
    """The nearest given neighbour, moved no further than consistency with the others needs."""
    value = next((given[n] for n in _NEIGHBOURS.get(name, ()) if n in given), Fraction(1))
    if name == "sigma_2":
        return min([value, *(given[n] for n in ("G_2", "G_p") if n in given)])
    return value


def _check_endpoint(given: Mapping[str, Fraction]) -> None:
    for second, higher in (("sigma_2", "sigma_p"), ("G_2", "G_p")):
        if given.get(second, given.get(higher)) != given.get(higher, given.get(second)):
            raise InputError(
                f"at p = 2, {higher} is {second}, but {second} = {brief(given[second])} and "
                f"{higher} = {brief(given[higher])}; give only one of them"
            )


def is_infinite(value: object) -> bool:
    return str(value).strip().lower().lstrip("+") in ("inf", "infinity", "oo", "\N{INFINITY}")


def pose(setting: str, constants: str, raw: Mapping[str, object]) -> Problem:
    setting = choose("setting", setting, METHODS)
    constants = choose("constants", constants, CONSTANTS)
    given, scales = {}, list(SCALES[setting])
    for name, value in named(raw).items():
        if name not in (*REQUEST, *SCALES[setting], *OPTIONAL[setting]):
            users = [each for each in METHODS if name in (*SCALES[each], *OPTIONAL[each])]
            other = f", or use setting {' or '.join(users)}" if users else ""
            raise InputError(
                f"setting {setting} does not use {name} = {value}; leave it out{other}"
            )
        if name == "D" and is_infinite(value):
            scales.remove("D")
        else:
            given[name] = read(name, value)
    if absent := {"p", "delta"} - set(given):
        raise missing("compare", absent)
    if "eps" in given and "N" in given:
        raise InputError(
            f"eps = {brief(given['eps'])} and N = {brief(given['N'])} are both given; give eps "
            "to get sample sizes, or N to get errors"
        )
    if 0 < len(set(CERTIFICATE) & set(given)) < len(CERTIFICATE):
        raise missing("the certificate of DC", set(CERTIFICATE) - set(given))
    with high_precision.precision(given.values()):
        extra = (quadratic.CONFIDENT,) if setting == "quadratic" else ()
        require(f"setting {setting}", (*ORDERS, *extra), given)
    if "G_p" in given and given.get("sigma_2", 0) > given["G_p"]:
        raise InputError(
            f"setting {setting} needs sigma_2 <= G_2 <= G_p, but sigma_2 = "
            f"{brief(given['sigma_2'])}, G_p = {brief(given['G_p'])}; raise G_p or lower sigma_2"
        )
    assumed = {name: _copied(name, given) for name in scales if name not in given}
    if "N" not in given and "eps" not in given:
        assumed["eps"] = DEFAULT_EPS
    values = {**given, **assumed}
    if values["p"] == 2:
        _check_endpoint(given)
        if "G_2" in values and "sigma_p" in given and given["sigma_p"] > values["G_2"]:
            raise InputError(
                f"at p = 2, sigma_p = {brief(given['sigma_p'])} is sigma_2 and cannot exceed "
                f"G_2 = {brief(values['G_2'])}; raise G_2 or lower sigma_p"
            )
    return Problem(
        setting, constants, {k: values[k] for k in in_order(values)}, tuple(in_order(assumed))
    )
