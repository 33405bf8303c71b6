"""The base of every result, and its form as strict JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from boundcalc.base.rounding import UP, to_decimal, to_number


def jsonable(item: object) -> Any:
    """Strict JSON data. A number outside a double's range becomes a string."""
    if item is None or isinstance(item, bool | str):
        return getattr(item, "value", item)
    if isinstance(item, int):
        return item if abs(item) < 10**308 else jsonable(to_decimal(item, 17, UP))
    if isinstance(item, float):
        if math.isnan(item):
            return None
        return float(item) if math.isfinite(item) else str(item)
    if isinstance(item, Fraction):
        return jsonable(to_number(item))
    if isinstance(item, Decimal):
        return f"{item:e}"
    if is_dataclass(item):
        return {f.name: jsonable(getattr(item, f.name)) for f in fields(item) if f.repr}
    if isinstance(item, Mapping):
        return {str(key): jsonable(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [jsonable(value) for value in item]
    return jsonable(item.tolist()) if hasattr(item, "tolist") else str(item)


class Record:
    """A result. Subclasses are frozen dataclasses; fields with ``repr=False`` stay out of JSON."""

    def to_dict(self) -> dict[str, Any]:
        """The value that ``--json`` prints."""
        return dict(jsonable(self))
