"""What a user may choose about a picture. Commands read it before matplotlib is loaded."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import as_list, read_float
from boundcalc.base.typedefs import NumberLike

Size = str | Sequence[NumberLike]
SMALLEST, LARGEST = (2.5, 2.0), 30.0  # inches


def _inches(size: Size) -> tuple[float, float]:
    by = "[xX\N{MULTIPLICATION SIGN}]"
    try:
        sides = re.split(by, size) if isinstance(size, str) else as_list(size)
        width, height = (read_float("size", each, positive=False) for each in sides)
    except (InputError, ValueError):
        raise InputError(
            f"size = {size!r} is not a width and a height in inches; write it as 3.3x2.6"
        ) from None
    if width < SMALLEST[0] or height < SMALLEST[1] or max(width, height) > LARGEST:
        raise InputError(
            f"size = {width:g}x{height:g} is out of range; it is in inches, from "
            f"{SMALLEST[0]:g}x{SMALLEST[1]:g} to {LARGEST:g}x{LARGEST:g}"
        )
    return width, height


def checked_text(name: str, value: object) -> str | bool:
    """The user's text for a figure, or whether to use ours."""
    if value is None or isinstance(value, bool):
        return bool(value)
    if not isinstance(value, str):
        raise InputError(f"{name} = {value!r} is not text; give text, True or False")
    if "$" in value:
        from matplotlib import rcParams

        from boundcalc.display.figures.figure_text import can_typeset

        if not rcParams["text.usetex"] and not can_typeset(value):
            raise InputError(
                f"matplotlib cannot typeset the formula in {name} = {value!r}; correct it, or "
                r"write a dollar sign as \$"
            )
    return value.strip() or False


@dataclass(frozen=True)
class Look:
    """``title`` and ``caption`` are the user's text, True for the picture's own, or False."""

    size: tuple[float, float] | None = None
    title: str | bool = True
    caption: str | bool = True

    @classmethod
    def of(cls, size: Size | None, title: str | bool | None, caption: str | bool | None) -> Look:
        inches = None if size is None else _inches(size)
        return cls(inches, checked_text("title", title), checked_text("caption", caption))


DEFAULT_LOOK = Look()
