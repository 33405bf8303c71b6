"""Locating a map's boundaries, by halving the cells that they cross."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boundcalc.base.typedefs import Array
from boundcalc.maps.planes import Sheet
from boundcalc.maps.shapes import Region

Fields = dict[str, Array]


class Survey(NamedTuple):
    """What was measured on a sheet, and the regions that it makes."""

    sheet: Sheet
    fields: Fields
    regions: list[Region]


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


def located(
    sheet: Sheet,
    measure: Callable[[Sheet], Fields],
    divide: Callable[[Sheet, Fields], list[Region]],
    finest: int = 200,
) -> tuple[Survey, Survey]:
    """The sheet as it is, for the numbers, and with at least ``finest`` points a side, to draw.

    The second is measured along every boundary, and interpolated inside the regions.
    """
    fields = measure(sheet)
    coarse = fine = Survey(sheet, fields, divide(sheet, fields))
    measured = np.ones(sheet.shape, bool)
    while min(sheet.shape) < finest:
        sheet, fields = sheet.halved(), {name: _halved(each) for name, each in fields.items()}
        known, measured = measured, _crossed(fine.regions)
        wanted = measured.copy()
        wanted[::2, ::2] &= ~known
        measured[::2, ::2] |= known
        if wanted.any():
            for name, values in measure(sheet.only(wanted)).items():
                fields[name][wanted] = values
        fine = Survey(sheet, fields, divide(sheet, fields))
    return coarse, fine
