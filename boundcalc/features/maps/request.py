"""A map's options and values: read, completed, and laid along its axes."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import exact, fraction, several, whole
from boundcalc.base.quantities import LEAST_P, name_key, quantity, read, suggestion
from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array, Number, NumberLike
from boundcalc.engine.queries.query import Query
from boundcalc.features.compare.problem import pose
from boundcalc.features.compare.settings import CERTIFICATE, CONVEX, MEAN, Setting, setting_named
from boundcalc.features.maps.result import Axis
from theorems.records import Entry

MAX_POINTS = 2000  # along one axis
WIDEST = 1e250  # matplotlib's logarithmic axes overflow not far beyond
USUAL = {"p": "3", "delta": "1e-6", "eps": "0.01", "N": "1e6", "rho": "0.01"}


def symbol_name(name: object) -> str:
    """Maps also know chi, which is sigma_p/sigma_2."""
    return "chi" if name_key(str(name)) == "chi" else quantity(name).name


def drawable(value: Number | Fraction) -> float:
    return float(min(max(fraction(value), fraction(1 / WIDEST)), fraction(WIDEST)))


@dataclass
class MapRequest:
    """A map takes options and values as it needs them; what it leaves is an error."""

    kind: str
    constants: str
    options: dict[str, Any]
    given: dict[str, Any]
    fixed: dict[str, Any] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    setting: Setting = MEAN  # whose scales it has
    any_order: bool = False  # whether the map holds for noise with no variance

    def number(self, name: str, value: object) -> Fraction:
        found = exact(name, value) if name == "chi" else read(name, value)
        if name == "chi" and found < 1:
            raise InputError(f"chi = {brief(found)} is out of range; chi is sigma_p/sigma_2 >= 1")
        if name == "p" and found < 2 and not self.any_order:
            raise InputError(
                f"the map {self.kind} draws results that need a variance, which is p >= 2, but "
                f"p = {brief(found, 17)}; below 2, use the map decision"
            )
        return found

    def option(self, name: str, usual: object = None) -> Any:
        return self.options.pop(name, usual)

    def take(self, name: str, usual: NumberLike | None = None) -> Fraction | None:
        """A fixed input. Without one, the usual value is assumed if there is one."""
        if name in self.given:
            self.fixed[name] = self.number(name, self.given.pop(name))
        elif usual is not None and name not in self.fixed:
            self.fixed[name] = self.number(name, usual)
            self.assumed.append(name)
        return self.fixed.get(name)

    def need_variance(self, name: str) -> None:
        if self.fixed.get("p", 2) < 2:
            raise InputError(
                f"{name} needs a variance, but p = {brief(self.fixed['p'])}; use p >= 2, or "
                "sigma_p and G_p alone"
            )

    def take_setting(self) -> Setting:
        self.setting = setting_named(self.option("setting", CONVEX.name))
        self.fixed["setting"] = self.setting.name
        return self.setting

    def take_scales(self, names: Collection[str]) -> None:
        """Scales are completed as ``compare`` completes them."""
        if "chi" in self.given:
            if "sigma_p" in self.given:
                raise InputError("chi and sigma_p are both given; give one of them")
            self.need_variance("chi")
            self.take("sigma_2", 1)
            self.given["sigma_p"] = (
                self.number("chi", self.given.pop("chi")) * self.fixed["sigma_2"]
            )
        known = {name: self.take(name) for name in names if name in self.setting.scales}
        values = self.completed(known)
        for name in known:
            self.take(name, values.get(name))

    def completed(self, scales: Mapping[str, object]) -> Mapping[str, Fraction]:
        """All of a setting's scales, once those given are found to agree with each other."""
        order = scales.get("p", self.fixed.get("p"))
        stated = {name: scales.get(name) for name in self.setting.scales}
        stated["p"] = order if isinstance(order, Fraction) else 3
        return pose(self.setting.name, "explicit", {"delta": "0.01", **stated}).values

    def take_tuning(self) -> None:
        """The step and threshold, where the setting lets a user fix them."""
        for name in self.setting.optional:
            if name not in CERTIFICATE:
                self.take(name)

    def finish(self) -> None:
        """Call before the work starts."""
        for name in (*self.options, *self.given):
            fix = suggestion(name, [*self.fixed, *USUAL]) or "; leave it out"
            raise InputError(f"the map {self.kind} does not use {name} here{fix}")

    def own(self, name: str) -> float | None:
        """The user's value of a symbol that lies along an axis."""
        return self._float(name, self.given.pop(name)) if name in self.given else None

    def _float(self, name: str, value: object) -> float:
        found = exact(name, value)
        if not 1 / WIDEST <= self.number(name, round(found) if name == "N" else found) <= WIDEST:
            raise InputError(
                f"{name} = {brief(found)} is beyond an axis; use a size within 1e-250 to 1e250"
            )
        return float(found)

    def limits(self, side: str, name: str | None) -> tuple[float, float] | None:
        """The user's range on one side. Without a symbol, any positive numbers will do."""
        if (stated := self.option(f"{side}_range")) is None:
            return None
        ends = stated.split(":") if isinstance(stated, str) else several(stated)
        found = [self._float(name or "eps", end) for end in ends]
        if len(found) != 2 or found[0] >= found[1]:
            raise InputError(
                f"{side}_range = {stated} is not a range; write LOW:HIGH, with LOW < HIGH"
            )
        return found[0], found[1]

    def points(self, usual: int) -> int:
        return whole("points", self.option("points", usual), 3, MAX_POINTS)

    def axis(
        self,
        side: str,
        name: str,
        usual: tuple[float, float],
        count: int,
        own: float | None,
        within: tuple[float, float] = (0, math.inf),
    ) -> Axis:
        """The user's range, or else the usual one, widened around their own value.

        It keeps ``within`` the values that the other inputs allow.
        """
        if (ends := self.limits(side, name)) is None:
            low, high = usual
            if own is not None:
                least = {"p": float(LEAST_P), "N": 1, "chi": 1}.get(name, 0)
                below, above = own / 10, own * 10
                if name == "p":
                    below, above = (own + 2) / 2 if own >= 2 else own - 0.1, own * 1.2
                elif name == "delta":
                    above = min(above, (1 + own) / 2)
                low, high = max(min(low, below), least), max(high, above)
            ends = drawable(max(low, within[0])), drawable(min(high, within[1]))
        elif own is not None and not ends[0] * (1 - 1e-12) <= own <= ends[1] * (1 + 1e-12):
            raise InputError(
                f"your point's {name} = {own:g} is outside {side}_range; widen the range"
            )
        return Axis.between(name, ends, count, own)

    def query(
        self,
        entry: Entry,
        values: Mapping[str, Fraction | Array | None] | None = None,
        *,
        tight: bool = False,
    ) -> Query:
        """A query on the fixed inputs, or on ``values`` in their place."""
        return Query.on(entry, self.constants, {**self.fixed, **(values or {})}, tight=tight)
