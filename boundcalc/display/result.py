"""The base of the results that users see, in a terminal, at a prompt or in a notebook."""

from __future__ import annotations

from typing import Any, TypeVar

from boundcalc.base.record import Record
from boundcalc.display.page import Page

_Public = TypeVar("_Public", bound="Shown")


class Shown(Record):
    """A public result. ``_page`` gives its screen, from which its text and HTML derive."""

    @classmethod
    def _of(cls: type[_Public], record: Record) -> _Public:
        result = cls.__new__(cls)
        vars(result).update(vars(record))
        return result

    def _page(self) -> Page:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str | None:
        return self._page().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
