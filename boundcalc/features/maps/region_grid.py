"""Values on a grid, sorted into regions, with the boundaries between them refined."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.features.maps.input_grid import InputGrid
from boundcalc.features.maps.result import Region

Fields = dict[str, Array]
_Evaluate = Callable[[InputGrid], Fields]
_Classify = Callable[[InputGrid, Fields], list[Region]]


def _interpolated(values: Array) -> Array:
    """The grid with the mean of each two neighbours between them."""
    for _ in range(2):
        wider = np.repeat(values, 2, axis=0)[:-1]
        with np.errstate(invalid="ignore"):
            wider[1::2] = (values[:-1] + values[1:]) / 2
        values = wider.T
    return values


def _near_boundaries(regions: list[Region]) -> Array:
    """The points of the subdivided grid in the cells whose corners lie in different regions."""
    inside = np.array([region.cells for region in regions])
    corners = np.lib.stride_tricks.sliding_window_view(inside, (2, 2), axis=(1, 2))
    mixed = (corners.any(axis=(3, 4)) != corners.all(axis=(3, 4))).any(axis=0)
    points = np.zeros(2 * np.array(inside.shape[1:]) - 1, bool)
    for row, column in np.argwhere(mixed) * 2:
        points[row : row + 3, column : column + 3] = True
    return points


@dataclass(frozen=True)
class RegionGrid:
    """The values that ``evaluate`` gives on a grid, and the regions that ``classify`` finds."""

    evaluate: _Evaluate
    classify: _Classify
    grid: InputGrid
    fields: Fields

    @classmethod
    def of(cls, grid: InputGrid, evaluate: _Evaluate, classify: _Classify) -> RegionGrid:
        return cls(evaluate, classify, grid, evaluate(grid))

    @cached_property
    def regions(self) -> list[Region]:
        return self.classify(self.grid, self.fields)

    def refine_boundaries(self, resolution: int = 200) -> RegionGrid:
        """The same on at least ``resolution`` points a side.

        Each round halves the grid's spacing. A new point is evaluated only if it lies in a cell
        whose corners are in different regions; the others are interpolated. So the work grows
        with the length of the boundaries, and a region that the first grid misses stays missed.
        """
        current, exact = self, np.ones(self.grid.shape, bool)
        while min(exact.shape) < resolution:
            grid = current.grid.subdivided()
            fields = {name: _interpolated(each) for name, each in current.fields.items()}
            known, exact = exact, _near_boundaries(current.regions)
            wanted = exact.copy()
            wanted[::2, ::2] &= ~known
            exact[::2, ::2] |= known
            if wanted.any():
                for name, values in self.evaluate(grid.subset(wanted)).items():
                    fields[name][wanted] = values
            current = replace(self, grid=grid, fields=fields)
        return current
