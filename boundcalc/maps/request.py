"""A map's options and values: read, completed, and laid along its axes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import exact, fraction, several, whole
from boundcalc.base.quantities import name_key, quantity, read, suggestion
from boundcalc.base.rounding import brief
from boundcalc.base.typedefs import Array, Number, NumberLike
from boundcalc.comparison.problem import CERTIFICATE, OPTIONAL, SCALES, pose
from boundcalc.maps.shapes import Axis
from boundcalc.queries.query import Query
from theorems.records import Entry

MAX_POINTS = 2000  # along one axis
WIDEST = 1e250  # matplotlib's logarithmic axes overflow not far beyond
USUAL = {"p": "3", "delta": "1e-6", "eps": "0.01", "N": "1e6", "rho": "0.01"}


def symbol_name(name: object) -> str:
    """Maps also know chi, which is sigma_p/sigma_2."""
    return "chi" if name_key(str(name)) == "chi" else quantity(name).name


def number(name: str, value: object) -> Fraction:
    if name != "chi":
        return read(name, value)
    if (ratio := exact(name, value)) < 1:
        raise InputError(f"chi = {brief(ratio)} is out of range; chi is sigma_p/sigma_2 >= 1")
    return ratio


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

    def option(self, name: str, usual: object = None) -> Any:
        return self.options.pop(name, usual)

    def take(self, name: str, usual: NumberLike | None = None) -> Fraction | None:
        """A fixed input. Without one, the usual value is assumed if there is one."""
        if name in self.given:
            self.fixed[name] = number(name, self.given.pop(name))
        elif usual is not None and name not in self.fixed:
            self.fixed[name] = number(name, usual)
            self.assumed.append(name)
        return self.fixed.get(name)

    def take_scales(self, setting: str, names: Collection[str]) -> None:
        """Scales are completed as ``compare`` completes them."""
        if "chi" in self.given:
            if "sigma_p" in self.given:
                raise InputError("chi and sigma_p are both given; give one of them")
            self.take("sigma_2", 1)
            self.given["sigma_p"] = number("chi", self.given.pop("chi")) * self.fixed["sigma_2"]
        known = {name: self.take(name) for name in names if name in SCALES[setting]}
        order = self.fixed.get("p")
        order = order if isinstance(order, Fraction) else 3
        values = pose(setting, "explicit", {"p": order, "delta": "0.01", **known}).values
        for name in known:
            self.take(name, values[name])

    def take_tuning(self, setting: str) -> None:
        """The step and threshold, where the setting lets a user fix them."""
        for name in OPTIONAL[setting]:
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
        if not 1 / WIDEST <= number(name, round(found) if name == "N" else found) <= WIDEST:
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
        self, side: str, name: str, usual: tuple[float, float], count: int, own: float | None
    ) -> Axis:
        """The user's range, or else the usual one, widened to show the user's own value."""
        log = name != "p"
        if (ends := self.limits(side, name)) is None:
            low, high = usual
            if own is not None:
                floor = {"p": 2, "N": 1, "chi": 1}.get(name, 0)
                below, above = (own / 10, own * 10) if log else ((own + 2) / 2, own * 1.2)
                if name == "delta":
                    above = min(above, (1 + own) / 2)
                low, high = max(min(low, below), floor), max(high, above)
            ends = drawable(low), drawable(high)
        elif own is not None and not ends[0] * (1 - 1e-12) <= own <= ends[1] * (1 + 1e-12):
            raise InputError(
                f"your point's {name} = {own:g} is outside {side}_range; widen the range"
            )
        values: Array = (np.geomspace if log else np.linspace)(*ends, count)
        return Axis(name, values, log, own)

    def query(
        self,
        entry: Entry,
        values: Mapping[str, Fraction | Array | None] | None = None,
        *,
        tight: bool = False,
    ) -> Query:
        """A query on the fixed inputs, or on ``values`` in their place."""
        return Query.on(entry, self.constants, {**self.fixed, **(values or {})}, tight=tight)
