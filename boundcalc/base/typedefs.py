"""The named types of numbers: what users may pass, what they get back, and arrays."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, SupportsFloat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:  # signatures can name these without making start-up pay for numpy or matplotlib
    Array = type("Array", (), {})
    Axes = type("Axes", (), {})

__all__ = ["Array", "Axes", "Exact", "Number", "NumberLike", "Values"]

NumberLike = SupportsFloat | str  # any single real number, or text such as "1e-400" or "1/3"
Number = int | float | Decimal  # a Decimal only where a float would overflow or vanish
Exact = Mapping[str, Fraction]  # checked inputs by name, each a single number
Values = Mapping[str, Fraction | Array]  # the same, where some may be arrays of floats
