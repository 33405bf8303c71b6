"""Locating a map's boundaries, by halving the cells that they cross."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.features.maps.planes import Sheet
from boundcalc.features.maps.result import Region

Fields = dict[str, Array]


def _halved(values: Array) -> Array:
    """The grid with the mean of each two neighbours between them."""
    for _ in range(2):
        wider = np.repeat(values, 2, axis=0)[:-1]
        with np.errstate(invalid="ignore"):
            wider[1::2] = (values[:-1] + values[1:]) / 2
        values = wider.T
    return values


def _crossed(regions: list[Region]) -> Array:
    """The points of the halved grid in the cells whose corners lie in different regions."""
    inside = np.array([region.cells for region in regions])
    corners = np.lib.stride_tricks.sliding_window_view(inside, (2, 2), axis=(1, 2))
    mixed = (corners.any(axis=(3, 4)) != corners.all(axis=(3, 4))).any(axis=0)
    points = np.zeros(2 * np.array(inside.shape[1:]) - 1, bool)
    for row, column in np.argwhere(mixed) * 2:
        points[row : row + 3, column : column + 3] = True
    return points


@dataclass(frozen=True)
class Survey:
    """What ``measure`` finds on a sheet, and the regions into which ``divide`` sorts that."""

    measure: Callable[[Sheet], Fields]
    divide: Callable[[Sheet, Fields], list[Region]]
    sheet: Sheet
    fields: Fields

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        measure: Callable[[Sheet], Fields],
        divide: Callable[[Sheet, Fields], list[Region]],
    ) -> Survey:
        return cls(measure, divide, sheet, measure(sheet))

    @cached_property
    def regions(self) -> list[Region]:
        return self.divide(self.sheet, self.fields)

    def located(self, finest: int = 200) -> Survey:
        """On at least ``finest`` points a side: measured along every boundary, and interpolated
        inside the regions."""
        survey, measured = self, np.ones(self.sheet.shape, bool)
        while min(measured.shape) < finest:
            sheet = survey.sheet.halved()
            fields = {name: _halved(each) for name, each in survey.fields.items()}
            known, measured = measured, _crossed(survey.regions)
            wanted = measured.copy()
            wanted[::2, ::2] &= ~known
            measured[::2, ::2] |= known
            if wanted.any():
                for name, values in self.measure(sheet.only(wanted)).items():
                    fields[name][wanted] = values
            survey = replace(self, sheet=sheet, fields=fields)
        return survey
