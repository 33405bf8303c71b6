"""Two symbols as the axes of a plane, with every other input fixed."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Array
from boundcalc.maps.request import USUAL, MapRequest, drawable, number, symbol_name
from boundcalc.maps.shapes import Axis, Region
from boundcalc.solve.arrays import log_floats
from boundcalc.solve.forms import in_order
from boundcalc.solve.program import Program
from theorems.records import Entry

_RANGES = {"p": (2.1, 8), "delta": (1e-12, 0.4), "chi": (1, 100), "N": (1, 1e12), "rho": (1e-8, 10)}
_ABOVE = {"sigma_p": "sigma_2", "G_2": "sigma_2", "G_p": "G_2", "D": "R_0", "L": "mu"}
_BELOW = {"sigma_2": "sigma_p", "R_0": "D", "mu": "L"}
_REFERENCE_DELTA = "1e-12"


@dataclass
class AxisChoice:
    """Which symbols vary. ``own`` holds the user's values of them."""

    request: MapRequest
    names: tuple[str, str]
    own: dict[str, float | None]

    @classmethod
    def of(
        cls,
        request: MapRequest,
        usual: tuple[str, str],
        symbols: Collection[str],
        setting: str = "mean",
    ) -> AxisChoice:
        x, y = (
            symbol_name(request.option(side, name)) for side, name in zip("xy", usual, strict=True)
        )
        allowed = [*in_order(symbols), "chi"]
        for name in {x, y} - set(allowed):
            raise InputError(
                f"{name} cannot be an axis of {request.kind}; choose from {', '.join(allowed)}"
            )
        if x == y or {x, y} == {"chi", "sigma_p"}:
            raise InputError(f"{x} and {y} cannot both be axes; choose another x or y")
        if "chi" in (x, y) and "sigma_p" in request.given:
            raise InputError("chi is an axis, so it sets sigma_p; leave sigma_p out")
        own = {name: request.own(name) for name in (x, y)}
        for name in USUAL:
            if name in symbols and name not in own:
                request.take(name, USUAL[name])
        request.take_scales(setting, symbols)
        if request.fixed.get("p") == 2 and (tied := {x, y} & {"chi", "sigma_p", "G_p"}):
            raise InputError(
                f"at p = 2 the second moments fix {min(tied)}; choose another axis or p"
            )
        return cls(request, (x, y), own)

    def extremes(self) -> dict[str, Fraction]:
        """Values for the axes' symbols at which to look for the crossover."""
        usual = {**USUAL, "delta": _REFERENCE_DELTA}
        return {name: number(name, usual[name]) for name in self.names if name in usual}

    def _usual_range(self, name: str) -> tuple[float, float]:
        fixed = self.request.fixed
        if name in _RANGES:
            return _RANGES[name]
        if name in _ABOVE:
            least = fixed.get(_ABOVE[name], fixed["sigma_2"])
            return drawable(least), drawable(100 * least)
        if _BELOW.get(name) in fixed:
            return drawable(fixed[_BELOW[name]] / 100), drawable(fixed[_BELOW[name]])
        return drawable(fixed[name] / 100), drawable(fixed[name] * 100)

    def sheet(self, ranges: Mapping[str, tuple[float, float]], points: int = 400) -> Sheet:
        """``ranges`` are the map's own, which bring its crossover into view."""
        request, count = self.request, self.request.points(points)
        x, y = (
            request.axis(
                side, name, ranges.get(name) or self._usual_range(name), count, self.own[name]
            )
            for side, name in zip("xy", self.names, strict=True)
        )
        request.finish()
        varying = dict(zip(self.names, np.meshgrid(x.values, y.values), strict=True))
        if "chi" in varying:
            varying["sigma_p"] = varying["chi"] * varying.get(
                "sigma_2", drawable(request.fixed["sigma_2"])
            )
        for name, source in (("G_p", "sigma_p"), ("G_p", "G_2")):
            if name in request.assumed and name not in self.names and source in varying:
                least = varying.get(name, drawable(request.fixed[name]))
                varying[name] = np.maximum(varying[source], least)
        for name in varying:
            request.fixed.pop(name, None)
        return Sheet(request, x, y, varying)


@dataclass(frozen=True)
class Sheet:
    request: MapRequest
    x: Axis
    y: Axis
    varying: dict[str, Array]

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.values.size, self.x.values.size

    @property
    def at_endpoint(self) -> Array:
        """The cells where p = 2."""
        return np.broadcast_to(self.varying.get("p", self.request.fixed.get("p")) == 2, self.shape)

    def slack(self, relations: Sequence[sp.Rel], **values: Fraction) -> Array:
        """The logarithm of the margin by which all of the relations hold, at each cell."""
        known, least = {**self.request.fixed, **self.varying, **values}, np.full(self.shape, np.inf)
        with np.errstate(all="ignore"):
            for relation in relations:
                if (program := Program([relation])).inputs <= set(known):
                    least = np.minimum(least, log_floats.floats(program.run(log_floats, known)[0]))
        return least

    def margin(self, entry: Entry, **values: Fraction) -> Array:
        """A condition's slack, or nan where its hypotheses fail."""
        statement = self.request.query(entry).statement
        valid = self.slack(statement.hypotheses, **values) >= 0
        return np.where(valid, self.slack(statement.cases[0].holds, **values), np.nan)

    def remarks(self) -> list[str]:
        followers = set(self.varying) - {self.x.name, self.y.name, "chi", "sigma_p"}
        return [f"{name} was not given, so it rises with the axis." for name in followers]


def inconsistent(cells: Array) -> Region:
    return Region("inconsistent\ninputs", cells, None)


def region_names(regions: Sequence[Region], names: Sequence[str]) -> Array:
    return np.select([region.cells for region in regions], list(names), "")
