"""A map's options and values: read, given defaults, and laid along its axes."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import as_list, read_exact, read_integer, to_fraction
from boundcalc.base.quantities import (
    MIN_P,
    USUAL_VALUES,
    did_you_mean,
    find_quantity,
    name_key,
    read_value,
)
from boundcalc.base.rounding import format_number
from boundcalc.base.typedefs import Array, Number, NumberLike
from boundcalc.display.figures.records import Axis, spaced
from boundcalc.engine.queries.query import Query
from boundcalc.features.compare.problem import completed_scales
from boundcalc.features.compare.settings import CERTIFICATE, CONVEX, MEAN, Setting, setting_named
from theorems.records import Entry

MAX_POINTS = 2000  # along one axis
AXIS_LIMIT = 1e250  # matplotlib's logarithmic axes overflow not far beyond


def drawable(value: Number | Fraction) -> float:
    """The nearest float that a logarithmic axis can show."""
    return float(min(max(to_fraction(value), to_fraction(1 / AXIS_LIMIT)), to_fraction(AXIS_LIMIT)))


@dataclass
class MapRequest:
    """What the user asked for. A map takes options and values out of it; any left is an error."""

    kind: str
    constants: str
    options: dict[str, Any]
    given: dict[str, Any]
    fixed: dict[str, Any] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    setting: Setting = MEAN  # it decides which scales the map takes
    any_order: bool = False  # whether the map holds for noise with no variance
    symbols: Collection[str] = ()  # those of a condition, which may be the user's own
    custom: bool = False  # whether the condition is the user's

    def symbol_name(self, name: object) -> str:
        """Maps also know chi, which is sigma_p/sigma_2."""
        is_chi = name_key(str(name)) == "chi"
        return "chi" if is_chi else find_quantity(name, self.symbols).name

    def number(self, name: str, value: object) -> Fraction:
        found = read_exact(name, value) if name == "chi" else read_value(name, value, self.custom)
        if name == "chi" and found < 1:
            raise InputError(
                f"chi = {format_number(found)} is out of range; chi is sigma_p/sigma_2 >= 1"
            )
        if name == "p" and found < 2 and not self.any_order:
            raise InputError(
                f"the map {self.kind} draws results that need a variance, which is p >= 2, but "
                f"p = {format_number(found, 17)}; below 2, use the map decision"
            )
        return found

    def option(self, name: str, default: object = None) -> Any:
        return self.options.pop(name, default)

    def take(self, name: str, default: NumberLike | None = None) -> Fraction | None:
        """A fixed input. Without one, the default is assumed, if there is one."""
        if name in self.given:
            self.fixed[name] = self.number(name, self.given.pop(name))
        elif default is not None and name not in self.fixed:
            self.fixed[name] = self.number(name, default)
            self.assumed.append(name)
        return self.fixed.get(name)

    def need_variance(self, name: str) -> None:
        if self.fixed.get("p", 2) < 2:
            raise InputError(
                f"{name} needs a variance, but p = {format_number(self.fixed['p'])}; use "
                "p >= 2, or "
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
        values = completed_scales(self.setting, {"p": self.fixed.get("p"), **known})
        for name in known:
            self.take(name, values.get(name))

    def take_tuning(self) -> None:
        """The step and threshold, where the setting lets a user fix them."""
        for name in self.setting.optional:
            if name not in CERTIFICATE:
                self.take(name)

    def finish(self) -> None:
        """Refuse the options and values that were not taken. Call it before the work starts."""
        for name in (*self.options, *self.given):
            fix = did_you_mean(name, [*self.fixed, *USUAL_VALUES]) or "; leave it out"
            raise InputError(f"the map {self.kind} does not use {name} here{fix}")

    def marked(self, name: str) -> float | None:
        """The user's value of a symbol that lies along an axis."""
        return self._float(name, self.given.pop(name)) if name in self.given else None

    def _float(self, name: str, value: object) -> float:
        found = read_exact(name, value)
        if (
            not 1 / AXIS_LIMIT
            <= self.number(name, round(found) if name == "N" else found)
            <= AXIS_LIMIT
        ):
            raise InputError(
                f"{name} = {format_number(found)} is beyond an axis; use a size within "
                "1e-250 to 1e250"
            )
        return float(found)

    def limits(self, side: str, name: str | None) -> tuple[float, float] | None:
        """The user's range on one side. Without a symbol, any positive numbers will do."""
        if (stated := self.option(f"{side}_range")) is None:
            return None
        ends = stated.split(":") if isinstance(stated, str) else as_list(stated)
        found = [self._float(name or "eps", end) for end in ends]
        if len(found) != 2 or found[0] >= found[1]:
            raise InputError(
                f"{side}_range = {stated} is not a range; write LOW:HIGH, with LOW < HIGH"
            )
        return found[0], found[1]

    def points(self, default: int) -> int:
        return read_integer("points", self.option("points", default), 3, MAX_POINTS)

    def axis(
        self,
        side: str,
        name: str,
        default: tuple[float, float],
        count: int,
        marked: float | None,
        within: tuple[float, float] = (0, math.inf),
    ) -> Axis:
        """The user's range, or else the default one, widened around the marked value.

        It keeps ``within`` the values that the other inputs allow.
        """
        if (ends := self.limits(side, name)) is None:
            low, high = default
            if marked is not None:
                least = {"p": float(MIN_P), "N": 1, "chi": 1}.get(name, 0)
                below, above = marked / 10, marked * 10
                if name == "p":
                    below, above = (marked + 2) / 2 if marked >= 2 else marked - 0.1, marked * 1.2
                elif name == "delta":
                    above = min(above, (1 + marked) / 2)
                low, high = max(min(low, below), least), max(high, above)
            ends = drawable(max(low, within[0])), drawable(min(high, within[1]))
        elif marked is not None and not ends[0] * (1 - 1e-12) <= marked <= ends[1] * (1 + 1e-12):
            raise InputError(
                f"your point's {name} = {marked:g} is outside {side}_range; widen the range"
            )
        return Axis(name, spaced(ends, count, name != "p"), name != "p", marked)

    def query(
        self,
        entry: Entry,
        values: Mapping[str, Fraction | Array | None] | None = None,
        *,
        tight: bool = False,
    ) -> Query:
        """A query on the fixed inputs, or on ``values`` in their place."""
        return Query.on(entry, self.constants, {**self.fixed, **(values or {})}, tight=tight)
