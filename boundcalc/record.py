"""The base of every result: JSON through ``to_dict``, text and HTML through ``render``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from typing import Any, ClassVar

from boundcalc.rounding import UP, plain, to_decimal


def jsonable(item: Any) -> Any:
    """Strict JSON data. A number outside a double's range becomes a string."""
    if item is None or isinstance(item, bool | str):
        return getattr(item, "value", item)
    if isinstance(item, int):
        return item if abs(item) < 10**308 else jsonable(to_decimal(item, 17, UP))
    if isinstance(item, float):
        return float(item) if math.isfinite(item) else None if math.isnan(item) else str(item)
    if isinstance(item, Fraction):
        return jsonable(plain(item))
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

    _renderer: ClassVar[str]  # "module.function" under boundcalc.render

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own __repr__, which a dataclass has, to an inherited method.
        cls._repr_pretty_ = lambda self, printer, cycle: printer.text(str(self))  # type: ignore[attr-defined]

    def to_dict(self) -> dict[str, Any]:
        """The value that ``--json`` prints."""
        return dict(jsonable(self))

    def _page(self) -> Any:
        module, function = self._renderer.split(".")
        return getattr(import_module(f"boundcalc.render.{module}"), function)(self)

    def __str__(self) -> str:
        return str(self._page().text())

    def _repr_html_(self) -> str | None:
        return str(self._page().html())


class Pictured(Record):
    """A result that can also be drawn."""

    _painter: ClassVar[str]  # a module under boundcalc.plots

    def _picture(self) -> Any:
        return import_module(f"boundcalc.plots.{self._painter}")

    def plot(self, *, ax: Any = None) -> Any:
        """Draw on ``ax``, or on a new figure outside pyplot, and return the first axes."""
        return self._picture().draw(self, ax)
