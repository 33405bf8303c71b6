"""Two symbols as the axes of a grid, with every other input fixed."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from boundcalc.base.errors import InputError
from boundcalc.base.quantities import USUAL_VALUES, declaration
from boundcalc.base.typedefs import Array
from boundcalc.display.figures.records import Axis
from boundcalc.engine.arrays import log_floats
from boundcalc.engine.cases import in_order
from boundcalc.engine.program import Program
from boundcalc.features.compare.problem import completed_scales
from boundcalc.features.maps.request import MapRequest, drawable
from boundcalc.features.maps.result import Region
from theorems.notation import SECOND_MOMENTS
from theorems.records import Entry

_RANGES = {"p": (2.1, 8), "delta": (1e-12, 0.4), "chi": (1, 100), "N": (1, 1e12), "rho": (1e-8, 10)}
_ORDERED = (  # pairs of scales, the lesser first
    ("sigma_2", "sigma_p"),
    ("sigma_2", "G_2"),
    ("sigma_2", "G_p"),
    ("G_2", "G_p"),
    ("R_0", "D"),
    ("mu", "L"),
)
_NEED_A_VARIANCE = {"chi", *SECOND_MOMENTS}
_REFERENCE_DELTA = "1e-12"


def _consistent(scales: Mapping[str, Any], movable: Collection[str]) -> dict[str, Any]:
    """The scales in the order of ``_ORDERED``, by the least change to the movable ones."""
    found = dict(scales)
    pairs = [pair for pair in (*_ORDERED, ("sigma_p", "G_p")) if set(pair) <= set(found)]
    for low, high in pairs:
        if high in movable:
            found[high] = np.maximum(found[low], found[high])
    for low, high in reversed(pairs):
        if low in movable and (low, high) in _ORDERED:
            found[low] = np.minimum(found[low], found[high])
    return found


@dataclass
class AxisChoice:
    """Which symbols vary. ``marked`` holds the user's values of them."""

    request: MapRequest
    names: tuple[str, str]
    marked: dict[str, float | None]
    with_variance: set[str]  # given inputs and axes that need p >= 2

    @classmethod
    def of(
        cls,
        request: MapRequest,
        default: tuple[str, str],
        symbols: Collection[str],
    ) -> AxisChoice:
        x, y = (
            request.symbol_name(request.option(side, name))
            for side, name in zip("xy", default, strict=True)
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
        with_variance = _NEED_A_VARIANCE & {x, y, *request.given}
        stated = {name: request.given[name] for name in (x, y) if name in request.given}
        marked = {name: request.marked(name) for name in (x, y)}
        for name in USUAL_VALUES:
            if name in symbols and name not in marked:
                request.take(name, USUAL_VALUES[name])
        for name in _NEED_A_VARIANCE & {x, y}:
            request.need_variance(name)
        request.take_scales(symbols)
        if scales := {k: request.number(k, v) for k, v in stated.items() if k in request.fixed}:
            given = {k: v for k, v in request.fixed.items() if k not in request.assumed}
            point = {"p": request.fixed.get("p"), **given, **scales}
            completed_scales(request.setting, point)  # the user's own point must be consistent
            request.fixed |= _consistent(request.fixed | scales, {*request.assumed} - {*scales})
        if request.fixed.get("p") == 2 and (tied := {x, y} & {"chi", "sigma_p", "G_p"}):
            raise InputError(
                f"at p = 2 the second moments fix {min(tied)}; choose another axis or p"
            )
        return cls(request, (x, y), marked, with_variance)

    def reference_point(self) -> dict[str, Fraction]:
        """Values for the axes' symbols at which to look for the crossover."""
        default = {**USUAL_VALUES, "delta": _REFERENCE_DELTA}
        return {
            name: self.request.number(name, default[name]) for name in self.names if name in default
        }

    def _allowed(self, name: str) -> tuple[float, float]:
        """The values that the other inputs leave to an axis. An assumed G_p rises to make room."""
        fixed, assumed = self.request.fixed, self.request.assumed
        if name == "p":
            return (2 if self.with_variance or not self.request.any_order else 0), np.inf
        following = {"G_p"} & {*assumed} | ({"sigma_p"} if "chi" in self.names else set())
        known = {k: v for k, v in fixed.items() if k not in following}
        lesser = [drawable(known[a]) for a, b in _ORDERED if b == name and a in known]
        greater = [drawable(known[b]) for a, b in _ORDERED if a == name and b in known]
        least, most = max(lesser, default=0), min(greater, default=np.inf)
        return least, (most if least < most else np.inf)

    def _default_range(self, name: str) -> tuple[float, float]:
        if name in _RANGES:
            return _RANGES[name]
        declared = declaration(name, self.request.custom)
        if declared.high is not None:
            return declared.typical
        usual = self.request.fixed.get(name) or self.marked[name] or declared.typical[0]
        (least, most), value = self._allowed(name), drawable(usual)
        if least:
            return least, 100 * least
        return (most / 100, most) if most < np.inf else (value / 100, value * 100)

    def grid(self, ranges: Mapping[str, tuple[float, float]], points: int = 400) -> InputGrid:
        """``ranges`` are default ranges for the axes, which bring the map's crossover into view."""
        request, count, axes = self.request, self.request.points(points), []
        for side, name in zip("xy", self.names, strict=True):
            default = ranges.get(name) or self._default_range(name)
            axes.append(
                request.axis(side, name, default, count, self.marked[name], self._allowed(name))
            )
        request.finish()
        for axis in axes:
            least = min(axis.values[0], axis.marked or np.inf)
            if axis.name == "p" and least < 2 and self.with_variance:
                raise InputError(
                    f"{min(self.with_variance)} needs a variance, but the map reaches "
                    f"p = {least:g}; keep to p >= 2, or use sigma_p and G_p alone"
                )
        scales = {k: drawable(v) for k, v in request.fixed.items() if isinstance(v, Fraction)}
        grid = InputGrid.on(request, axes[0], axes[1], scales)
        for name in grid.varying:
            request.fixed.pop(name, None)
        return grid


@dataclass(frozen=True)
class InputGrid:
    """``varying`` has the inputs that differ between its cells, and ``default`` the rest."""

    request: MapRequest
    x: Axis
    y: Axis
    default: Mapping[str, float]
    varying: dict[str, Array]

    @classmethod
    def on(cls, request: MapRequest, x: Axis, y: Axis, default: Mapping[str, float]) -> InputGrid:
        """An assumed scale follows the axes where it would otherwise contradict them."""
        varying = dict(zip((x.name, y.name), np.meshgrid(x.values, y.values), strict=True))
        if "chi" in varying:
            varying["sigma_p"] = varying["chi"] * varying.get("sigma_2", default["sigma_2"])
        moved = _consistent({**default, **varying}, {*request.assumed} - {*varying})
        varying |= {k: v for k, v in moved.items() if np.ndim(v) and np.any(v != default.get(k))}
        return cls(request, x, y, default, varying)

    def subdivided(self) -> InputGrid:
        return InputGrid.on(self.request, self.x.subdivided(), self.y.subdivided(), self.default)

    def subset(self, where: Array) -> InputGrid:
        """Some of the cells, as a flat array."""
        return replace(self, varying={name: each[where] for name, each in self.varying.items()})

    @property
    def shape(self) -> tuple[int, ...]:
        return self.varying[self.x.name].shape

    @property
    def at_p_two(self) -> Array:
        """The cells where p = 2."""
        return np.broadcast_to(self.varying.get("p", self.request.fixed.get("p")) == 2, self.shape)

    def log_margin(self, relations: Sequence[sp.Rel], **values: Fraction) -> Array:
        """The logarithm of the margin by which all of the relations hold, at each cell."""
        known, least = {**self.request.fixed, **self.varying, **values}, np.full(self.shape, np.inf)
        with np.errstate(all="ignore"):
            for relation in relations:
                if (program := Program([relation])).inputs <= set(known):
                    least = np.minimum(least, log_floats.floats(program.run(log_floats, known)[0]))
        return least

    def condition_margin(self, entry: Entry, **values: Fraction) -> Array:
        """A condition's ``log_margin``, or nan where its hypotheses fail."""
        statement = self.request.query(entry).statement
        valid = self.log_margin(statement.hypotheses, **values) >= 0
        return np.where(valid, self.log_margin(statement.cases[0].holds, **values), np.nan)

    def notes(self) -> list[str]:
        axes = {self.x.name, self.y.name}
        followers = in_order(set(self.varying) - axes - ({"sigma_p"} if "chi" in axes else set()))
        return [f"The assumed {name} follows the axes, to stay consistent." for name in followers]


def inconsistent(cells: Array) -> Region:
    return Region("inconsistent\ninputs", cells, None)


def region_names(regions: Sequence[Region], names: Sequence[str]) -> Array:
    return np.select([region.cells for region in regions], list(names), "")
