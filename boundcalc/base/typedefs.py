"""The named types of numbers: what users may pass, what they get back, and arrays."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING, Any, SupportsFloat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:  # signatures can name these without making start-up pay for numpy or matplotlib
    Array = type("Array", (), {})
    Axes = type("Axes", (), {})

__all__ = ["Array", "Axes", "Number", "NumberLike"]

NumberLike = SupportsFloat | str  # any single real number, or text such as "1e-400" or "1/3"
Number = int | float | Decimal  # a Decimal only where a float would overflow or vanish
