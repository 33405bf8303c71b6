"""The inputs of a comparison: read, completed and checked against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.quantities import by_symbol_name, read_value
from boundcalc.base.rounding import format_number, to_number
from boundcalc.base.typedefs import Exact, Number
from boundcalc.engine.cases import in_order, require_hypotheses
from boundcalc.engine.queries.query import CONSTANTS, Query
from boundcalc.engine.scalar.evaluation import missing_error
from boundcalc.features.compare.settings import (
    CERTIFICATE,
    REQUEST,
    SETTINGS,
    Setting,
    setting_named,
)
from theorems.methods import Method
from theorems.notation import SECOND_MOMENTS
from theorems.records import Entry

DEFAULT_EPS = Fraction(1, 100)

# The scales that a missing one copies, in order of preference.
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


@dataclass(frozen=True)
class Problem:
    """With ``D = inf`` there is no projection, and D is not among the values.

    Problems are *similar* if they share their setting, constants, symbols and range of p, so that
    one formula serves them all.
    """

    setting: Setting
    constants: str
    values: Exact
    assumed: tuple[str, ...]

    @property
    def unprojected(self) -> bool:
        return self.setting.may_project and "D" not in self.values

    @property
    def has_variance(self) -> bool:
        return self.values["p"] >= 2

    @property
    def has_guarantees(self) -> bool:
        return self.constants in ("explicit", "tight")

    @property
    def wants_a_witness(self) -> bool:
        return self.constants == "tight" and self.setting.linear

    @property
    def at_given_N(self) -> bool:
        """Whether the methods compete on their error, and not on their N."""
        return "N" in self.values

    @property
    def start(self) -> Fraction:
        """The most that the error can be before any sample."""
        scales = self.setting.start_scales(self.values)
        return math.prod((self.values[name] for name in scales), start=Fraction(1))

    @property
    def beyond_the_paper(self) -> str:
        """What the paper's bounds need and this problem lacks, if anything."""
        if not self.has_variance:
            return "a variance"
        return "a projection" if self.unprojected else ""

    @property
    def inputs(self) -> dict[str, Number]:
        reported: dict[str, Number] = {
            name: to_number(value) for name, value in self.values.items()
        }
        if self.unprojected:
            reported["D"] = math.inf
        return {name: reported[name] for name in in_order(reported)}

    @property
    def methods(self) -> dict[Method, Entry]:
        return {
            method: entry
            for method, entry in self.setting.paper.items()
            if method is not Method.DC or "D_p" in self.values
        }

    def without(self, name: str) -> Problem:
        return replace(self, values={k: v for k, v in self.values.items() if k != name})

    def query(self, entry: Entry, *, tight: bool = False, **more: Fraction | None) -> Query:
        return Query.on(entry, self.constants, {**self.values, **more}, tight=tight)


def _copied(name: str, given: Exact) -> Fraction:
    """The nearest given neighbour, moved so that it never implies less than a given scale."""
    value = next((given[n] for n in _NEIGHBOURS.get(name, ()) if n in given), Fraction(1))
    if name == "sigma_2":
        return min([value, *(given[n] for n in ("G_2", "G_p") if n in given)])
    if name == "G_p" and given["p"] != 2:
        return max(value, given.get("sigma_p", value))
    if name == "sigma_p" and {"G_2", "G_p"} <= set(given):
        return max(value, given["G_p"] - given["G_2"])
    return value


def _check_endpoint(given: Exact) -> None:
    for second, higher in (("sigma_2", "sigma_p"), ("G_2", "G_p")):
        if given.get(second, given.get(higher)) != given.get(higher, given.get(second)):
            raise InputError(
                f"at p = 2, {higher} is {second}, but {second} = "
                f"{format_number(given[second])} and "
                f"{higher} = {format_number(given[higher])}; give only one of them"
            )
    gradient = given.get("G_2", given.get("G_p"))
    if gradient and given.get("sigma_p", 0) > gradient:
        raise InputError(
            f"at p = 2, sigma_p = {format_number(given['sigma_p'])} is sigma_2 and cannot exceed "
            f"G_2 = {format_number(gradient)}; raise G_2 or lower sigma_p"
        )


def _check_no_variance(given: Exact) -> None:
    for name in SECOND_MOMENTS:
        if name in given:
            raise InputError(
                f"{name} is given, so the noise has a variance, but p = "
                f"{format_number(given['p'])}; use "
                f"p = 2, or leave {name} out"
            )
    if "D_p" in given:
        raise InputError("the bound for DC needs a variance; use p >= 2, or leave its scales out")


def _check(setting: Setting, given: Exact) -> None:
    if absent := {"p", "delta"} - set(given):
        raise missing_error("compare", absent)
    if "eps" in given and "N" in given:
        raise InputError(
            f"eps = {format_number(given['eps'])} and N = {format_number(given['N'])} are "
            "both given; give eps "
            "to get sample sizes, or N to get errors"
        )
    if 0 < len(set(CERTIFICATE) & set(given)) < len(CERTIFICATE):
        raise missing_error("the certificate of DC", set(CERTIFICATE) - set(given))
    if given["p"] < 2:
        _check_no_variance(given)
    require_hypotheses(f"setting {setting.name}", setting.hypotheses, given)
    if "G_p" in given and given.get("sigma_2", 0) > given["G_p"]:
        raise InputError(
            f"setting {setting.name} needs sigma_2 <= G_2 <= G_p, but sigma_2 = "
            f"{format_number(given['sigma_2'])}, G_p = {format_number(given['G_p'])}; "
            "raise G_p or lower sigma_2"
        )
    if given["p"] == 2:
        _check_endpoint(given)


def is_infinite(value: object) -> bool:
    return str(value).strip().lower().lstrip("+") in ("inf", "infinity", "oo", "\N{INFINITY}")


def build_problem(name: str, constants: str, raw: Mapping[str, object]) -> Problem:
    """The problem in the setting of this name."""
    setting, constants = setting_named(name), match_choice("constants", constants, CONSTANTS)
    given, scales = {}, set(setting.scales)
    for symbol, value in by_symbol_name(raw).items():
        if symbol not in (*REQUEST, *setting.symbols):
            users = [each.name for each in SETTINGS.values() if symbol in each.symbols]
            other = f", or use setting {' or '.join(users)}" if users else ""
            raise InputError(
                f"setting {setting.name} does not use {symbol} = {value}; leave it out{other}"
            )
        if symbol == "D" and is_infinite(value):
            scales.remove("D")
        else:
            given[symbol] = read_value(symbol, value)
    _check(setting, given)
    if given["p"] < 2:
        scales -= set(SECOND_MOMENTS)
    assumed = {symbol: _copied(symbol, given) for symbol in scales - set(given)}
    if "N" not in given and "eps" not in given:
        assumed["eps"] = DEFAULT_EPS
    values = {**given, **assumed}
    return Problem(
        setting, constants, {k: values[k] for k in in_order(values)}, tuple(in_order(assumed))
    )


def completed_scales(setting: Setting, given: Mapping[str, object]) -> Mapping[str, Fraction]:
    """All of a setting's scales, once those given are found to agree with each other."""
    stated = {name: given.get(name) for name in setting.scales}
    stated["p"] = given["p"] if isinstance(given.get("p"), Fraction) else 3
    return build_problem(setting.name, "explicit", {"delta": "0.01", **stated}).values
