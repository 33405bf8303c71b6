"""The base of the results that users see, in a terminal, at a prompt or in a notebook."""

from __future__ import annotations

from typing import Any

from boundcalc.base.record import Record
from boundcalc.display.page import Page


class PrintableResult(Record):
    """A public result. ``_page`` gives its screen, from which its text and HTML derive."""

    def _page(self) -> Page:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str | None:
        return self._page().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
